"""The verifier's guided searches, against the planners' tables."""

import numpy as np
import pytest

from fleet.audit.monitor import monitor_of
from fleet.audit.shortest import between, until_satisfied
from specs.formula.automaton import automaton_of
from specs.formula.parser import parse
from specs.product import quickest_route
from specs.roads.roadmap import NEVER
from specs.roads.travel import new_travel_times, table_of
from tests.support.maps import odd_town
from tests.support.runs import ERRANDS


@pytest.mark.parametrize("seed", range(6))
def test_landmarks_change_no_time(seed, monkeypatch):
    monkeypatch.setattr("fleet.audit.shortest._FEW_NODES", 0)
    town, nodes = odd_town(seed), np.arange(0, 60, 5)
    expected = table_of(new_travel_times(town, 10**6), nodes, nodes).ravel()
    assert (between(town.out, nodes.repeat(12), np.tile(nodes, 12)) == expected).all()
    for formula in (parse(text, town) for text in ERRANDS):
        goal, monitor = automaton_of(formula, town), monitor_of(formula, town)
        for start in nodes.tolist():
            route = quickest_route(town, goal, start)
            assert until_satisfied(town.out, monitor, start) == (route.seconds if route else NEVER)
