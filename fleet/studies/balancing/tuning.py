"""Finds a controller's levels and trigger by local search, each step a concurrent estimation."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fleet.inputs.rates import Floats
from fleet.studies.balancing.clock import Clock
from fleet.studies.balancing.control import EVENT, TIME, Control
from fleet.studies.balancing.estimation import affordable_seconds, estimate, first_state, work_of

_MOST_ITERATIONS = {TIME: 6, EVENT: 24}
# A path that lasts fewer rides than this favours whatever puts its costs off. So a large system
# gets fewer iterations and fewer variations, not shorter paths.
_LEAST_RIDES = 20
_PATHS_PER_ITERATION, _FEWEST_PATHS = 60, 8
_FINALISTS = 4
_LONGEST_PERIOD = 10**9


class Iteration(NamedTuple):
    """`cost` is that of the best control on the iteration's own numbers, so it is a little low."""

    control: Control
    cost: float


def tune(
    clock: Clock, kind: int, weight: float, seed: int, work: float, done: Callable[[int], None]
) -> list[Iteration]:
    """Every iteration's best control. The last is the answer. `done` hears of percents."""
    contest, random = _Contest(clock, kind, weight, seed), np.random.default_rng([seed, kind])
    path_work = work_of(clock, _LEAST_RIDES * clock.rates.mean_ride_seconds)
    count = int(np.clip(work / path_work / _PATHS_PER_ITERATION, 3, _MOST_ITERATIONS[kind]))
    # Late iterations tell small differences apart, so they get the longest paths.
    shares = np.r_[6, np.linspace(1, 3, count - 1)]
    works = work * shares / shares.sum()
    openings = _openings(clock, kind)
    contest.heat([openings[len(openings) // 2]], 0.05 * works[0])  # sets the fleet in motion
    history = [contest.final(contest.heat(openings, 0.65 * works[0]), 0.3 * works[0])]
    widest = max(1.0, clock.vehicles / len(clock.rates.regions) / 8)
    steps = np.rint(np.geomspace(widest, max(1.0, widest / 8), count - 1))
    for step, allowed in zip(steps, works[1:], strict=True):
        done(round(100 * works[: len(history)].sum() / work))
        nominal, room = history[-1].control, max(_FEWEST_PATHS, int(0.6 * allowed / path_work))
        variations = _fitted(_variations(nominal, int(step), random), clock.vehicles)
        costs = contest.heat([nominal, *variations[:room]], 0.6 * allowed)
        leaps = _fitted(_leaps(nominal, costs), clock.vehicles) if kind == EVENT else []
        history.append(contest.final(costs, 0.4 * allowed, [nominal, *leaps]))
    return history


class _Contest:
    """Each estimation has new random numbers, and goes on from where the last winner's ended."""

    def __init__(self, clock: Clock, kind: int, weight: float, seed: int) -> None:
        self._clock, self._weight, self._seed = clock, weight, [seed, kind]
        self._count = 0
        self._state = first_state(clock, kind)

    def heat(self, controls: Iterable[Control], work: float) -> dict[Control, float]:
        distinct = list(dict.fromkeys(controls))
        self._count += 1
        seconds = affordable_seconds(self._clock, len(distinct), work)
        starts = [self._state] * len(distinct)
        found = estimate(self._clock, distinct, [*self._seed, self._count], seconds, starts)
        costs = [each.shares.cost(self._weight) for each in found]
        self._state = found[int(np.argmin(costs))].end
        return dict(zip(distinct, costs, strict=True))

    def final(
        self, heat: dict[Control, float], work: float, seeded: Iterable[Control] = ()
    ) -> Iteration:
        """The best of many is partly the luckiest, so the best few meet again."""
        costs = self.heat([*seeded, *sorted(heat, key=heat.__getitem__)[:_FINALISTS]], work)
        winner = min(costs, key=costs.__getitem__)
        return Iteration(winner, costs[winner])


def _openings(clock: Clock, kind: int) -> list[Control]:
    """A coarse grid: of periods, or of the levels' share of the fleet against the trigger."""
    rates, vehicles, count = clock.rates, clock.vehicles, len(clock.rates.regions)
    ride = rates.mean_ride_seconds
    if kind == TIME:
        even = np.full(count, vehicles // count, float)
        return [_control(kind, even, round(ride * 2.0**power)) for power in range(-4, 8)]
    # A region needs those on their way to it, and a safety stock against its own requests.
    inbound = ((rates.per_second + clock.static) * rates.seconds).sum(axis=0)
    stock = np.sqrt(rates.per_second.sum(axis=1) * ride)
    needs = inbound + stock * max((vehicles - inbound.sum()) / stock.sum(), 1)
    return [
        _control(kind, _shared(round(fill * vehicles), needs), round(slack * np.sqrt(vehicles)))
        for fill in (0, 0.1, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.94, 1)
        for slack in (0, 0.4, 0.8, 1.6)
    ]


def _shared(total: int, needs: Floats) -> Floats:
    levels: Floats = np.diff(np.rint(total * needs.cumsum() / needs.sum()), prepend=0)
    return levels


def _variations(nominal: Control, step: int, random: np.random.Generator) -> Iterator[Control]:
    """All levels, the trigger, and one level at a time; the levels with the trigger and without.

    Higher levels make the trigger fire sooner, so a good step often has to move both.
    """
    kind, levels, trigger = nominal.kind, np.array(nominal.levels, float), nominal.trigger
    if kind == TIME:
        yield from (_control(kind, levels, round(trigger * by)) for by in (0.7, 0.87, 1.15, 1.4))
        return
    for change, share in product((step, -step), (0, 0.25, 0.5)):
        yield _control(kind, levels + change, trigger + round(share * change * len(levels)))
    for change in step, -step:
        yield _control(kind, levels, trigger + change * max(1, len(levels) // 6))
    singles = list(product(np.eye(len(levels)), (step, -step), (0, 1)))
    for at in random.permutation(len(singles)):  # there may be room for only the first few
        one, change, with_trigger = singles[at]
        yield _control(kind, levels + change * one, trigger + change * with_trigger)


def _leaps(nominal: Control, costs: dict[Control, float]) -> Iterator[Control]:
    """Take together the best two variations that gained, the best three, and so on by doubling."""
    better = sorted((c for c in costs if costs[c] < costs[nominal]), key=costs.__getitem__)
    here = np.array([*nominal.levels, nominal.trigger], float)
    gains = np.array([[*control.levels, control.trigger] for control in better])
    for count in 2, 3, 6, 12, 24:
        if count <= len(better):
            leap = here + (gains[:count] - here).sum(axis=0)
            yield _control(nominal.kind, leap[:-1], int(leap[-1]))


def _control(kind: int, levels: Floats, trigger: int) -> Control:
    whole = np.maximum(np.rint(levels), 0).astype(int)
    return Control(
        kind, tuple(whole.tolist()), min(max(trigger, int(kind == TIME)), _LONGEST_PERIOD)
    )


def _fitted(controls: Iterable[Control], vehicles: int) -> list[Control]:
    """Levels that add up to more than the fleet could never be filled."""
    return [control for control in controls if sum(control.levels) <= vehicles]
