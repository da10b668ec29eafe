"""Nested dissection: cut the map in two with few nodes, rank those last, and cut each part again.

It looks at neither times nor coordinates. The cuts form a tree, in which every road joins a node
to one of its ancestors, and a node's descendants are ranked just before it.
"""

from typing import NamedTuple

import numpy as np

from specs.compiled.jit import inner, kernel, unsigned
from specs.compiled.records import Int32, Record, Table, new_table
from specs.roads.roadmap import Ints
from specs.roads.separators import Graph, Mark, find_separator

_END_PERCENT = 33  # of a piece, on each side of its cut
_SMALL_PIECE = 64
_TRIES = 3  # directions in which a piece is cut, unless it is small


class Tree(NamedTuple):
    """All are by rank."""

    node: Ints
    parent: Ints  # -1 for a root
    depth: Ints  # 0 for a root
    size: Ints  # of its subtree


class Piece(Record):
    """The nodes that are to share the ranks from `start` up to `end`."""

    start: Int32
    end: Int32
    parent: Int32


def dissect(first: Ints, others: Ints) -> Tree:
    """The neighbours of `node` are `others[first[node] : first[node + 1]]`, in both directions."""
    count = len(first) - 1
    queue, *scratch = np.zeros((4, count), np.int32)
    graph = Graph(first, others, new_table(Mark, count), queue, np.zeros(1, np.int64))
    tree = Tree(np.arange(count, dtype=np.int32), *np.zeros((3, count), np.int32))
    _dissect(graph, tree, new_table(Piece, count), *scratch)
    return tree


@kernel
def _dissect(
    graph: Graph, tree: Tree, stack: Table[Piece], lined_up: Ints, trial: Ints, best: Ints
) -> None:
    waiting = _split(graph, tree.node, 0, len(tree.node), -1, lined_up, stack, 0)
    while waiting:
        waiting -= 1
        start, end, parent = stack[waiting].start, stack[waiting].end, stack[waiting].parent
        nodes = tree.node[start:end]
        separator = best[: _best_separator(graph, nodes, lined_up, trial, best)]
        _move_to_end(graph, nodes, separator)
        for rank in range(end - 1, end - 1 - len(separator), -1):
            tree.depth[rank] = tree.depth[parent] + 1 if parent >= 0 else 0
            tree.parent[rank], tree.size[rank], parent = parent, rank - start + 1, rank
        waiting = _split(graph, tree.node, start, parent, parent, lined_up, stack, waiting)


@inner
def _split(
    graph: Graph,
    order: Ints,
    start: int,
    end: int,
    parent: int,
    lined_up: Ints,
    stack: Table[Piece],
    waiting: int,
) -> int:
    """Stack each connected piece of `order[start:end]`. Returns how many are then waiting."""
    graph.sweep[0] += 1
    count = 0
    for node in order[start:end]:
        if graph.marks[node].entered != graph.sweep[0]:
            piece = stack[waiting]
            piece.start, piece.parent = start + count, parent
            count += _line_up(graph, node, lined_up[count:])
            piece.end, waiting = start + count, waiting + 1
    for at in range(count):
        order[start + at] = lined_up[at]
    return waiting


@inner
def _line_up(graph: Graph, origin: int, found: Ints) -> int:
    """Write the nodes that are joined to `origin`, breadth first. Returns how many."""
    marks, sweep, at, count = graph.marks, graph.sweep[0], 0, 1
    found[0], marks[origin].entered = origin, sweep
    while at < count:
        node = unsigned(found[at])
        at += 1
        for edge in range(graph.first[node], graph.first[node + 1]):
            other = unsigned(graph.others[unsigned(edge)])
            if not marks[other].is_ranked and marks[other].entered != sweep:
                found[count], marks[other].entered = other, sweep
                count += 1
    return count


@inner
def _best_separator(graph: Graph, nodes: Ints, lined_up: Ints, trial: Ints, best: Ints) -> int:
    """Cut between the nodes nearest to a far corner and those farthest from it."""
    origin, fewest = nodes[-1], len(nodes) + 1
    ends = max(1, len(nodes) * _END_PERCENT // 100)
    for turn in range(_TRIES if len(nodes) > _SMALL_PIECE else 1):
        graph.sweep[0] += 1
        _line_up(graph, origin, lined_up)
        count = find_separator(graph, lined_up[: len(nodes)], ends, trial)
        if count < fewest:
            fewest = count
            for at in range(count):
                best[at] = trial[at]
        if fewest == 1:
            break
        graph.sweep[0] += 1  # next, begin on that cut, and then far from the new one
        origin = lined_up[_line_up(graph, trial[0], lined_up) - 1] if turn else trial[0]
    return fewest


@inner
def _move_to_end(graph: Graph, nodes: Ints, separator: Ints) -> None:
    for node in separator:
        graph.marks[node].is_ranked = True
    kept = 0
    for node in nodes:
        nodes[kept] = node
        kept += not graph.marks[node].is_ranked
    for at in range(len(separator)):
        nodes[kept + at] = separator[at]
