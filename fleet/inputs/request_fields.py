"""Reads requests, from a file's rows or a client's JSON, and checks them against the map."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any, NamedTuple

from fleet.inputs.batch import Batch
from fleet.inputs.formulas import Goal
from fleet.inputs.numbers import NUMBER, as_id
from fleet.inputs.row import Row
from fleet.inputs.snapping import Point, Snapper, lat_lon_in, points_in
from fleet.inputs.zones import Zones
from fleet.settings import Settings
from specs.formula.syntax import Formula, shape_of
from specs.formula.words import read_goal
from specs.request import MAX_DURATION, MAX_SEATS, Reason, Request
from specs.roads.roadmap import RoadMap

Points = list[Point | None]


class Conventions(NamedTuple):
    """What the gaps in a file mean. By default they mean what they do in a JSON body."""

    lenient: bool = False  # a point that is nowhere on Earth is no point, and no error
    may_count_none: bool = False  # no passengers then take one seat
    may_lack_pickup: bool = False  # it is then off the map, and no error
    # Whether a row with no goal and no dwell is a trip whose end is missing, and not a task.
    lacks_end: Callable[[Row], bool] = lambda _: False


class Fields(NamedTuple):
    """A batch of requests, but for their ids and times."""

    columns: list[list[Any]]  # in the order of `Request`
    goals: dict[int, Goal]  # by row
    without_end: int


@dataclass(frozen=True, eq=False)
class RequestReader:
    roadmap: RoadMap
    settings: Settings
    snapper: Snapper
    zones: Zones | None = None
    conventions: Conventions = Conventions()  # noqa: RUF009

    def fields(self, batch: Batch, check: Callable[[str], object]) -> Fields:
        """`check` tries the shape of a formula."""
        starts, ends = (points_of(batch, end, self.conventions) for end in ("pickup", "dropoff"))
        pickups = self._places(batch, "pickup", starts, [None] * len(batch))
        dropoffs = self._places(batch, "dropoff", ends, pickups)
        specs, goals = batch.texts("spec"), {}
        for at in (at for at, spec in enumerate(specs) if spec) if any(specs) else ():
            if dropoffs[at] != "" or (ends and ends[at]):
                raise batch.row(at).error(
                    "spec", "give a dropoff or a spec, not both; `F X` ends at X."
                )
            text, formula = batch.part(slice(at, at + 1)).each(self._goal_in, "spec")[0]
            batch.row(at).parsed("spec", lambda _: check(shape_of(formula)))  # noqa: B023
            node = self.roadmap.node_of(pickup) if (pickup := pickups[at]) else None
            goals[at], specs[at] = Goal(specs[at], text, formula, node), text
        without_end = self._mark_missing(batch, pickups, dropoffs, specs)
        terms = [
            batch.each(self._term_in, name) for name in ("seats", "max_wait", "max_delay", "dwell")
        ]
        off_map = [False] * len(batch)
        if None in pickups or None in dropoffs:
            off_map = [None in pair for pair in zip(pickups, dropoffs, strict=True)]
            pickups, dropoffs = [name or "" for name in pickups], [name or "" for name in dropoffs]
        rest = batch.texts("customer"), off_map, _coordinates(starts, ends, len(batch))
        return Fields([pickups, dropoffs, specs, *terms, *rest], goals, without_end)

    def _places(
        self, batch: Batch, end: str, points: Points | None, other_than: list[str | None]
    ) -> list[str | None]:
        """Node ids or place names; empty where none is given, and None if off the map."""
        names: list[str | None] = list(batch.each(self._place_in, end))
        if points:
            nearest = self.snapper.nearest(points)
            names = [
                name or (node if point else "")
                for name, node, point in zip(names, nearest, points, strict=True)
            ]
        if self.zones and batch.has(f"{end}_zone"):
            for at, zone in enumerate(batch.texts(f"{end}_zone")):
                if zone and names[at] == "":
                    draw = f"{batch.ordinals[at]} {end}"
                    names[at] = self.zones.node_in(zone, draw, other_than[at])
        return names

    def _mark_missing(
        self, batch: Batch, pickups: list[str | None], dropoffs: list[str | None], specs: list[str]
    ) -> int:
        """Put the ends that are missing off the map. Returns how many requests that makes."""
        count, conventions = 0, self.conventions
        for at in range(len(batch)) if "" in pickups or "" in dropoffs else ():
            has_goal = specs[at] or dropoffs[at] != ""
            if has_goal and pickups[at] != "":
                continue
            row, was_placed = batch.row(at), None not in (pickups[at], dropoffs[at])
            # A run folder's requests can be run again, also those whose ends it could not place.
            was_off_map = row.text("reason") == Reason.OFF_MAP
            if pickups[at] == "":
                pickups[at] = (
                    None if conventions.may_lack_pickup or was_off_map else row.required("pickup")
                )
            if not has_goal and (
                was_off_map or (not row.text("dwell") and conventions.lacks_end(row))
            ):
                dropoffs[at] = None
            count += was_placed and not was_off_map and None in (pickups[at], dropoffs[at])
        return count

    def _place_in(self, row: Row, end: str) -> str:
        roadmap, name = self.roadmap, row.text(end)
        name = name if name in roadmap else as_id(name)
        if name and name not in roadmap.index:
            row.parsed(
                end, lambda _: (roadmap.node_of if end == "pickup" else roadmap.nodes_of)(name)
            )
        return name

    def _goal_in(self, row: Row, column: str) -> tuple[str, Formula]:
        return row.parsed(column, partial(read_goal, roadmap=self.roadmap))

    def _term_in(self, row: Row, column: str) -> int:
        if column == "seats":
            return seats_in(row, self.conventions)
        if column == "dwell":
            return math.ceil(row.number(column, 0, MAX_DURATION, default=0))
        return math.floor(row.number(column, 0, MAX_DURATION, getattr(self.settings, column)))


def requests_of(ids: list[str], times: list[int], columns: list[list[Any]]) -> list[Request]:
    return list(map(tuple.__new__, repeat(Request), zip(ids, times, *columns, strict=True)))


def seats_in(row: Row, conventions: Conventions) -> int:
    return max(1, row.whole("seats", int(not conventions.may_count_none), MAX_SEATS, default=1))


def points_of(batch: Batch, end: str, conventions: Conventions) -> Points | None:
    """None if there are no such columns."""
    lat, lon = f"{end}_lat", f"{end}_lon"
    if not (batch.has(lat) or batch.has(lon)):
        return None
    return points_in(batch, lat, lon, _any_point_in if conventions.lenient else _point_in)


def _point_in(row: Row, lat: str, lon: str) -> Point | None:
    return lat_lon_in(row, lat, lon) if row.text(lat) or row.text(lon) else None


def _any_point_in(row: Row, lat: str, lon: str) -> Point | None:
    texts = row.text(lat).replace(",", "."), row.text(lon).replace(",", ".")
    if all(map(NUMBER.fullmatch, texts)):
        point = float(texts[0]), float(texts[1])
        if abs(point[0]) <= 90 and abs(point[1]) <= 180:
            return point
    return None


def _coordinates(starts: Points | None, ends: Points | None, count: int) -> list[Any]:
    if not (starts or ends):
        return [()] * count
    pairs, unknown = zip(starts or repeat(None), ends or repeat(None), strict=False), (None, None)
    return [(start or unknown) + (end or unknown) if start or end else () for start, end in pairs]
