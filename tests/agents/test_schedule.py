"""The schedule, on plans whose times can be worked out on paper, and against a plain twin."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents.plan.schedule import Violation
from tests.support.hosts import ask
from tests.support.maps import as_graph, random_map
from tests.support.plans import Bench, random_order, random_trips


def test_times_loads_and_slacks_follow_from_where_the_vehicle_is(line):
    bench = Bench(line, ask(0, 2, 5, seats=2, wait=40, dwell=3), ask(1, 4, seats=0, dwell=7))
    (on, off), (task,) = bench.itineraries
    stops, verdict = bench.schedule([on, task, off], node=1, ready=6)
    assert stops[["time", "load", "riders", "endings"]].tolist() == [
        (16, 2, 1, 2),
        (39, 2, 1, 2),
        (56, 0, 0, 1),
    ]
    assert stops["slack"].tolist() == [40 - 16, 300 - 39, 33 + 600 - 56]
    assert verdict == (Violation.NONE, 3, 59)


def test_a_vehicle_that_is_early_waits(line):
    bench = Bench(line, ask(0, 2, 5))
    on, off = bench.itineraries[0]
    on["earliest"] = 50
    assert bench.schedule([on, off])[0]["time"].tolist() == [50, 80]


@pytest.mark.parametrize(
    ("rules", "vehicle", "broken", "where"),
    [
        ({}, {}, Violation.NONE, 4),
        ({}, {"ready": 1}, Violation.DEADLINE, 1),
        ({}, {"seats": 2}, Violation.SEATS, 1),
        ({}, {"seats": 1, "ready": 1}, Violation.SEATS, 0),
        ({"pool": 1}, {}, Violation.POOL, 1),
        ({}, {"room": 3}, Violation.ROOM, 3),
        ({"return_every": 80}, {}, Violation.NONE, 4),
        ({"return_every": 79}, {}, Violation.RETURN, 4),
    ],
)
def test_the_first_rule_broken_is_named(line, rules, vehicle, broken, where):
    bench = Bench(line, ask(0, 1, 3, seats=2), ask(1, 2, 4, wait=20), **rules)
    (on, off), (second_on, second_off) = bench.itineraries
    assert bench.schedule([on, second_on, off, second_off], **vehicle)[1][:2] == (broken, where)


@pytest.mark.parametrize(
    ("path", "broken"),
    [
        ([3, 0, 1, 2, 5], Violation.NONE),
        ([3, 4, 5], Violation.FORMULA),  # through Midtown
        ([3, 0, 1, 2, 5, 8, 5], Violation.FORMULA),  # on past the finish
        ([3, 0, 1], Violation.FORMULA),  # short of it
    ],
)
def test_a_formula_is_judged_on_the_route_that_is_driven(grid, path, broken):
    bench = Bench(grid, ask(0, 3), specs={0: '!Midtown U "Times Square"'})
    stops = bench.itineraries[0]
    stops["roads_before"] = [0, len(path) - 1]
    route = grid.roads_between(np.array(path[:-1]), np.array(path[1:]))
    assert bench.judge(stops, route, node=3).broken == broken


def test_formulas_that_end_at_one_node_end_in_one_second(line):
    asked = (ask(number, 0, dwell=5) for number in range(3))
    bench = Bench(line, *asked, specs={0: "F 2", 1: "F 2", 2: "F 0"})
    (a, a_off), (b, b_off), (c, c_off) = bench.itineraries
    stops, verdict = bench.schedule([a, b, c, c_off, a_off, b_off])
    assert (stops["time"].tolist(), verdict) == ([0, 5, 10, 15, 40, 40], (Violation.NONE, 6, 50))


@given(st.integers(0, 10**6))
def test_it_agrees_with_a_plain_walk(seed):
    chance = random.Random(seed)
    town = random_map(chance, nodes=10, roads=15, connected=True)
    away = dict(nx.shortest_path_length(as_graph(town), weight="weight"))
    pool, every, seats = chance.randint(1, 3), chance.choice([None, 90]), chance.randint(2, 5)
    bench = Bench(town, *random_trips(chance, 10, 3), pool=pool, return_every=every)
    order = random_order(chance, bench.itineraries)
    node, now, aboard, times, sound = 0, 0, {}, [], True
    for stop in order:
        node, now = int(stop["node"]), now + away[node][stop["node"]]
        if aboard.pop(stop["request"], None) is None and stop["seats"]:
            aboard[stop["request"]] = stop["seats"]
        sound &= now <= stop["deadline"] and sum(aboard.values()) <= seats and len(aboard) <= pool
        times.append(now)
        now += stop["dwell"]
    sound &= not every or now + away[node][0] <= every
    stops, verdict = bench.schedule(order, seats=seats)
    assert (stops["time"].tolist(), verdict.broken == Violation.NONE) == (times, sound)
