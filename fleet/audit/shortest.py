"""The verifier's own shortest paths. They search forwards, where the planners search back."""

import heapq
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fleet.audit.landmarks import Guide, guide_for, heights_on, least_left, no_guide
from fleet.audit.monitor import SATISFIED, VIOLATED, Monitor, monitor_to
from specs.compiled.jit import kernel, wide
from specs.roads.roadmap import NEVER, Ints, Longs, Roads

# Landmarks pay on a map of more nodes than this, once the same roads have had so many searches.
_FEW_NODES, _FEW_SEARCHES = 8_000, 50


@dataclass
class _Searched:
    count: int = 0
    heights: Ints | None = None


@lru_cache(maxsize=2)
def _searched(out: Roads) -> _Searched:
    return _Searched()


def between(out: Roads, sources: Longs, targets: Longs) -> Longs:
    """The seconds from each source to its target, or NEVER. Equal sources must be adjacent."""
    if (nodes := len(out.stop_only)) <= _FEW_NODES:
        return _between(out, sources, targets)
    pairs = zip(sources.tolist(), targets.tolist(), strict=True)
    return np.array([until_satisfied(out, monitor_to(b, nodes), a) for a, b in pairs], np.int64)


def until_satisfied(out: Roads, monitor: Monitor, source: int) -> int:
    """The seconds of the quickest path from `source` that satisfies the monitor, or NEVER."""
    searched = _searched(out)
    searched.count += 1
    if searched.count == _FEW_SEARCHES and len(out.stop_only) > _FEW_NODES:
        searched.heights = heights_on(out)
    guide = no_guide() if searched.heights is None else guide_for(monitor, searched.heights)
    return _a_star(out, monitor, guide, int(source))


@kernel
def _between(out: Roads, sources: Longs, targets: Longs) -> Longs:
    """One search serves a source's targets in turn, going only as far as each needs."""
    answers = np.empty(len(sources), np.int64)
    best = np.empty(len(out.first) - 1, np.int64)
    queue = [0]
    for at in range(len(sources)):
        if at == 0 or sources[at] != sources[at - 1]:
            best.fill(NEVER)
            best[sources[at]] = 0
            queue = [sources[at]]
        while queue and queue[0] >> 32 < best[targets[at]]:
            entry = heapq.heappop(queue)
            seconds, node = entry >> 32, entry & 0xFFFFFFFF
            if seconds == best[node] and (node == sources[at] or not out.stop_only[node]):
                for road in range(out.first[node], out.first[node + 1]):
                    if seconds + out.seconds[road] < best[out.far_end[road]]:
                        best[out.far_end[road]] = seconds + out.seconds[road]
                        heapq.heappush(queue, best[out.far_end[road]] << 32 | out.far_end[road])
        answers[at] = best[targets[at]]
    return answers


@kernel
def _a_star(out: Roads, monitor: Monitor, guide: Guide, source: int) -> int:
    nodes, first = len(monitor.kind), monitor.table[0, monitor.kind[source]]
    if first < 0:
        return 0 if first == SATISFIED else NEVER
    best = np.full(len(monitor.table) * nodes, NEVER, np.int32)
    best[first * nodes + source] = 0
    queue, answer = [first * nodes + source], NEVER
    is_done = np.zeros(len(best), np.bool_)  # until a quicker way there is found
    while queue and queue[0] >> 32 < answer:
        pair = heapq.heappop(queue) & 0xFFFFFFFF
        if is_done[pair]:
            continue
        seconds, is_done[pair] = wide(best[pair]), True
        state, node = divmod(pair, nodes)
        for road in range(out.first[node], out.first[node + 1]):
            if out.stop_only[out.far_end[road]] and not monitor.kind[out.far_end[road]]:
                continue
            arrival = seconds + out.seconds[road]
            following = monitor.table[state, monitor.kind[out.far_end[road]]]
            pair = following * nodes + out.far_end[road]
            if following == SATISFIED:
                answer = min(answer, arrival)
            elif following != VIOLATED and arrival < best[pair]:
                best[pair], is_done[pair] = arrival, False
                least = arrival + least_left(guide, following, out.far_end[road])
                heapq.heappush(queue, least << 32 | pair)
    return answer
