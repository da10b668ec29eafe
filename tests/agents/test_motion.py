"""Plans only expect. What happens is what the vehicles report, and their schedules follow."""

import numpy as np

from agents.events import EventKind
from agents.motion.orders import ENTERED, REACHED, SERVED
from agents.rules import Truth
from specs.roads.edge_times import edge_times_of
from tests.support.hosts import ask, events, host_of, step, tick


def on_other_roads(town, seconds, *vehicles, policy="auction"):
    """A host that plans on `town`, while each road takes so many seconds."""
    roads = np.arange(len(town.out.seconds))
    actual = edge_times_of(len(roads), roads, 0 * roads, 0 * roads + seconds)
    return host_of(town, vehicles, policy, truth=Truth(actual))


def expected(host):
    vehicles = host.vehicle.vehicles
    return vehicles.plans["time"][0, : vehicles.rows[0].stops].tolist()


def test_the_schedule_follows_a_vehicle_that_is_later_than_planned(line):
    host = on_other_roads(line, 15, (0, 0, 4))  # 15 s a road, not 10
    step(host, tick(0, ask(0, 2, 5, dwell=1)))
    assert expected(host) == [20, 51]
    step(host, tick(10))
    assert expected(host) == [20, 51]  # it cannot know yet
    step(host, tick(12))
    assert expected(host) == [24, 55]  # it is overdue at node 1
    step(host, tick(20))
    assert expected(host) == [25, 56]  # it left there at 15
    assert events(step(host, tick(35))[-1], EventKind.PICKED_UP) == {0: 30}
    assert expected(host) == [61]
    last = step(host, tick(200))[-1]
    assert events(last, EventKind.COMPLETED) == {0: 76}
    assert last.moves["depart"].tolist() == [46, 61]
    assert host.vehicle.vehicles.rows[0].seat_seconds == 76 - 30


def test_and_one_that_is_earlier(line):
    host = on_other_roads(line, 4, (0, 0, 4))
    step(host, tick(0, ask(0, 2, 5)))
    assert events(step(host, tick(10))[-1], EventKind.PICKED_UP) == {0: 8}
    assert expected(host) == [8 + 30]


def test_a_vehicle_that_must_be_late_takes_only_what_makes_it_no_later(line):
    host = on_other_roads(line, 15, (0, 0, 4))
    step(host, tick(0, ask(0, 2, 5, wait=20, delay=20)))
    # One is on its way, and has a dwell; one comes after; and one would have it turn back.
    asked = (
        ask(1, 3, 4, time=20, dwell=1, wait=40),
        ask(2, 6, 7, time=20),
        ask(3, 1, 2, time=20, wait=60),
    )
    assert events(step(host, tick(20, *asked))[-1], EventKind.ASSIGNED) == {2: 20}
    assert expected(host)[:2] == [25, 55]


def test_moving_changes_nothing_until_it_is_reported(line):
    host = host_of(line, [(7, 0, 4)])
    step(host, tick(0, ask(0, 1, 2)))
    vehicles, routes = host.vehicle.vehicles, host.vehicle.routes
    before = [each.tobytes() for each in (vehicles.rows, vehicles.plans, routes)]
    first, second = routes[0, :2]
    assert host.motion.reports(vehicles, routes, 99).tolist() == [
        (0, 7, ENTERED, first, 10),
        (10, 7, REACHED, 1, 0),
        (10, 7, SERVED, 0, 0),
        (10, 7, ENTERED, second, 10),
        (20, 7, REACHED, 2, 0),
        (20, 7, SERVED, 0, 0),
    ]
    assert before == [each.tobytes() for each in (vehicles.rows, vehicles.plans, routes)]
