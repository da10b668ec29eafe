"""Compiles or loads every kernel that a fleet will need, by serving a tiny town."""

from dataclasses import replace
from functools import cache

import numpy as np

from agents.endpoint import Role
from agents.messages import ASKED, Message, Report, Tick
from agents.rules import POLICIES, Rules
from agents.vehicles import Start
from specs.roadmap import RoadMap
from specs.travel import new_travel_times


@cache
def rehearse(rules: Rules, with_coordinator: bool = True) -> None:
    """A vehicle's actor leaves the coordinator out, and with it the solvers' imports."""
    nodes = dict.fromkeys("ab", (0.0, 0.0))
    town = RoadMap(nodes, [("a", "b", 5), ("b", "a", 5)], {"town": "ab"})
    times, rules = new_travel_times(town, 2**20), replace(rules, roster=("",))
    if not with_coordinator and rules.central:
        return
    hosts = [Role(rules, [Start(number, 0, 4)]).member(town, times) for number in range(3)]
    central = [Role(rules).member(town, times)] if rules.central else []
    asked = np.array([(0, 0, 0, 1, 1, 9, 9, 0), (1, 0, 0, -1, 1, 9, 9, 0)], ASKED)
    for tick in Tick(0, asked, {}, {1: "town"}, 4, 3), Tick(10**6, asked[:0], {}, {}, 4, 3):
        said: list[Message] = [tick]
        while not isinstance(said[0], Report):
            said += filter(None, [each.hear(said) for each in central])
            said = list(filter(None, [host.hear(said) for host in hosts]))


if __name__ == "__main__":
    rehearse(POLICIES["auction"])
