"""Each shortcut that judges a plan without the schedule must say what the schedule says."""

import random
from collections import Counter
from functools import partial

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from agents.coordinator.greedy import filled, fixed_gains
from agents.coordinator.round_setup import round_of
from agents.messages import FreeAt, Promise
from agents.plan.reorder import new_reordering, reordered_cost
from agents.plan.schedule import Violation
from agents.plan.slack import Cursor, cheapest_gaps, without
from agents.state.stops import DROPOFF, FOR_EVER, ITINERARY_STOPS, PICKUP, TASK, Stop
from specs.compiled.jit import kernel
from specs.compiled.records import as_table, new_table
from tests.support.maps import random_map
from tests.support.plans import Bench, merges, random_order, random_trips

seeds = st.integers(0, 10**6)


@kernel
def inserted(world, cursors, search, vehicle, plan, itinerary):
    cost = cheapest_gaps(world, cursors, vehicle, plan, itinerary)
    return cost, reordered_cost(world, search, vehicle, plan, itinerary, cost)


@kernel
def removed(times, vehicle, plan, request, rest):
    return len(without(times, vehicle, plan, request, rest))


def random_bench(chance, count):
    town = random_map(chance, nodes=10, roads=20, connected=True)
    rules = {"pool": chance.choice([None, 1, 2]), "return_every": chance.choice([None, 40, 70])}
    vehicle = {"node": chance.randrange(10), "ready": chance.randrange(5)}
    vehicle |= {"seats": chance.randint(2, 3), "room": chance.choice([5, 20, 20])}
    return Bench(town, *random_trips(chance, 10, count), **rules), vehicle


def cost_by_schedule(bench, order, vehicle):
    stops, verdict = bench.schedule(order, **vehicle)
    completions = stops["time"][stops["kind"] >= DROPOFF].sum()
    cost = 100 * (completions + verdict.free - vehicle["ready"])
    return cost if verdict.broken == Violation.NONE else FOR_EVER


def test_insertion_by_slack_and_reordering():
    outcomes = Counter()
    for chance in map(random.Random, range(60)):
        (bench, vehicle), order, before = random_bench(chance, 4), [], 0
        all_orders = [[]]
        for itinerary in bench.itineraries:
            plan, row = bench.schedule(order, **vehicle)[0], bench.vehicle(**vehicle)
            scratch = new_table(Cursor, ITINERARY_STOPS), new_reordering()
            in_gaps, reordered = inserted(bench.world, *scratch, row, plan, itinerary)
            price = partial(cost_by_schedule, bench, vehicle=vehicle)
            best = min(merges(order, itinerary), key=price)
            cost = price(best)
            assert in_gaps == (cost - before if cost < FOR_EVER else FOR_EVER)
            outcomes["refused" if cost == FOR_EVER else "inserted"] += 1
            if len(order) + len(itinerary) <= 6:
                orders = [new for old in all_orders for new in merges(old, itinerary)]
                least = min(map(price, orders))
                assert reordered == (least - before if least < FOR_EVER else FOR_EVER)
                outcomes["reordered"] += reordered < in_gaps
            if cost < FOR_EVER:
                order, before, all_orders = best, cost, orders
    assert min(outcomes.values()) >= 2, outcomes


@given(seeds)
def test_removal_by_shifting(seed):
    chance = random.Random(seed)
    bench, vehicle = random_bench(chance, 4)
    order, gone = random_order(chance, bench.itineraries), chance.randrange(4)
    plan, rest = bench.schedule(order, **vehicle)[0], new_table(Stop, len(order))
    count = removed(bench.world.times, bench.vehicle(**vehicle), plan, gone, rest)
    expected = bench.schedule([stop for stop in order if stop["request"] != gone], **vehicle)[0]
    assert rest[:count][["request", "time"]].tolist() == expected[["request", "time"]].tolist()


def test_the_coordinators_rounds():
    verdicts = Counter()
    for chance in map(random.Random, range(100)):
        bench, vehicle = random_bench(chance, 5)
        free_at = as_table(FreeAt, [(0, *vehicle.values(), 0)])
        waiting, state = dict.fromkeys(range(5), ""), (bench.requests, bench.world.times, free_at)
        round_ = round_of(0, bench.rules, *state, new_table(Promise, 0), waiting, waiting)

        def scheduled(route, bench=bench, vehicle=vehicle):
            order = [stop for task in route for stop in bench.itineraries[task]]
            stops, verdict = bench.schedule(order, **vehicle)
            return stops["time"][np.isin(stops["kind"], [PICKUP, TASK])], verdict.broken

        for route in (chance.sample(range(5), chance.randint(1, 3)) for _ in range(5)):
            begins, broken = scheduled(route)
            assert round_.timed(0, route)[0].tolist() == begins.tolist()
            assert round_.allows(0, route) == (broken == Violation.NONE)
            if round_.allows(0, route[:-1]):
                assert round_.appendable(0, route[:-1])[route[-1]] == (broken == Violation.NONE)
            verdicts[broken] += 1
        (greedy,) = filled(round_, round_.carried, fixed_gains(np.ones(5)))
        assert scheduled(greedy)[1] == Violation.NONE
    assert {Violation.NONE, Violation.DEADLINE, Violation.RETURN, Violation.ROOM} <= verdicts.keys()
