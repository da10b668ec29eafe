"""Strongly connected components, by Kosaraju's two searches.

scipy has this too, but every command and every actor needs it, and importing scipy takes longer
than this does on a map of 100,000 nodes.
"""

from typing import NamedTuple


class Neighbours(NamedTuple):
    """Those of `node` are `others[first[node] : first[node + 1]]`."""

    first: list[int]
    others: list[int]


def component_labels(out: Neighbours, into: Neighbours) -> list[int]:
    """For each node, one node of its component."""
    labels = [-1] * (len(out.first) - 1)
    for root in reversed(_finishing_order(out)):
        stack = [root]
        while stack:
            if labels[node := stack.pop()] < 0:
                labels[node] = root
                stack += into.others[into.first[node] : into.first[node + 1]]
    return labels


def _finishing_order(out: Neighbours) -> list[int]:
    """Depth first. On the stack, `~node` stands for the end of that node's visit."""
    seen, order = [False] * (len(out.first) - 1), []
    stack = list(range(len(seen)))
    while stack:
        if (node := stack.pop()) < 0:
            order.append(~node)
        elif not seen[node]:
            seen[node] = True
            stack += [~node, *out.others[out.first[node] : out.first[node + 1]]]
    return order
