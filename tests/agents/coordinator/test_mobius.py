import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar, nnls
from scipy.spatial import ConvexHull

from agents.coordinator.alpha import compare
from agents.coordinator.boundary import fairest_face
from agents.coordinator.greedy import filled, fixed_gains
from agents.coordinator.mobius import Mobius
from agents.coordinator.vrp import Router
from agents.rules import POLICIES
from tests.support.rounds import all_allocations, clustered_round, round_in_plane


def mobius(**rules):
    return Mobius(replace(POLICIES["mobius"], **{"replan": 1000, **rules}), {})


@given(
    st.lists(st.tuples(st.integers(1, 400), st.integers(1, 400)), min_size=1, max_size=5),
    st.sampled_from([0, 2, 10, 100]),
)
def test_utilities_compare_as_exact_fractions_do(pairs, alpha):
    ours, theirs = np.array([(3, 3), *pairs], float).T  # a poor customer whose term must cancel
    gap = sum(Fraction(a) ** (1 - alpha) - Fraction(b) ** (1 - alpha) for a, b in pairs)
    gap /= 1 - alpha
    assume(gap != 0 or not alpha)  # a tie of unequal terms is beyond floats
    assert compare(ours, theirs, alpha) == (gap > 0) - (gap < 0)


def test_max_min_looks_at_the_second_poorest_when_the_poorest_tie():
    assert compare(np.array([0.0, 900, 5]), np.array([6.0, 0, 6]), np.inf) == -1
    assert compare(np.array([2.0, 8]), np.array([3.0, 5]), 1) == 1  # 16 against 15


def facet_of_target(allocations, alpha):
    """Of the hull's facets, the one with the best utility strictly inside it, if there is one.

    On the plane w.x = c the optimum is in proportion to w^(-1/alpha), by Lagrange's method.
    """
    hull = ConvexHull(allocations)
    for *normal, offset in hull.equations:
        if min(normal) > 1e-6:
            target = np.array(normal) ** (-1 / alpha)
            target *= -offset / (target @ normal)
            gaps = hull.equations[:, :-1] @ target + hull.equations[:, -1]
            touching = np.unique(hull.equations[gaps > -1e-3].round(6), axis=0)
            if gaps.max() < 1e-9 and len(touching) == 1:
                return np.array(normal), -offset, target
    return None


