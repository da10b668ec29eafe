"""Tunes the controllers for one fleet, judges all four, and works out the bound."""

import logging
from typing import Any, NamedTuple

import numpy as np

from fleet.api.running import Progress
from fleet.inputs.rates import Rates
from fleet.studies.balancing.clock import Clock
from fleet.studies.balancing.control import EVENT, KINDS, NONE, STATIC, TIME, Control
from fleet.studies.balancing.estimation import affordable_seconds
from fleet.studies.balancing.fluid import Shares, lower_bound, papers_bound
from fleet.studies.balancing.judging import BATCHES, CONFIDENCE, SETTLING, judge
from fleet.studies.balancing.tuning import tune
from specs.errors import InputError

log = logging.getLogger("fleet")

WORK = 30e9  # in the units of `work_of`
_SHARES = {TIME: 0.13, EVENT: 0.6}  # judging gets the rest
# For each vehicle and region. With fewer, a path may not forget how it began.
_LEAST_REQUESTS = 5
_FEWEST_IN_A_BATCH = 10


class Comparison(NamedTuple):
    results: dict[str, dict[str, Any]]
    tuning: dict[str, list[dict[str, Any]]]
    judging: dict[str, Any]


def compared(
    rates: Rates, vehicles: int, weight: float, seed: int, progress: Progress
) -> Comparison:
    clock, controls, tuning = Clock(rates, vehicles), [Control(NONE), Control(STATIC)], {}
    seconds = _batch_seconds(clock)
    for kind, share in _SHARES.items():
        progress.stage(f"Tuning the {KINDS[kind]}-driven controller", 100)
        history = tune(clock, kind, weight, seed, share * WORK, progress.done)
        controls.append(history[-1].control)
        tuning[KINDS[kind]] = [
            {"cost": round(cost, 6), **_parameters(control, clock)} for control, cost in history
        ]
    progress.stage("Judging on fresh seeds", SETTLING + BATCHES)
    verdicts = judge(clock, controls, weight, seed, seconds, progress.done)
    results = {
        KINDS[control.kind]: verdict | _parameters(control, clock)
        for control, verdict in zip(controls, verdicts, strict=True)
    }
    results["bound"] = _figures(lower_bound(rates, vehicles, weight), weight)
    results["bound"]["paper"] = _figures(papers_bound(rates, vehicles, weight), weight)
    settling = SETTLING * seconds * rates.per_second.sum() / (vehicles * len(rates.regions))
    # Spare vehicles that are still being used up can make a controller seem to beat the bound.
    lowest = min(verdict["intervals"]["cost"][1] for verdict in verdicts)
    if settling < _LEAST_REQUESTS or lowest < results["bound"]["cost"]:
        log.warning(
            "the paths may be too short for this fleet to settle, so the figures may be off by "
            "more than their intervals. That comes of a very large fleet, of many regions, or of "
            "trips that are far shorter than the rest."
        )
    hours = round(seconds / 3600, 3)
    judging = {"batches": BATCHES, "hours": hours, "confidence": CONFIDENCE}
    return Comparison(results, tuning, judging)


def _batch_seconds(clock: Clock) -> float:
    work = (1 - sum(_SHARES.values())) * WORK / (SETTLING + BATCHES)
    seconds = affordable_seconds(clock, len(KINDS), work)
    if seconds * clock.rates.per_second.sum() < _FEWEST_IN_A_BATCH:
        raise InputError(
            f"{clock.rates.per_hour.sum():,g} requests an hour are too rare to simulate beside "
            f"{clock.vehicles:,} vehicles and trips as short as {clock.quickest:g} s. Give fewer "
            "--vehicles, and check that rates are by the hour and times in seconds."
        )
    return seconds


def _figures(shares: Shares, weight: float) -> dict[str, Any]:
    figures = shares._asdict() | {"cost": shares.cost(weight)}
    return {name: round(value, 6) for name, value in figures.items()}


def _parameters(control: Control, clock: Clock) -> dict[str, Any]:
    names = clock.rates.regions
    if control.kind == NONE:
        return {}
    if control.kind == STATIC:
        moves = [
            {
                "from": names[a],
                "to": names[b],
                "per_hour": round(3600 * clock.static[a, b].item(), 6),
            }
            for a, b in np.argwhere(clock.static)
        ]
        return {"moves": moves}
    return {"levels": dict(zip(names, control.levels, strict=True)), "trigger": control.trigger}
