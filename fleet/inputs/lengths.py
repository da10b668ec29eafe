"""Reads roads' lengths. They only count kilometres, so a bad one never stops a run."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fleet.inputs.batch import Batch
from fleet.inputs.road_list import RoadList
from fleet.inputs.row import Row
from fleet.wording import counted
from specs.errors import InputError
from specs.roads.roadmap import Floats, RoadMap

log = logging.getLogger("fleet")

MOST_METRES = 10**8
# How long a map's middling road may be, in straight lines. In feet it would be over 3.
_USUAL_DETOUR = 0.8, 2.5


class LengthColumn:
    """An empty cell is NaN. So is a bad one, and those are counted."""

    def __init__(self, column: str) -> None:
        self._column, self._bad, self._first_fault = column, 0, ""

    def read(self, batch: Batch) -> Floats:
        if not batch.has(self._column):
            return np.full(len(batch), math.nan)
        try:
            return np.array(batch.numbers(self._column, 0, MOST_METRES))
        except InputError:
            return np.array([self._metres_in(batch.row(at)) for at in range(len(batch))])

    def warn(self) -> None:
        if self._bad:
            log.warning("%s For %s", self._first_fault, _replaced(self._bad))

    def _metres_in(self, row: Row) -> float:
        try:
            return row.number(self._column, 0, MOST_METRES) if row.text(self._column) else math.nan
        except InputError as error:
            self._bad, self._first_fault = self._bad + 1, self._first_fault or str(error)
            return math.nan


class GraphLengths:
    """Those of a graph's edges: `metres`, or else `length`."""

    def __init__(self, where: object) -> None:
        self._where, self._bad, self._names_unit, self._gave_times = where, 0, False, False

    def of(self, edge: Mapping[str, str], method: str) -> float:
        """NaN if it has none. `method` is what the edge's time came from."""
        self._names_unit |= "metres" in edge
        if not (text := edge.get("metres") or edge.get("length")):
            return math.nan
        self._gave_times |= method not in ("seconds", "travel_time", "weight")
        with suppress(ValueError):
            if 0 <= float(text) <= MOST_METRES:
                return float(text)
        self._bad += 1
        return math.nan

    def checked(self, roads: RoadList, roadmap: RoadMap, is_to_scale: bool = True) -> RoadList:
        if self._bad:
            log.warning("%s: for %s", self._where, _replaced(self._bad))
        if self._names_unit or not is_to_scale:
            return roads
        return in_metres(roads, roadmap, f'{self._where}: its edges\' "length"', self._gave_times)


def _replaced(count: int) -> str:
    return f"{counted(count, 'road')} with a bad length, the straight line is used."


def in_metres(roads: RoadList, roadmap: RoadMap, what: str, is_relied_on: bool) -> RoadList:
    """Checks lengths that name no unit against the coordinates, and drops them if they do not fit.

    Those that times came from, or that a format defines as metres, are relied on all the same.
    """
    straight = roads.straight_metres(roadmap)
    telling = (roads.metres > 0) & (straight > 0)
    if not telling.any():
        return roads
    detour = float(np.median(roads.metres[telling] / straight[telling]))
    if _USUAL_DETOUR[0] <= detour <= _USUAL_DETOUR[1]:
        return roads
    outcome = (
        "It is taken as metres all the same."
        if is_relied_on
        else 'Kilometres are counted on straight lines. If it is in metres, call it "metres".'
    )
    log.warning(
        "%s does not look like metres: it is typically %.3g times the straight line. %s",
        *(what, detour, outcome),
    )
    return roads if is_relied_on else roads._replace(metres=np.full(len(straight), math.nan))