def cases(customers, alpha, count):
    """Random rounds whose target lies inside a face."""
    chance, found = random.Random(customers), 0
    while found < count:
        round_ = clustered_round(chance, customers, 8 // customers + (customers == 3))
        allocations = all_allocations(round_)
        if allocations.max(axis=0).min() and (facet := facet_of_target(allocations, alpha)):
            found += 1
            yield round_, allocations, facet


@pytest.mark.parametrize("alpha", [1, 100])
@pytest.mark.parametrize("customers", [2, 3])
def test_the_search_finds_the_face_that_brute_force_finds(customers, alpha):
    for round_, allocations, (normal, offset, target) in cases(customers, alpha, 6):
        log = mobius(alpha=alpha).decide(round_).log
        support = np.array([log["points"][at]["allocation"] for at in log["support"]])
        assert not log["stalled"]
        assert log["chosen"] in log["support"]
        # A face may have more allocations than it needs corners. Any will do that span the target.
        on_face = allocations[np.isclose(allocations @ normal, offset)]
        assert set(map(tuple, support.tolist())) <= set(map(tuple, on_face.tolist()))
        assert np.linalg.matrix_rank(support) == customers
        shares, distance = nnls(support.T, target)
        assert (shares.sum(), distance) == pytest.approx((1, 0), abs=1e-6)


def test_the_papers_search_step_by_step():
    """A=(0,9) and B=(12,0) give C=(10,5); AC gives D=(5,8); and nothing lies beyond DC."""
    corners, found = np.array([(12, 0), (0, 9), (10, 5), (5, 8), (6, 6), (11, 3)]), []

    def solve(weights):
        found.append(tuple(corners[np.argmax(corners @ weights)]))
        return np.array(found[-1])

    face = fairest_face(solve, 2, np.inf)
    assert found[:4] == [(12, 0), (0, 9), (10, 5), (5, 8)]
    assert (face.support, face.stalled, len(found)) == ([2, 3], False, 5)


def two_districts(time=0):
    """A tour takes in all six near tasks of c0, or three far ones of c1, or one of each."""
    points = [(10, 0)] * 6 + [(-25, 0)] * 3
    return round_in_plane(points, [0] * 6 + [1] * 3, budget=100, service=13, time=time)


def long_run(rounds, **rules):
    policy, totals = mobius(**rules), []
    for number in range(rounds):
        round_ = two_districts(1000 * number)
        totals.append(round_.allocation([policy.decide(round_).routes[0]]))
    return np.cumsum(totals, axis=0) / np.arange(1, rounds + 1)[:, None]


@pytest.mark.parametrize("alpha", [1, 100])
def test_under_static_demand_the_error_falls_as_one_over_t(alpha):
    assert {(6, 0), (0, 3), (1, 1)} < set(map(tuple, all_allocations(two_districts()).tolist()))

    def loss(share):
        y = np.array([6 * share, 3 * (1 - share)])
        return -np.log(y).sum() if alpha == 1 else np.log((y ** (1 - alpha)).sum())

    share = minimize_scalar(loss, bounds=(0.1, 0.9), method="bounded", options={"xatol": 1e-9}).x
    errors = np.linalg.norm(long_run(40, alpha=alpha) - [6 * share, 3 * (1 - share)], axis=1)
    assert (errors * np.arange(1, 41) <= np.hypot(6, 3)).all()  # the length of the face


def test_a_larger_alpha_trades_throughput_for_fairness():
    rates = np.array([long_run(24, alpha=alpha)[-1] for alpha in (0, 0.5, 1, 100)])
    assert rates[0].tolist() == [6, 0]
    assert (np.diff(rates.sum(axis=1)) < 0).all()
    assert (np.diff(rates.min(axis=1)) > 0).all()
    assert rates[-1].tolist() == [2, 2]


@pytest.mark.parametrize(("discount", "rounds_owed"), [(0, 20), (0.5, 2)])
def test_discounting_shortens_a_newcomers_claim(discount, rounds_owed):
    policy, alone = mobius(discount=discount), round_in_plane([(10, 0)] * 6, [0] * 6, service=13)
    for number in range(10):
        policy.decide(replace(alone, time=1000 * number))
    served = (policy.decide(two_districts(1000 * n)).routes[0] for n in range(10, 40))
    assert abs(next(n for n, route in enumerate(served) if min(route) < 6) - rounds_owed) <= 1


def test_a_customer_with_nothing_in_reach_is_left_out():
    round_ = round_in_plane([(10, 0), (-10, 0), (900, 0)], [0, 1, 2])
    decision = mobius().decide(round_)
    assert sorted(decision.routes[0]) == [0, 1]
    assert all(point["weights"][2] == 0 for point in decision.log["points"])


@pytest.mark.parametrize("seed", range(8))
def test_the_router_finds_the_best_weighted_schedule(seed):
    chance = random.Random(seed)
    round_ = clustered_round(chance, 3, 3, vehicles=1 + seed % 2)
    weights = np.array([chance.uniform(0.2, 1) for _ in range(3)])
    schedule = Router(round_, 0).solve(weights[round_.problem.tasks["customer"]])
    assert round_.keeps_promises(schedule)
    best = (all_allocations(round_) @ weights).max()
    assert round_.allocation(schedule) @ weights == pytest.approx(best)


@pytest.mark.parametrize("seed", range(20))
def test_greedy_filling_is_sound_and_leaves_no_gap(seed):
    chance = random.Random(seed)
    round_ = clustered_round(chance, 3, 4, vehicles=3)
    tasks = round_.problem.tasks
    tasks["latest"], tasks["seats"] = [chance.randint(20, 99) for _ in tasks], tasks["customer"]
    round_.problem.vehicles["seats"], round_.problem.vehicles["room"] = [0, 1, 2], [9, 3, 9]
    prizes = np.array([chance.random() for _ in tasks])
    schedule = filled(round_, round_.carried, fixed_gains(prizes))
    assert round_.keeps_promises(schedule)
    assert sum(map(len, schedule)) == round_.included(schedule).sum() > 0
    for task in np.flatnonzero(~round_.included(schedule)):  # nothing more fits anywhere
        for vehicle, route in enumerate(schedule):
            tries = ([*route[:at], task, *route[at:]] for at in range(len(route) + 1))
            assert not any(round_.allows(vehicle, each) for each in tries)
