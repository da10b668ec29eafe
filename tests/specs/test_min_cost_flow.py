import networkx as nx
import numpy as np
import pytest

from specs.min_cost_flow import cheapest_moves
from specs.roads.roadmap import NEVER


def by_networkx(seconds, spare):
    """How many can be sent, and the least time that they take."""
    graph = nx.DiGraph()
    graph.add_nodes_from(["spare", "short"])
    for place, count in enumerate(spare.tolist()):
        graph.add_edge(*(("spare", place) if count > 0 else (place, "short")), capacity=abs(count))
    for start, end in np.argwhere(np.outer(spare > 0, spare < 0) & (seconds < NEVER)).tolist():
        graph.add_edge(start, end, weight=int(seconds[start, end]))
    flow = nx.max_flow_min_cost(graph, "spare", "short")
    return sum(flow["spare"].values()), nx.cost_of_flow(graph, flow)


@pytest.mark.parametrize("closed", [0, 0.5])
def test_the_moves_are_a_min_cost_flow(closed):
    random = np.random.default_rng(1)
    for _ in range(200):
        count = random.integers(1, 13)
        seconds = random.integers(1, random.choice([4, 1000]), (count, count))
        seconds[random.random((count, count)) < closed] = NEVER
        spare = random.integers(-6, 8, count)
        moves = cheapest_moves(seconds, spare)
        assert (moves.sum(), (moves * seconds).sum()) == by_networkx(seconds, spare)
        assert moves.min() >= 0
        assert (moves.sum(axis=1) <= spare.clip(0)).all()
        assert (moves.sum(axis=0) <= (-spare).clip(0)).all()


def test_the_nearest_pair_is_given_up_if_that_is_cheaper_in_all():
    # 0 > 2 takes 1 s, but leaves 1 > 3 at 100 s. Crossing over takes 2 + 2.
    seconds = np.array([[0, 0, 1, 2], [0, 0, 2, 100], [0] * 4, [0] * 4])
    assert np.argwhere(cheapest_moves(seconds, np.array([1, 1, -1, -1]))).tolist() == [
        [0, 3],
        [1, 2],
    ]
