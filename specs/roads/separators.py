"""Finds few nodes that cut a connected piece of the map in two, by a maximum flow.

Every node carries at most one unit. The flow is sought in the usual split graph, where a node has
an entrance and an exit, but that graph is never built.
"""

from dataclasses import dataclass

from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, unsigned
from specs.compiled.records import Int32, Record, Table
from specs.roads.roadmap import Ints, Longs

_FREE, _SOURCE = -1, -2


class Mark(Record):
    entered: Int32  # the last sweep that reached its entrance
    left: Int32  # and its exit
    feeder: Int32  # the node whose unit it carries, or _FREE, or _SOURCE
    came_from: Int32  # the node whose exit led to its entrance
    came_by: Int32  # the node whose entrance led to its exit
    root: Int32  # the source from which its exit was reached
    is_sink: bool
    is_ranked: bool  # it is in an earlier separator, and so in no piece


@dataclass(frozen=True, eq=False)
class Graph(Bundle):
    """Undirected: the neighbours of `node` are `others[first[node] : first[node + 1]]`."""

    first: Ints
    others: Ints
    marks: Table[Mark]
    queue: Ints
    sweep: Longs  # one cell: the number of the present search


@inner
def find_separator(graph: Graph, nodes: Ints, ends: int, separator: Ints) -> int:
    """Write the fewest nodes that part the first `ends` of `nodes` from the last. Counts them."""
    for at in range(len(nodes)):
        mark = graph.marks[nodes[at]]
        mark.feeder, mark.is_sink = _FREE, at >= len(nodes) - ends
    while _add_paths(graph, nodes[:ends]):
        pass
    count = 0
    for node in nodes:
        mark = graph.marks[node]
        if mark.entered == graph.sweep[0] != mark.left:
            separator[count] = node
            count += 1
    return count


@inner
def _add_paths(graph: Graph, sources: Ints) -> bool:
    """Grow a tree from each free source at once. One that reaches a sink sends a unit there."""
    graph.sweep[0] += 1
    marks, count, at, found = graph.marks, 0, 0, False
    for source in sources:
        count = _enter(graph, source, _SOURCE, source, count)
    while at < count:
        node = unsigned(graph.queue[at])
        at, root = at + 1, marks[node].root
        if marks[unsigned(root)].feeder != _FREE:
            continue
        if marks[node].is_sink:
            _send_unit(marks, node)
            found = True
            continue
        count = _enter(graph, node, node, root, count)
        for edge in range(graph.first[node], graph.first[node + 1]):
            other = unsigned(graph.others[unsigned(edge)])
            if not marks[other].is_ranked:
                count = _enter(graph, other, node, root, count)
    return found


@inlined
def _enter(graph: Graph, node: int, came_from: int, root: int, count: int) -> int:
    """Go through a free node, or else back against its unit. Returns the queue's new length."""
    mark, sweep = graph.marks[unsigned(node)], graph.sweep[0]
    if mark.entered == sweep:
        return count
    mark.entered, mark.came_from = sweep, came_from
    onward = node if mark.feeder == _FREE else mark.feeder
    if onward == _SOURCE or graph.marks[unsigned(onward)].left == sweep:
        return count
    mark = graph.marks[unsigned(onward)]
    mark.left, mark.came_by, mark.root = sweep, node, root
    graph.queue[unsigned(count)] = onward
    return count + 1


@inlined
def _send_unit(marks: Table[Mark], node: int) -> None:
    while node != _SOURCE:
        entrance = marks[node].came_by
        node = marks[entrance].came_from
        marks[entrance].feeder = _FREE if node == entrance else node
