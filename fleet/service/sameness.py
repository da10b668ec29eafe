"""What cannot change when a state is carried on: its plans and its history rest on it."""

import logging
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fleet.service.setup import Setup
from fleet.settings import flag_of
from specs.errors import InputError
from specs.roads.edge_times import EdgeTimes
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

_FIXED = ("policy", "pool", "return_every", "time_of_day", "noise")


def as_begun(folder: Path, begun: Setup, now: Setup, first_format: int) -> Setup:
    """`now`, once it is seen to fit the state in `folder`."""
    if not _same_map(begun.roadmap, now.roadmap):
        raise InputError(
            f"{folder} was begun on a different map. Give --network {folder / 'network'}, "
            "or a new --state."
        )
    if first_format == 1 and now.roadmap.edge_times and now.settings.edge_times is None:
        log.warning(
            "%s was begun before the network's times by the hour were read, and goes on without "
            "them. To use them, give a new --state.",
            folder,
        )
        now = replace(now, roadmap=copy(now.roadmap))
        now.roadmap.edge_times = None
    _check_settings(folder, begun, now)
    _check_times(folder, "edge_times", begun.roadmap.edge_times, now.roadmap.edge_times)
    _check_times(folder, "actual_times", begun.actual_times, now.actual_times)
    return now


def _same_map(one: RoadMap, other: RoadMap) -> bool:
    """No plan depends on the roads' lengths, so those may differ."""
    arrays = [
        (m.lat_lon, m.stop_only, m.out.first, m.out.far_end, m.out.seconds) for m in (one, other)
    ]
    same_names = (one.ids, one.places) == (other.ids, other.places)
    return same_names and all(map(np.array_equal, *arrays))


def _check_settings(folder: Path, begun: Setup, now: Setup) -> None:
    def meant(setup: Setup) -> dict[str, Any]:
        return setup.settings.record() | {"time_of_day": setup.settings.second_of_day}

    before, after = meant(begun), meant(now)
    for name in (*_FIXED, "seed") if begun.settings.noise else _FIXED:
        if before[name] != after[name]:
            flag, value = flag_of(name), begun.settings.record()[name]
            began = f"with {flag} {value}" if before[name] or name == "seed" else f"without {flag}"
            raise InputError(f"{folder} was begun {began}. Keep that, or give a new --state.")


def _check_times(folder: Path, name: str, begun: EdgeTimes | None, now: EdgeTimes | None) -> None:
    before, after = (
        np.stack([times.road, times.start, times.seconds]) if times else np.zeros((3, 0))
        for times in (begun, now)
    )
    if np.array_equal(before, after):
        return
    flag = flag_of(name)
    if not before.size:
        source = ", which the network's folder can also hold" * (name == "edge_times")
        raise InputError(
            f"{folder} was begun without {flag}{source}. Keep that, or give a new --state."
        )
    kept = folder / ("network" if name == "edge_times" else "") / f"{name}.csv"
    raise InputError(
        f"{folder} was begun with {'other ' * bool(now)}{flag}. "
        f"Give {flag} {kept}, or a new --state."
    )
