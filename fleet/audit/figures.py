"""Checks the figures in vehicles.csv and summary.json against the rides and the moves."""

import math
from collections import Counter
from typing import Any

import numpy as np

from fleet.audit.goals import Goals
from fleet.audit.record import BrokenPromise, Record, forbid
from fleet.audit.rides import Rides
from fleet.audit.tracks import Tracks
from specs.roads.roadmap import Longs


def check_figures(record: Record, goals: Goals, tracks: Tracks, rides: Rides) -> None:
    asked, direct = record.requests["time"][rides.row], goals.direct[rides.row]
    _check_earnings(record, rides, "utility", rides.completed - rides.picked_up)
    _check_earnings(record, rides, "fare_seconds", direct)
    customers, reasons = record.requests.words("customer"), record.requests.words("reason")
    served = Counter(customers[row] for row in rides.row)
    rejected = np.flatnonzero(record.requests.equals("status", "rejected"))
    expected: dict[str, Any] = {
        "requests": len(record.requests),
        "served": len(rides.row),
        "rejected": len(rejected),
        "reasons": dict(Counter(reasons[row] for row in rejected)),
        "vehicles": len(record.vehicles),
        "mean_wait": float(np.mean(rides.picked_up - asked)) if len(asked) else None,
        "mean_delay": float(np.mean(rides.completed - asked - direct)) if len(asked) else None,
        **_spread("utility", record.vehicles["utility"]),
        **_spread("fare", record.vehicles["fare_seconds"]),
        "drive_seconds": int(np.sum(record.moves["arrive"] - record.moves["depart"])),
        "empty_seconds": _empty_seconds(tracks, rides),
        "customers": {
            name: {"requests": count, "served": served[name]}
            for name, count in Counter(filter(None, customers)).items()
        },
    }
    if "customer_jain" in record.summary:
        counts = np.array([served[name] for name in set(customers)])
        spread = np.var(counts) / np.mean(counts) ** 2 if counts.any() else None
        expected["customer_jain"] = None if spread is None else float(1 / (1 + spread))
    for name, value in expected.items():
        stated = record.summary.get(name, "missing")
        if isinstance(value, float) and isinstance(stated, int | float):
            stated = value if math.isclose(stated, value, abs_tol=1e-5) else stated
        if stated != value:
            raise BrokenPromise("summary", f"{name} is {stated}, but the run gives {value}.")


def _check_earnings(record: Record, rides: Rides, name: str, seconds: Longs) -> None:
    earned, stated = np.zeros(len(record.vehicles), np.int64), record.vehicles[name]
    np.add.at(earned, rides.vehicle, rides.seats * seconds)
    forbid(
        earned != stated,
        name,
        lambda row: f"{record.vehicle(row)} lists {stated[row]}, but its rides give {earned[row]}.",
    )


def _spread(name: str, earnings: Longs) -> dict[str, Any]:
    lorenz = np.cumsum(np.sort(earnings), dtype=float)
    gini = 1 - (2 * lorenz.sum() / lorenz[-1] - 1) / len(lorenz) if lorenz[-1] else 0
    figures = {"min": earnings.min(), "mean": earnings.mean(), "std": earnings.std(), "gini": gini}
    return {f"{name}_{figure}": float(value) for figure, value in figures.items()}


def _empty_seconds(tracks: Tracks, rides: Rides) -> int:
    visits = len(tracks.node)
    aboard = np.cumsum(
        np.bincount(rides.first, minlength=visits) - np.bincount(rides.last, minlength=visits)
    )
    empty = (aboard[:-1] == 0) & (tracks.vehicle[:-1] == tracks.vehicle[1:])
    return int(np.sum((tracks.arrive[1:] - tracks.depart[:-1])[empty]))
