"""Tiny maps whose answers can be worked out on paper, and random ones."""

import random
from itertools import pairwise

import networkx as nx
import numpy as np

from specs.roads.roadmap import NEVER, RoadMap


def roadmap(roads, places=None, both_ways=False, nodes=(), stop_only=()):
    roads = [(str(a), str(b), seconds) for a, b, seconds in roads]
    if both_ways:
        roads += [(b, a, seconds) for a, b, seconds in roads]
    ids = sorted({node for road in roads for node in road[:2]} | set(map(str, nodes)))
    places = {name: list(map(str, members)) for name, members in (places or {}).items()}
    return RoadMap(
        {node: (40 + i / 100, -74.0) for i, node in enumerate(ids)},
        roads,
        places,
        map(str, stop_only),
    )


def line(length=10, seconds=10):
    """0 - 1 - ... - 9, both ways, 10 s a road."""
    return roadmap([(a, b, seconds) for a, b in pairwise(range(length))], both_ways=True)


def ring():
    """0 > 1 > ... > 5 > 0, one way, 10 s a road."""
    return roadmap([(a, (a + 1) % 6, 10) for a in range(6)])


def grid():
    """Both ways, 10 s a road, but 5 s on the two roads of the middle row.

    0 1 2    Ferry is 3, Midtown is 4, Times Square is 5, and Clinic is 2 and 8.
    3 4 5
    6 7 8
    """
    across = [(a, a + 1, 5 if a in (3, 4) else 10) for a in (0, 1, 3, 4, 6, 7)]
    down = [(a, a + 3, 10) for a in range(6)]
    places = {"Ferry": [3], "Midtown": [4], "Times Square": [5], "Clinic": [2, 8]}
    return roadmap(across + down, places, both_ways=True)


def random_map(chance, nodes=8, roads=16, longest=9, connected=False, stop_only=()):
    """The places a, b and c have up to three nodes each, and may overlap."""
    ends = [tuple(chance.sample(range(nodes), 2)) for _ in range(roads)]
    if connected:
        ends += [(a, (a + 1) % nodes) for a in range(nodes)]
    places = {name: chance.sample(range(nodes), chance.randint(1, 3)) for name in "abc"}
    return roadmap(
        [(*e, chance.randint(1, longest)) for e in ends],
        places,
        nodes=range(nodes),
        stop_only=stop_only,
    )


def odd_town(seed):
    """Many routes are equally quick, some roads are closed, and places may have many nodes."""
    chance = random.Random(seed)
    stop_only = chance.sample(range(60), chance.choice([0, 0, 6]))
    town = random_map(chance, 60, 150, 2, connected=seed % 2, stop_only=stop_only)
    for name in "abc":
        town.places[name] = tuple(sorted(chance.sample(range(60), chance.choice([1, 1, 3, 25]))))
    closed = np.array([chance.random() < 0.05 for _ in town.tails])
    return town.with_seconds(np.where(closed, np.int32(NEVER), town.out.seconds))


def as_graph(roadmap):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(roadmap)))
    out = roadmap.out
    graph.add_weighted_edges_from(
        zip(roadmap.tails.tolist(), out.far_end.tolist(), out.seconds.tolist(), strict=True)
    )
    return graph
