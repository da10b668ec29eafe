"""The exact parts of sizing, each against brute force or networkx."""

import random
from collections import Counter
from functools import partial
from itertools import combinations, pairwise, product

import networkx as nx
import numpy as np
import pytest

import fleet
from agents.plan.schedule import Violation
from agents.state.stops import FINISH
from fleet.scenario import read_scenario
from fleet.studies.sizing import chaining, deposits
from fleet.studies.sizing.cover import Piece, path_cover
from fleet.studies.sizing.history import scheduled, world_of
from fleet.studies.sizing.jobs import workload_of
from fleet.studies.sizing.legs import BLOCKED, legs_of
from fleet.studies.sizing.tour_insertion import new_insertion, place
from fleet.studies.sizing.tours import head_of, insert, new_tours, stops_by_tour
from specs.compiled.jit import kernel
from tests.support.maps import as_graph, line, random_map
from tests.support.plans import merges
from tests.support.runs import random_requests


def quickest(town):
    """Between all pairs, passing through no stop-only node."""
    graph = as_graph(town)

    def from_node(source):
        def weight(tail, _, road):
            return None if town.stop_only[tail] and tail != source else road["weight"]

        return nx.single_source_dijkstra_path_length(graph, source, weight=weight)

    return [from_node(node) for node in graph]


@pytest.mark.parametrize("seed", range(40))
def test_the_path_cover_is_as_small_as_a_maximum_matching_allows(seed):
    chance = random.Random(seed)
    town = random_map(chance, 10, 24, stop_only=range(seed % 3))
    away, rows = quickest(town), []
    for _ in range(chance.choice([5, 40, 150])):
        begins, start = chance.randrange(100), chance.randrange(10)
        took = chance.choice([0, 0, 3, 8, 20])
        rows.append((start, chance.randrange(10) if took else start, begins, begins + took))
    rows.sort(key=lambda row: row[2:])
    follows = {
        (a, b)
        for a, b in combinations(range(len(rows)), 2)
        if rows[a][3] + away[rows[a][1]].get(rows[b][0], 10**9) <= rows[b][2]
    }
    pairs = nx.Graph((a, ~b) for a, b in follows)
    matched = nx.bipartite.hopcroft_karp_matching(pairs, [node for node in pairs if node >= 0])

    paths = path_cover(np.array(rows, Piece.DTYPE), town, legs_of(town).inward)

    assert len(paths) == len(rows) - len(matched) // 2
    assert sorted(piece for path in paths for piece in path) == list(range(len(rows)))
    assert all(pair in follows for path in paths for pair in pairwise(path))


@pytest.mark.parametrize("seed", range(10))
def test_deposits_are_the_fewest_that_reach_every_node(seed):
    town = random_map(random.Random(seed), 10, 25)
    away = quickest(town)

    def approach(chosen):
        return [min(away[each].get(node, 99) for each in chosen) for node in range(10)]

    subsets = (each for size in range(1, 11) for each in combinations(range(10), size))
    fewest = next(each for each in subsets if max(approach(each)) <= 6)

    chosen, seconds = deposits.deposits_for(town, np.arange(10), 6)

    assert (len(chosen), seconds.tolist()) == (len(fewest), approach(chosen))


def test_districts_together_cover_the_map(monkeypatch):
    monkeypatch.setattr(deposits, "DISTRICT_NODES", 7)
    chosen, seconds = deposits.deposits_for(line(10), np.arange(10), 10)
    assert seconds.tolist() == [10 * min(abs(chosen - node)) for node in range(10)]
    assert seconds.max() == 10


@pytest.mark.parametrize("seed", range(20))
def test_a_batch_takes_the_cheapest_choice_that_the_papers_constraints_allow(seed):
    chance, latest = random.Random(seed), [3, 4]
    rides = [[3], [4], *(chance.sample(range(5), chance.randint(2, 3)) for _ in range(5))]
    delay = [chance.randrange(4_000) for _ in rides]
    moves = [(chance.randrange(7), chance.randrange(3), chance.randrange(900)) for _ in range(5)]

    def cost(chosen, taken):
        """Equation (4), under (5), (6), (9) and (10), and a second for each schedule."""
        served = [request for at in chosen for request in rides[at]]
        left, reached = [moves[at][0] for at in taken], [moves[at][1] for at in taken]
        once = all(len(set(each)) == len(each) for each in (served, left, reached))
        if not (once and set(latest) <= set(served) and set(left) <= set(chosen)):
            return np.inf
        spent = sum(delay[at] + 1 for at in chosen) + sum(moves[at][2] for at in taken)
        unserved, unchained = 5 - len(served), 3 - len(reached)
        return spent + chaining.UNSERVED_COST * unserved + chaining.UNCHAINED_COST * unchained

    def subsets(count):
        return [np.flatnonzero(bits) for bits in product([0, 1], repeat=count)]

    members = np.array([ride + [-1] * (3 - len(ride)) for ride in rides])
    found = chaining.select(members, np.array(delay), np.array(latest), np.array(moves))

    assert cost(*found) == min(cost(*each) for each in product(subsets(7), subsets(5)))


def test_a_batch_with_no_solution_is_an_error():
    # Requests 0 and 1 must both be served, but each only with request 2.
    members, no_moves = np.array([[0, 2], [1, 2]]), np.zeros((0, 3), int)
    with pytest.raises(fleet.RunError, match=r"no solution.*infeasible"):
        chaining.select(members, np.zeros(2), np.array([0, 1]), no_moves)


@kernel
def tour_after_adding(tours, insertion, job):
    """Whether the job found a place in the one tour."""
    if place(tours, insertion, job, head_of(tours, 0), BLOCKED) == BLOCKED:
        return False
    insert(tours, job, 0, insertion.best)
    return True


@pytest.mark.parametrize("formulas", [False, True])
def test_a_tour_takes_what_the_schedule_allows_and_at_its_times(formulas):
    taken = Counter()
    for chance in map(random.Random, range(30)):
        town, settings = random_map(chance, 8, 14, connected=True), fleet.Settings(seats=3)
        asked = [r for r in random_requests(chance, 8, 9, 60) if formulas or "spec" not in r]
        legs = legs_of(town)
        jobs = workload_of(read_scenario(town, asked, 1, settings), legs.inward).jobs
        tours, insertion = new_tours(jobs, legs, 3, 1, anchored=False), new_insertion(jobs)
        judge, tour = partial(scheduled, world_of(town, legs), legs, jobs, 3), []
        for job, (_, first, last, *_) in enumerate(jobs.rows.tolist()):
            fits = tour_after_adding(tours, insertion, job)
            taken[fits] += 1
            if not formulas:  # with them, a tour is stricter than it need be
                options = (judge(each) for each in merges(tour, range(first, last + 1)))
                driving = [town.out.seconds[route].sum() for _, route, v in options if not v.broken]
                assert fits == bool(driving)
            if fits:
                (tour,) = stops_by_tour(jobs, tours.stops["next"])
                stops, route, verdict = judge(tour)
                assert (verdict.broken, verdict.free) == (
                    Violation.NONE,
                    tours.stops[tour[-1]].depart,
                )
                departs = stops["time"] + stops["dwell"] == tours.stops["depart"][tour]
                assert departs[stops["kind"] != FINISH].all()
                assert formulas or town.out.seconds[route].sum() == min(driving)
    assert min(taken[True], taken[False]) > 10
