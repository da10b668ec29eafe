import math
import random
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations
from typing import NamedTuple

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fleet
from agents.events import EventKind
from fleet.audit.progression import IMPOSSIBLE, after, is_satisfied, whole
from specs.formula.parser import parse
from specs.formula.syntax import Formula
from tests.support.hosts import ask, events, host_of, step, tick
from tests.support.maps import as_graph, random_map
from tests.support.runs import ERRANDS

WAITING, DONE = "waiting", "done"


class Rider(NamedTuple):
    pickup: int
    goal: object  # a formula, a set of drop-off nodes, or None for a task
    seats: int
    dwell: int
    pickup_by: int
    finish_by: int


def soonest_finish(roadmap, start, seats, pool, riders):
    """Try every sequence of roads and stops that the deadlines allow."""
    graph = as_graph(roadmap)
    letters = [
        frozenset(name for name, nodes in roadmap.places.items() if node in nodes) for node in graph
    ]

    def read(left, node):
        left = after(left, letters[node])
        return DONE if is_satisfied(left) else left

    @cache
    def best(node, time, states):
        pairs = list(zip(riders, states, strict=True))
        if all(state == DONE for state in states):
            return time
        for rider, state in pairs:
            due = rider.pickup_by if state == WAITING else rider.finish_by
            if state == IMPOSSIBLE or (state != DONE and time > due):
                return math.inf
        aboard = [rider.seats for rider, state in pairs if state not in (WAITING, DONE)]
        options = [math.inf]
        for i, (rider, state) in enumerate(pairs):
            then, dwells = None, 1
            fits = sum(aboard) + rider.seats <= seats and len(aboard) < pool
            if state == WAITING and node == rider.pickup and rider.goal is None:
                then = DONE
            elif state == WAITING and node == rider.pickup and fits:
                plain = not isinstance(rider.goal, Formula)
                then = "riding" if plain else read(whole(rider.goal), node)
                dwells += then == DONE
            elif state == "riding" and node in rider.goal:
                then = DONE
            if then is not None:
                changed = (*states[:i], then, *states[i + 1 :])
                options.append(best(node, time + dwells * rider.dwell, changed))
        for _, head, seconds in graph.out_edges(node, data="weight"):
            moved = tuple(read(s, head) if isinstance(s, frozenset) else s for s in states)
            off = [r for (r, s), new in zip(pairs, moved, strict=True) if new == DONE != s]
            if all(time + seconds <= rider.finish_by for rider in off):
                options.append(best(head, time + seconds + sum(r.dwell for r in off), moved))
        return min(options)

    return best(start, 0, (WAITING,) * len(riders))


@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_exact_planner_agrees_with_brute_force(either_size, seed):
    chance = random.Random(seed)
    town = random_map(chance, nodes=6, roads=6, longest=4, connected=True)
    start, seats, pool = chance.randrange(6), chance.randint(2, 4), chance.randint(1, 4)
    host = host_of(town, [(0, start, seats)], "auction-paper", pool=pool)
    promised = {}
    for number in range(4):
        pickup, end, spec = chance.randrange(6), chance.randrange(6), chance.choice(ERRANDS)
        goal, dropoff, named = chance.choice(
            [
                (None, -1, {}),
                ((end,), end, {}),
                (town.places["a"], -1, {"places": {number: "a"}}),
                (parse(spec, town), -1, {"specs": {number: spec}}),
                (parse(spec, town), -1, {"specs": {number: spec}}),
            ]
        )
        size, dwell = chance.randint(1, 2) * (goal is not None), chance.choice([0, 0, 2])
        wait, delay = chance.randint(5, 20), chance.randint(20, 25)
        asked = ask(number, pickup, dropoff, seats=size, wait=wait, delay=delay, dwell=dwell)
        report = step(host, tick(0, asked, **named))[-1]
        direct = events(report, EventKind.QUOTED, "value").get(number)
        if direct is not None:
            rider = Rider(pickup, goal, size, dwell, wait, direct + delay)
            possible = soonest_finish(town, start, seats, pool, [*promised.values(), rider])
            assert (number in events(report, EventKind.ASSIGNED)) == (possible < math.inf)
            promised |= {number: rider} if possible < math.inf else {}
    completed = events(step(host, tick(1000))[-1], EventKind.COMPLETED)
    assert completed.keys() == promised.keys()
    free = 0  # when the last dwell ends; a task's is over by its completion
    for time, aboard, dwell in sorted(
        (completed[n], r.seats, r.dwell) for n, r in promised.items()
    ):
        free = max(free, time) + (dwell if aboard else 0)
    assert free == soonest_finish(town, start, seats, pool, list(promised.values()))


