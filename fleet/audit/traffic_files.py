"""Reads what a run folder says of its roads, beyond the map."""

import re
from pathlib import Path

import numpy as np

from fleet.audit.record import EMPTY, Record, Sheet
from fleet.audit.traffic import Traffic
from specs.compiled.records import Table, new_table
from specs.errors import InputError
from specs.roads.changes import AS_MAPPED, FOR_GOOD, Closure, NewTime, RoadChanges
from specs.roads.edge_times import EdgeTimes, edge_times_of
from specs.roads.roadmap import MAX_ROAD_SECONDS, Longs, RoadMap

_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?")
_FILES = ("actual_times.csv", "closures.csv", "new_times.csv")


def read_traffic(folder: Path, record: Record) -> Traffic:
    roadmap, settings = record.roadmap, record.summary["settings"]
    if record.summary["format"] == 1:
        return Traffic(roadmap, RoadChanges())
    noise, seed = settings.get("noise", 0), settings.get("seed", 0)
    time_of_day = _second_of_day(str(settings.get("time_of_day") or "00:00"))
    for name, is_sound, kind in (
        ("noise", isinstance(noise, int | float) and 0 <= noise <= 2, "a number from 0 to 2"),
        ("seed", isinstance(seed, int) and 0 <= seed < 2**63, "a whole number in range"),
        ("time_of_day", time_of_day >= 0, "a time of day"),
    ):
        if not is_sound:
            raise InputError(f"{folder / 'summary.json'}: settings.{name} is not {kind}.")
    actual, closures, new_times = paths = [folder / name for name in _FILES]
    changes = RoadChanges(
        _closures(closures, roadmap) if closures.exists() else new_table(Closure, 0),
        _new_times(new_times, roadmap) if new_times.exists() else new_table(NewTime, 0),
    )
    actual_times = _actual_times(actual, roadmap) if actual.exists() else None
    is_certain = not (noise or any(path.exists() for path in paths))
    return Traffic(roadmap, changes, actual_times, time_of_day, noise, seed, is_certain)


def _actual_times(path: Path, roadmap: RoadMap) -> EdgeTimes:
    sheet = Sheet(path, "from to start", "seconds")
    clocks = sheet.words("start")
    seconds_of = {clock: _second_of_day(clock) for clock in set(clocks)}
    start = np.array([seconds_of[clock] for clock in clocks], np.int64)
    sheet.refuse(start < 0, "start", "this is not a time of day")
    _check_seconds(sheet, sheet["seconds"])
    return edge_times_of(len(roadmap.tails), _roads(sheet, roadmap), start, sheet["seconds"])


def _closures(path: Path, roadmap: RoadMap) -> Table[Closure]:
    sheet = Sheet(path, "from to", "time until")
    table = new_table(Closure, len(sheet))
    table["road"], table["time"] = _roads(sheet, roadmap), _times(sheet)
    table["until"] = np.where(sheet["until"] == EMPTY, FOR_GOOD, sheet["until"])
    sheet.refuse(table["until"] < table["time"], "until", "this is before its time")
    return table[np.argsort(table["time"], kind="stable")]


def _new_times(path: Path, roadmap: RoadMap) -> Table[NewTime]:
    sheet = Sheet(path, "from to", "time seconds")
    table, as_mapped = new_table(NewTime, len(sheet)), sheet["seconds"] == EMPTY
    _check_seconds(sheet, np.where(as_mapped, 1, sheet["seconds"]))
    table["road"], table["time"] = _roads(sheet, roadmap), _times(sheet)
    table["seconds"] = np.where(as_mapped, AS_MAPPED, sheet["seconds"])
    return table[np.argsort(table["time"], kind="stable")]


def _roads(sheet: Sheet, roadmap: RoadMap) -> Longs:
    roads = sheet.roads(roadmap)
    sheet.refuse(roads < 0, "to", "the map has no such road")
    return roads


def _times(sheet: Sheet) -> Longs:
    sheet.refuse(sheet["time"] < 0, "time", "empty or negative")
    return sheet["time"]


def _check_seconds(sheet: Sheet, seconds: Longs) -> None:
    sheet.refuse((seconds < 1) | (seconds > MAX_ROAD_SECONDS), "seconds", "empty or out of range")


def _second_of_day(clock: str) -> int:
    """Or -1, if it is no time of day."""
    if not (found := _CLOCK.fullmatch(clock)):
        return -1
    hours, minutes, seconds = map(int, found.groups("0"))
    return 3600 * hours + 60 * minutes + seconds
