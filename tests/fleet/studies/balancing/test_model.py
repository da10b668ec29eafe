from itertools import product

import numpy as np
import pytest

from fleet.inputs.rates import read_rates
from fleet.studies.balancing.clock import Clock
from fleet.studies.balancing.control import EVENT, NONE, STATIC, TIME, Control
from fleet.studies.balancing.estimation import estimate
from fleet.studies.balancing.fluid import lower_bound, papers_bound, resting_shares, static_rates
from fleet.studies.balancing.judging import judge
from fleet.studies.balancing.path import at_rest, follow, new_path
from fleet.studies.balancing.tuning import tune
from tests.support.queues import PlainPath, commute, mean_value_analysis, random_rates, rates_of

HOUR = 3600
CONTROLS = [
    Control(NONE),
    Control(STATIC),
    Control(TIME, (8, 8, 8, 8), 500),
    Control(TIME, (3, 9, 5, 7), 15),
    Control(EVENT, (9, 4, 7, 6), 0),
    Control(EVENT, (12, 7, 9, 10), 4),
]


def quietly(_):
    pass


@pytest.mark.parametrize(("seed", "regions", "vehicles"), [(1, 2, 3), (2, 4, 40), (3, 9, 70)])
def test_the_simulator_agrees_with_mean_value_analysis(seed, regions, vehicles):
    clock = Clock(random_rates(seed, regions), vehicles)
    found = estimate(clock, CONTROLS[:2], [seed], 12_000 * HOUR)
    for each, orders in zip(found, (0 * clock.static, clock.static), strict=True):
        exact = mean_value_analysis(clock.rates, orders, vehicles)
        assert each.shares == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize("control", CONTROLS)
def test_the_kernel_does_what_the_plain_equations_do(control):
    clock = Clock(random_rates(2, 4), 40)
    start = at_rest(np.ones(4), 40)
    fast = new_path(clock.rates, control, start)
    plain = PlainPath(clock.rates, control, start.vehicles["region"].tolist())
    for ticks in clock.ticks(np.random.default_rng(0), 12 * HOUR):
        follow(fast, ticks)
        plain.follow(ticks)
    assert fast.tally.rejected == plain.rejected > 0
    assert fast.tally.empty_seconds == pytest.approx(plain.empty_seconds)
    assert (plain.empty_seconds > 0) == (control.kind != NONE)
    assert fast.regions["idle"].tolist() == list(map(len, plain.idle))


def test_a_concurrent_estimate_equals_a_separate_simulation():
    clock = Clock(random_rates(2, 4), 40)
    together = [each.shares for each in estimate(clock, CONTROLS, [7], 100 * HOUR)]
    assert together == [estimate(clock, [each], [7], 100 * HOUR)[0].shares for each in CONTROLS]
    assert len(set(together)) == len(CONTROLS)


def test_the_intervals_mostly_hold_the_exact_answer():
    clock = Clock(random_rates(4, 3), 10)
    exact = mean_value_analysis(clock.rates, clock.static, 10)[0]
    verdicts = [judge(clock, [Control(STATIC)], 1, s, 20 * HOUR, quietly)[0] for s in range(30)]
    intervals = np.array([verdict["intervals"]["cost"] for verdict in verdicts])
    assert ((intervals[:, 0] < exact) & (exact < intervals[:, 1])).sum() >= 26
    spread = np.std([verdict["cost"] for verdict in verdicts])
    assert np.diff(intervals).mean() / 2 == pytest.approx(2.09 * spread, rel=0.35)


def test_a_large_fleet_is_judged_after_it_has_settled():
    # Vehicles pile up in b at 20 an hour. While a had some left, nobody would be rejected.
    (verdict,) = judge(Clock(commute(), 2000), [Control(NONE)], 1, 0, 5 * HOUR, quietly)
    assert verdict["rejected"] == pytest.approx(0.5, abs=0.03)


