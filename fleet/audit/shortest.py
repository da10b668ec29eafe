"""The verifier's own shortest paths. They search forwards, where the planners search back."""

import heapq

import numpy as np

from fleet.audit.monitor import SATISFIED, VIOLATED, Monitor
from specs.compiled.jit import kernel
from specs.roads.roadmap import NEVER, Longs, Roads


@kernel
def between(out: Roads, sources: Longs, targets: Longs) -> Longs:
    """The seconds from each source to its target, or NEVER. Equal sources must be adjacent.

    One search serves a source's targets in turn, going only as far as each needs.
    """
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
def until_satisfied(out: Roads, monitor: Monitor, source: int) -> int:
    """The seconds of the quickest path from `source` that satisfies the monitor, or NEVER."""
    nodes, first = len(monitor.kind), monitor.table[0, monitor.kind[source]]
    if first < 0:
        return 0 if first == SATISFIED else NEVER
    best = np.full(len(monitor.table) * nodes, NEVER, np.int32)
    best[first * nodes + source] = 0
    queue, answer = [first * nodes + source], NEVER
    while queue and queue[0] >> 32 < answer:
        entry = heapq.heappop(queue)
        seconds, pair = entry >> 32, entry & 0xFFFFFFFF
        if seconds > best[pair]:
            continue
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
                best[pair] = arrival
                heapq.heappush(queue, arrival << 32 | pair)
    return answer
