"""The fewest vehicles for pieces of work whose times are fixed: a minimum path cover.

One piece can follow another if a vehicle gets from the end of one to the start of the other in
time. A day has billions of such pairs, so they are never listed. The search for augmenting paths
spreads over the road map instead, and reaching a node reaches all that starts there later.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, kernel, wide
from specs.compiled.records import Int32, Record, Table, empty_table
from specs.roads.roadmap import NEVER, Ints, RoadMap, Roads
from specs.roads.travel import TravelTimes, seconds

_UNREACHED = 2**62


class Piece(Record):
    start: Int32  # nodes
    end: Int32
    begins: int  # times
    ends: int


@dataclass(frozen=True, eq=False)
class _Matching(Bundle):
    pieces: Table[Piece]
    after: Ints  # the next piece of the same vehicle, or -1
    before: Ints
    by_node: Ints  # the pieces by their start, then in order
    first: Ints  # for each node, where its pieces begin in `by_node`


def path_cover(pieces: Table[Piece], roadmap: RoadMap, times: TravelTimes) -> list[list[int]]:
    """Each vehicle's pieces. They must be sorted by `begins`, and then by `ends`."""
    by_node = np.argsort(pieces["start"], kind="stable").astype(np.int32)
    first = pieces["start"][by_node].searchsorted(np.arange(len(roadmap) + 1)).astype(np.int32)
    after, before = np.full((2, len(pieces)), -1, np.int32)
    matching = _Matching(pieces, after, before, by_node, first)
    _match_greedily(matching, times)
    while _augment(matching, roadmap.out):
        pass
    paths, following = [[piece] for piece in np.flatnonzero(before < 0).tolist()], after.tolist()
    for path in paths:
        while following[path[-1]] >= 0:
            path.append(following[path[-1]])
    return paths


@kernel
def _match_greedily(matching: _Matching, times: TravelTimes) -> None:
    """Give each piece the nearest vehicle that is in time."""
    latest, count = empty_table(Piece, len(matching.pieces)), 0
    which = np.empty(len(matching.pieces), np.int32)
    for number, piece in enumerate(matching.pieces):
        chosen, least = count, NEVER
        for vehicle in range(count):
            away = seconds(times, latest[vehicle].end, piece.start)
            if (away < least) & (latest[vehicle].ends + away <= piece.begins):
                chosen, least = vehicle, away
        if chosen < count:
            matching.after[which[chosen]], matching.before[number] = number, which[chosen]
        count = max(count, chosen + 1)
        latest[chosen], which[chosen] = piece, number


@kernel
def _augment(matching: _Matching, out: Roads) -> bool:
    """Grow a forest of alternating paths from the vehicles' last pieces. False if none helps."""
    pieces, unseen = matching.pieces, matching.first[1:].copy()
    left_at = np.full(len(unseen), _UNREACHED, np.int64)
    found_by, root = np.full((2, len(pieces)), -1, np.int32)
    spent = np.zeros(len(pieces), np.bool_)  # roots that have their path
    queue = [(0, 0, 0, False)][:0]  # when, where, after which piece, and whether it ends there
    for piece in range(len(pieces)):
        if matching.after[piece] < 0:
            root[piece] = piece
            queue.append((pieces[piece].ends, wide(pieces[piece].end), piece, True))
    heapq.heapify(queue)
    goals = []
    while queue:
        now, node, piece, fresh = heapq.heappop(queue)
        while not spent[root[piece]] and _can_reach(matching, unseen, node, now, piece):
            unseen[node] -= 1
            reached = matching.by_node[unseen[node]]
            found_by[reached], rival = piece, wide(matching.before[reached])
            if rival < 0:
                spent[root[piece]] = True
                goals.append(reached)
            elif pieces[rival].ends <= left_at[pieces[rival].end]:
                root[rival] = root[piece]
                heapq.heappush(queue, (pieces[rival].ends, wide(pieces[rival].end), rival, True))
        if spent[root[piece]] or now >= left_at[node] or (out.stop_only[node] and not fresh):
            continue
        left_at[node] = now
        for road in range(out.first[node], out.first[node + 1]):
            head, arrival = wide(out.far_end[road]), now + out.seconds[road]
            if arrival <= left_at[head]:  # a piece that takes no time may have left on the second
                heapq.heappush(queue, (arrival, head, piece, False))
    for goal in goals:
        _flip(matching, found_by, goal)
    return len(goals) > 0


@inlined
def _can_reach(matching: _Matching, unseen: Ints, node: int, now: int, piece: int) -> bool:
    """Whether the node's last unseen piece can follow. Order settles pieces that take no time."""
    if unseen[node] == matching.first[node]:
        return False
    other: int = matching.by_node[unseen[node] - 1]
    return matching.pieces[other].begins >= now and other > piece


@inlined
def _flip(matching: _Matching, found_by: Ints, reached: int) -> None:
    while reached >= 0:
        piece = found_by[reached]
        matching.before[reached] = piece
        reached, matching.after[piece] = matching.after[piece], reached
