"""A* in the product of the road map and several requests' automata (the paper's Definition 4).

The exact planner and the search for a single leg differ only in their goals and their moves. A
move is a road, or a stop for member i of the search, as -1 - i.
"""

from collections.abc import Callable
from typing import TypeVar

from agents.plan.frontier import Member, clear, moves_to, next_label, reach
from agents.plan.workspace import Workspace
from agents.state.automata import advance
from agents.state.requests import RequestTable, rider_of
from agents.state.stops import FOR_EVER
from agents.traffic.forecast import arrival
from specs.compiled.jit import inlined, inner
from specs.compiled.records import Table
from specs.formula.automaton import DONE, TRAP
from specs.roads.roadmap import NEVER, Ints, Roads

# What a search is after: a vehicle that is to finish everything, or a stop that is to be reached.
G = TypeVar("G")
Members = Table[Member]
Search = Callable[[Workspace, RequestTable, G, Members, int, int, Ints], int]


def a_star(
    name: str,
    is_goal: Callable[[G, Members, int], bool],
    stop_for: Callable[[Workspace, RequestTable, G, Members, int, int, int], int],
    drive_to: Callable[[Workspace, RequestTable, G, Members, int, int], int],
    least_left: Callable[[Workspace, RequestTable, G, Members, int, int], int],
) -> Search[G]:
    """The search, compiled for these four functions. Each takes a node, and the last three a time.

    `stop_for` (a member's place) and `drive_to` set the members' `next` states, and return the time
    after the move. `least_left` bounds the seconds from there to the goal. FOR_EVER rules it out.
    """

    def try_move(
        work: Workspace,
        requests: RequestTable,
        goal: G,
        members: Members,
        node: int,
        time: int,
        parent: int,
        move: int,
    ) -> None:
        left = least_left(work, requests, goal, members, node, time)
        if left < FOR_EVER:
            reach(work.frontier, _key(work.out, members, node), time, left, parent, move)

    def search(
        work: Workspace,
        requests: RequestTable,
        goal: G,
        members: Members,
        node: int,
        time: int,
        moves: Ints,
    ) -> int:
        """Write the quickest moves from the members' `next` states. Returns how many, or -1."""
        frontier, out = work.frontier, work.out
        if not _fit_in_a_key(out, members):
            return -1
        clear(frontier)
        try_move(work, requests, goal, members, node, time, 0, 0)
        while True:
            at = next_label(frontier)
            if not at:
                return -1
            node, time = _unpack(out, members, frontier.labels[at].key), frontier.labels[at].time
            if is_goal(goal, members, node):
                return moves_to(frontier, at, moves)
            for place in range(len(members)):
                then = stop_for(work, requests, goal, members, place, node, time)
                if then < FOR_EVER:
                    try_move(work, requests, goal, members, node, then, at, -1 - place)
            for road in range(out.first[node], out.first[node + 1]):
                head = out.far_end[road]
                if out.seconds[road] == NEVER:
                    continue
                then = arrival(out, work.forecast, road, time)
                then = drive_to(work, requests, goal, members, head, then)
                if then < FOR_EVER:
                    try_move(work, requests, goal, members, head, then, at, road)

    # numba names machine code after its function, and these are compiled once for each search.
    try_move.__qualname__, search.__qualname__ = f"{name}_try_move", name
    try_move = inner(try_move)
    return inner(search)


@inlined
def is_riding(member: Member) -> bool:
    return DONE < member.state < member.waiting


@inlined
def visit(requests: RequestTable, members: Members, node: int) -> bool:
    """Let the formulas aboard read `node`, into their `next` states. False if that traps one."""
    for member in members:
        member.next = member.state
        if is_riding(member) and rider_of(requests, member.request).formula:
            member.next = advance(requests.automata, member.request, member.state, node)
            if member.next == TRAP:
                return False
    return True


@inlined
def _fit_in_a_key(out: Roads, members: Members) -> bool:
    span = len(out.stop_only)
    for member in members:
        if span > 2**62 // (member.waiting + 1):
            return False
        span *= member.waiting + 1
    return True


@inlined
def _key(out: Roads, members: Members, node: int) -> int:
    key, weight = node, len(out.stop_only)
    for member in members:
        key += member.next * weight
        weight *= member.waiting + 1
    return key


@inlined
def _unpack(out: Roads, members: Members, key: int) -> int:
    """Set the members' states, and return the node."""
    digits, node = divmod(key, len(out.stop_only))
    for member in members:
        digits, member.state = divmod(digits, member.waiting + 1)
    return node
