"""The cheapest way to send vehicles from places with some to spare to places that are short.

This is a min-cost flow, found by successive shortest paths. All of it is in whole numbers, and
ties go to the earlier place, so every machine finds the same moves.
"""

from dataclasses import dataclass

import numpy as np

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Record, Table, new_table
from specs.roads.roadmap import NEVER, Ints, Longs

_UNREACHED = 2**62


class End(Record):
    """A source or a sink."""

    place: int
    left: int
    distance: int
    via: int


@dataclass(frozen=True, eq=False)
class FlowProblem(Bundle):
    """Room for one problem at a time, and its answer."""

    seconds: Longs  # [from, to]; NEVER where there is no way
    spare: Longs  # at each place; below 0 where it is short
    moves: Longs  # [from, to]; only the cells from a source to a sink are meant
    sources: Table[End]
    sinks: Table[End]


def new_flow_problem(seconds: Longs) -> FlowProblem:
    count = len(seconds)
    ends = new_table(End, count), new_table(End, count)
    return FlowProblem(
        seconds, np.zeros(count, np.int64), np.zeros((count, count), np.int64), *ends
    )


def cheapest_moves(seconds: Ints | Longs, spare: Longs) -> Longs:
    """How many to send, by `[from, to]`: as many as are wanted and can be, in the least time."""
    problem = new_flow_problem(np.ascontiguousarray(seconds, np.int64))
    problem.spare[:] = spare
    _solve(problem)
    return problem.moves


@kernel
def _solve(problem: FlowProblem) -> None:
    solve(problem)


@inner
def solve(problem: FlowProblem) -> tuple[int, int]:
    """Fill in `moves`. Returns how many of `sources` and of `sinks` are in use."""
    givers = takers = wanted = 0
    for place in range(len(problem.spare)):
        spare = problem.spare[place]
        if spare > 0:
            problem.sources[givers].place, problem.sources[givers].left = place, spare
            givers += 1
        elif spare < 0:
            problem.sinks[takers].place, problem.sinks[takers].left = place, -spare
            takers += 1
            wanted -= spare
    sources, sinks = problem.sources[:givers], problem.sinks[:takers]
    for source in sources:
        for sink in sinks:
            problem.moves[source.place, sink.place] = 0
    while wanted:
        _measure(problem, sources, sinks)
        nearest, least = -1, _UNREACHED
        for at in range(takers):
            if sinks[at].left and sinks[at].distance < least:
                nearest, least = at, sinks[at].distance
        if nearest < 0:
            break
        wanted -= _augment(problem, sources, sinks, nearest)
    return givers, takers


@inlined
def _measure(problem: FlowProblem, sources: Table[End], sinks: Table[End]) -> None:
    """Bellman-Ford from the sources that have some left. Calling a move off saves its time."""
    for source in sources:
        source.distance, source.via = 0 if source.left else _UNREACHED, -1
    for sink in sinks:
        sink.distance = _UNREACHED
    shortened = True
    while shortened:
        shortened = False
        for at in range(len(sources)):
            source = sources[at]
            if source.distance < _UNREACHED:
                for sink in sinks:
                    seconds = problem.seconds[source.place, sink.place]
                    if seconds < NEVER and source.distance + seconds < sink.distance:
                        sink.distance, sink.via = source.distance + seconds, at
        for source in sources:
            if source.left:
                continue
            for at in range(len(sinks)):
                sink = sinks[at]
                if problem.moves[source.place, sink.place] and sink.distance < _UNREACHED:
                    distance = sink.distance - problem.seconds[source.place, sink.place]
                    if distance < source.distance:
                        source.distance, source.via, shortened = distance, at, True


@inlined
def _augment(problem: FlowProblem, sources: Table[End], sinks: Table[End], last: int) -> int:
    """Send all that the shortest path to the sink `last` can carry."""
    count = sinks[last].left
    source = sources[sinks[last].via]
    while source.via >= 0:
        count = min(count, problem.moves[source.place, sinks[source.via].place])
        source = sources[sinks[source.via].via]
    count = min(count, source.left)
    source.left -= count
    sinks[last].left -= count
    at = last
    while at >= 0:
        source = sources[sinks[at].via]
        problem.moves[source.place, sinks[at].place] += count
        at = source.via
        if at >= 0:
            problem.moves[source.place, sinks[at].place] -= count
    return count