def plain_cost(seconds, start, seats, stops):
    """The sum of completion times plus the time busy, or infinity if a promise is broken."""
    node, time, load, cost = start, 0, 0, 0
    for _, place, change, dwell, deadline in stops:
        time, load = time + seconds[node][place], load + change
        if time > deadline or load > seats:
            return math.inf
        node, time, cost = place, time + dwell, cost + time * (change < 0)
    return cost + time


@given(st.integers(0, 10**6))
def test_insertion_finds_the_cheapest_gaps(seed):
    chance = random.Random(seed)
    town = random_map(chance, nodes=12, roads=20, connected=True)
    seconds = dict(nx.shortest_path_length(as_graph(town), weight="weight"))
    host, plan = host_of(town, [(0, 0, 3)], reorders=False), []
    for number in range(7):
        pickup, dropoff = chance.randrange(12), chance.randrange(12)
        size, dwell, wait = chance.randint(1, 2), chance.choice([0, 3]), chance.randint(10, 80)
        finish_by = dwell + seconds[pickup][dropoff] + 90
        on, off = (number, pickup, size, dwell, wait), (number, dropoff, -size, dwell, finish_by)
        orders = [
            [*plan[:i], on, *plan[i:j], off, *plan[j:]]
            for i, j in combinations_with_replacement(range(len(plan) + 1), 2)
        ]
        best = min(orders, key=lambda order: plain_cost(seconds, 0, 3, order))
        rise = plain_cost(seconds, 0, 3, best) - plain_cost(seconds, 0, 3, plan)
        asked = ask(number, pickup, dropoff, seats=size, wait=wait, delay=90, dwell=dwell)
        offers = step(host, tick(0, asked))[0].offers
        assert offers[["request", "cost"]].tolist() == ([(number, rise)] if rise < math.inf else [])
        plan = best if rise < math.inf else plan


@given(st.integers(0, 10**6))
def test_reordering_finds_the_cheapest_of_all_orders(seed):
    chance = random.Random(seed)
    town = random_map(chance, nodes=12, roads=20, connected=True)
    seconds = dict(nx.shortest_path_length(as_graph(town), weight="weight"))
    host, stops, before = host_of(town, [(0, 0, 3)]), [], 0
    for number in range(3):
        pickup, dropoff = chance.randrange(12), chance.randrange(12)
        size, dwell, wait = chance.randint(1, 2), chance.choice([0, 3]), chance.randint(10, 60)
        finish_by = dwell + seconds[pickup][dropoff] + 60
        added = [(number, pickup, size, dwell, wait), (number, dropoff, -size, dwell, finish_by)]
        best = min(
            plain_cost(seconds, 0, 3, order)
            for order in permutations(stops + added)
            if all(a[0] != b[0] or a[2] > 0 for a, b in combinations(order, 2))
        )
        asked = ask(number, pickup, dropoff, seats=size, wait=wait, delay=60, dwell=dwell)
        costs = step(host, tick(0, asked))[0].offers["cost"].tolist()
        assert costs == ([best - before] if best < math.inf else [])
        if costs:
            stops, before = stops + added, best


@pytest.mark.parametrize("policy", ["auction", "auction-paper"])
@pytest.mark.parametrize("spec", ERRANDS)
def test_an_empty_vehicle_serves_any_routable_formula_without_delay(policy, spec):
    routable = 0
    for seed in range(25):
        town = random_map(random.Random(seed), nodes=10, roads=35)
        route = fleet.route(town, 0, spec)
        host = host_of(town, [(0, 0, 4)], policy)
        step(host, tick(0, ask(0, 0, wait=0, delay=0, dwell=2), specs={0: spec}))
        completed = events(step(host, tick(1000))[-1], EventKind.COMPLETED)
        assert completed == ({0: 2 + route["seconds"]} if route else {})
        routable += bool(route)
    assert routable >= 3
