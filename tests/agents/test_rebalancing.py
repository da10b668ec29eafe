import random

import pytest

from tests.support.hosts import ask, host_of, step, tick
from tests.support.maps import line, roadmap
from tests.support.runs import serve

BOTH = pytest.mark.parametrize("form", ["paper", "announced"])


def ends_after_demand(town, starts, demand, form):
    """Where vehicles come to rest. The requests cannot wait, so none is ever won."""
    host = host_of(town, [(v, node, 4) for v, node in enumerate(starts)], rebalancing=form)
    asked = [ask(i, node, node, wait=0, dwell=100) for i, node in enumerate(demand)]
    step(host, tick(0, *asked))
    ends = list(starts)
    for move in step(host, tick(100_000))[-1].moves:
        ends[move["vehicle"]] = int(town.out.far_end[move["road"]])
    return ends


@BOTH
def test_an_idle_vehicle_heads_for_demand(form):
    assert ends_after_demand(line(5, 200), [0], [3, 3], form) == [3]


@BOTH
def test_with_no_demand_nobody_moves(form):
    assert ends_after_demand(line(5, 200), [0, 2], [], form) == [0, 2]


def test_in_the_paper_vehicles_herd_and_with_announced_targets_they_spread():
    street, demand = line(5, 200), [0] * 30 + [4] * 20
    assert ends_after_demand(street, [2] * 5, demand, "paper") == [0] * 5
    assert sorted(ends_after_demand(street, [2] * 5, demand, "announced")) == [0, 0, 0, 4, 4]


def test_in_the_paper_a_farther_node_must_beat_a_nearer_by_the_slack():
    street = line(5, 200)
    assert ends_after_demand(street, [0], [1] * 10 + [3] * 11, "paper") == [1]
    assert ends_after_demand(street, [0], [1] * 10 + [3] * 12, "paper") == [3]


@pytest.mark.parametrize("form", ["potential", "threshold"])
def test_the_fleet_does_not_chase_rare_requests(tmp_path, form):
    # A task every three hours, anywhere on the street. Vehicles that stay spread out serve all.
    chance = random.Random(0)
    tasks = [{"time": 10_000 * n, "pickup": chance.randrange(9), "dwell": 1} for n in range(200)]
    run = serve(tmp_path, line(9, 200), tasks, [*range(9)] * 2, rebalance=form)
    assert run.summary["served"] >= 190
    assert run.summary["drive_seconds"] < 200 * 18 * 100  # half a road a vehicle and task


def test_the_poorest_picks_first():
    street = line(5, 200)
    host = host_of(street, [(0, 2, 4), (1, 2, 4)], rebalancing="announced", rebalance_steps=1)
    step(host, tick(0, ask(0, 2, 2, dwell=1)))  # the tie goes to vehicle 0, which is then richer
    for now in 10, 20, 30:  # more is to be earned at node 0 than at node 4
        demand = [ask(now + at, at, at, time=now - 1, wait=1, dwell=99 - 8 * at) for at in (0, 4)]
        step(host, tick(now, *demand))
    moves = step(host, tick(100_000))[-1].moves
    assert {int(m["vehicle"]): int(street.out.far_end[m["road"]]) for m in moves} == {0: 4, 1: 0}


@BOTH
def test_nobody_rebalances_into_a_dead_end(form):
    # 0, 1 and 2 form a loop. From 3 and 4, where all the demand is, there is no way back.
    town = roadmap([(0, 1, 90), (1, 2, 90), (2, 0, 90), (2, 3, 90), (3, 4, 90), (4, 3, 90)])
    assert set(ends_after_demand(town, [0, 1, 2], [3, 4] * 5, form)) <= {0, 1, 2}


@BOTH
def test_a_one_way_street_has_no_main_part_to_head_for(form):
    assert ends_after_demand(roadmap([(2, 1, 200), (1, 0, 200)]), [2], [0, 0], form) == [2]


@BOTH
def test_a_vehicle_may_leave_a_side_road_for_the_main_part(form):
    town = roadmap([(0, 1, 200), (1, 2, 200), (2, 1, 200)])
    assert ends_after_demand(town, [0], [2, 2], form) == [2]
