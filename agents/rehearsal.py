"""Compiles or loads every kernel that a fleet will need, by serving a tiny town."""

from functools import cache

import numpy as np

from agents.host import Host
from agents.messages import ASKED, Message, Report, Tick
from agents.rules import POLICIES, Rules
from agents.vehicles import Start
from specs.roadmap import RoadMap


@cache
def rehearse(rules: Rules) -> None:
    nodes = dict.fromkeys("ab", (0.0, 0.0))
    town = RoadMap(nodes, [("a", "b", 5), ("b", "a", 5)], {"town": "ab"})
    hosts = [Host(town, rules, [Start(number, 0, 4)]) for number in range(3)]
    asked = np.array([(0, 0, 0, 1, 1, 9, 9, 0), (1, 0, 0, -1, 1, 9, 9, 0)], ASKED)
    for tick in Tick(0, asked, {}, {1: "town"}, 4, 3), Tick(10**6, asked[:0], {}, {}, 4, 3):
        said: list[Message] = [tick]
        while not isinstance(said[0], Report):
            said = [host.hear(said) for host in hosts]


if __name__ == "__main__":
    rehearse(POLICIES["auction"])
