"""Concurrent estimation: how several controllers fare on the same random numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleet.studies.balancing.clock import Clock
from fleet.studies.balancing.control import STATIC, Control
from fleet.studies.balancing.fluid import Shares, resting_shares
from fleet.studies.balancing.path import State, Tally, at_rest, follow, new_path

WARM_UP = 0.2  # the share of a path that is not counted


class Estimate(NamedTuple):
    shares: Shares
    end: State


def estimate(
    clock: Clock,
    controls: Sequence[Control],
    seed: Sequence[int],
    seconds: float,
    starts: Sequence[State] = (),
) -> list[Estimate]:
    """Follow one path for each control, all by the same ticks. By default they start at rest."""
    starts = starts or [first_state(clock, control.kind) for control in controls]
    paths = [new_path(clock.rates, *each) for each in zip(controls, starts, strict=True)]
    random, counted = np.random.default_rng(seed), (1 - WARM_UP) * seconds
    for span in seconds - counted, counted:
        for path in paths:
            path.tally.requests = path.tally.rejected = path.tally.empty_seconds = 0
        for ticks in clock.ticks(random, span):
            for path in paths:
                follow(path, ticks)
        for path in paths:
            path.tally.timeout -= span  # the clock begins again at 0
    return [Estimate(_shares(path.tally, counted * clock.vehicles), path.state) for path in paths]


def first_state(clock: Clock, kind: int) -> State:
    """Near to where the fleet will settle. Levels are soon filled from any pile of vehicles."""
    rates, vehicles = clock.rates, clock.vehicles
    even = np.ones(len(rates.regions))
    return at_rest(even if kind == STATIC else resting_shares(rates, vehicles), vehicles)


def _shares(tally: Tally, fleet_seconds: float) -> Shares:
    rejected = tally.rejected / max(tally.requests, 1)
    return Shares(rejected, tally.empty_seconds / fleet_seconds)


def work_of(clock: Clock, seconds: float) -> float:
    """What a path takes, in about nanoseconds. It is a formula, so no result depends on a machine.

    The flow's part grows with the number of regions.
    """
    regions, requests = len(clock.rates.regions), float(clock.rates.per_second.sum())
    return seconds * (3 * clock.per_second + (60 + 6 * regions + regions**2 / 5) * requests)


def affordable_seconds(clock: Clock, paths: int, work: float) -> float:
    """How long so many paths can be, after the work of drawing their ticks."""
    return work / (50 * clock.per_second + paths * work_of(clock, 1))