def test_where_an_uncontrolled_fleet_piles_up():
    assert resting_shares(commute(), 100) == pytest.approx([0, 1])
    # c and d have 120 of the 160 requests, and trade them evenly among themselves.
    apart = rates_of([[0, 30, 0, 0], [10, 0, 0, 0], [0, 0, 0, 60], [0, 0, 60, 0]], np.ones((4, 4)))
    assert resting_shares(apart, 100) == pytest.approx([0, 1 / 4, 3 / 8, 3 / 8])


def test_static_control_sends_the_surplus_back():
    assert static_rates(commute()) * HOUR == pytest.approx(np.array([[0, 0], [20, 0]]))


def test_the_bounds_of_a_commute():
    # 20 empty moves an hour of 0.1 h each keep 2 of 10 vehicles busy.
    for bound in lower_bound, papers_bound:
        assert bound(commute(), 10, 0.5) == pytest.approx((0, 0.2))
        assert bound(commute(), 10, 0.2) == pytest.approx((0.5, 0))  # 0.2 * 0.5 < 0.8 * 0.2
    # 3 vehicles: the 10 round trips take 2, and the third carries 5 more and comes back empty.
    assert lower_bound(commute(), 3, 1) == pytest.approx((15 / 40, 0.5 / 3))
    assert lower_bound(commute(), 1000, 1) == pytest.approx((0, 0.002))


def test_even_demand_costs_nothing_at_the_bound():
    even = rates_of([[5, 5], [5, 5]], [[60, 60], [60, 60]])
    assert lower_bound(even, 9, 0.5) == pytest.approx((0, 0)) == papers_bound(even, 9, 0.5)


@pytest.mark.parametrize(
    ("seed", "vehicles", "weight"), [(1, 10, 0.5), (2, 60, 0.2), (3, 200, 0.9)]
)
def test_the_bounds_lie_below_the_exact_costs(seed, vehicles, weight):
    rates = random_rates(seed, 5)
    papers, ours = (f(rates, vehicles, weight).cost(weight) for f in (papers_bound, lower_bound))
    assert 0 < papers <= ours + 1e-9
    for share in 0, 0.5, 1:
        rejected, empty = mean_value_analysis(rates, share * static_rates(rates), vehicles)
        assert ours <= weight * rejected + (1 - weight) * empty + 1e-9


def test_tuning_finds_what_trying_everything_finds():
    clock = Clock(commute(), 10)
    tuned = tune(clock, EVENT, 0.7, 0, 5e8, quietly)[-1].control
    pairs = [pair for pair in product(range(11), repeat=2) if sum(pair) <= 10]
    everything = [Control(EVENT, pair, trigger) for pair in pairs for trigger in range(4)]
    found = estimate(clock, [tuned, *everything], [1], 2_000 * HOUR)
    costs = [each.shares.cost(0.7) for each in found]
    assert costs[0] <= min(costs) + 0.003 < np.median(costs)


def test_manhattans_six_regions(data):
    rates = read_rates(data / "manhattan" / "six-regions.csv")
    for vehicles, *exact, bound, time, event in (
        (75, 0.1778, 0.1116, 0.0417, 0.099, 0.094),
        (100, 0.1767, 0.0740, 0.0312, 0.051, 0.048),
    ):
        clock = Clock(rates, vehicles)
        works = (TIME, 1e9), (EVENT, 4e9)
        tuned = [tune(clock, kind, 0.5, 0, work, quietly)[-1].control for kind, work in works]
        found = estimate(clock, [*CONTROLS[:2], *tuned], [9], 10_000 * HOUR)
        costs = [each.shares.cost(0.5) for each in found]
        assert costs[:2] == pytest.approx(exact, abs=0.003)
        assert costs[2] <= time and costs[3] <= event
        assert lower_bound(rates, vehicles, 0.5).cost(0.5) == pytest.approx(bound, abs=1e-4)
