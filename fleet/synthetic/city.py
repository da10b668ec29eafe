"""A generated city: a street grid with quick avenues, one-way side streets and named places."""

import random
from itertools import pairwise

from specs.roads.roadmap import RoadMap

_BLOCK_DEGREES = 0.0015
_AVENUE_EVERY = 4
# Each landmark's position, as shares of the city's height and width.
LANDMARKS = {
    "Airport": (0.95, 0.95),
    "City Hall": (0.5, 0.5),
    "Ferry": (0.0, 0.4),
    "Hospital": (0.8, 0.45),
    "Library": (0.25, 0.6),
    "Market": (0.35, 0.2),
    "North Clinic": (0.9, 0.2),
    "Pharmacy": (0.6, 0.15),
    "South Clinic": (0.15, 0.8),
    "Station": (0.5, 0.85),
    "University": (0.75, 0.75),
}


def grid_city(side: int, seed: int = 0) -> RoadMap:
    """A strongly connected city of `side` x `side` nodes. Its middle is the place Midtown."""
    rng = random.Random(seed)
    cells = {
        (row, column): str(row * side + column) for row in range(side) for column in range(side)
    }
    roads = []
    for line in range(side):
        avenue = line % _AVENUE_EVERY == 0 or line == side - 1
        for street in [(line, at) for at in range(side)], [(at, line) for at in range(side)]:
            ids = [cells[cell] for cell in street][:: 1 if line % 2 else -1]
            for tail, head in pairwise(ids):
                seconds = rng.randint(12, 18) if avenue else rng.randint(20, 35)
                roads += [(tail, head, seconds), (head, tail, seconds)][: 1 + avenue]
    places = {
        name: [cells[round(north * (side - 1)), round(east * (side - 1))]]
        for name, (north, east) in LANDMARKS.items()
    }
    middle = range(round(0.35 * side), round(0.65 * side))
    places["Midtown"] = [cells[row, column] for row in middle for column in middle]
    nodes = {
        node: (round(row * _BLOCK_DEGREES, 6), round(column * _BLOCK_DEGREES, 6))
        for (row, column), node in cells.items()
    }
    return RoadMap(nodes, roads, places)
