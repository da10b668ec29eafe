"""Reads one request, from a file's row or a client's JSON, and checks it against the map."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from fleet.inputs.formulas import Goal
from fleet.inputs.numbers import NUMBER, as_id
from fleet.inputs.snapping import Snapper, lat_lon_in
from fleet.inputs.table import Row
from fleet.inputs.zones import Zones
from fleet.settings import Settings
from specs.formula.words import read_goal
from specs.request import MAX_DURATION, MAX_SEATS, Reason, Request
from specs.roads.roadmap import RoadMap

Point = tuple[float, float] | tuple[None, None]


@dataclass(frozen=True)
class RequestReader:
    """Taxi `records` are all trips, however incomplete: a missing end is off the map."""

    roadmap: RoadMap
    settings: Settings
    snapper: Snapper
    zones: Zones | None = None
    records: bool = False

    def request(
        self, row: Row, check: Callable[[Row, Goal], None], stamp: Callable[[Row], tuple[int, str]]
    ) -> Request:
        """`check` may refuse a formula, and `stamp` gives the row's time and id."""
        start, end = (point_in(row, each, self.records) for each in ("pickup", "dropoff"))
        settings = self.settings
        pickup = self._place(row, "pickup", start, None)
        dropoff = self._place(row, "dropoff", end, pickup)
        if spec := row.text("spec"):
            if dropoff or end[0] is not None:
                raise row.error("spec", "give a dropoff or a spec, not both; `F X` ends at X.")
            spec = row.parsed("spec", lambda typed: self._goal(row, typed, pickup, check))
        terms = (
            seats_in(row, self.records),
            math.floor(row.number("max_wait", 0, MAX_DURATION, settings.max_wait)),
            math.floor(row.number("max_delay", 0, MAX_DURATION, settings.max_delay)),
            math.ceil(row.number("dwell", 0, MAX_DURATION, default=0)),
        )
        # This remembers the row, so it comes last: a skipped row must leave no trace.
        time, name = stamp(row)
        return Request(
            *(name, time, pickup or "", dropoff or "", spec, *terms),
            customer=row.text("customer"),
            off_map=pickup is None or dropoff is None,
            coordinates=() if start[0] is None and end[0] is None else (*start, *end),
        )

    def _goal(
        self, row: Row, typed: str, pickup: str | None, check: Callable[[Row, Goal], None]
    ) -> str:
        text, formula = read_goal(typed, self.roadmap)
        check(row, Goal(typed, text, formula, self.roadmap.node_of(pickup) if pickup else None))
        return text

    def _place(self, row: Row, end: str, point: Point, other_than: str | None) -> str | None:
        """A node id or place name; empty if there is no drop-off, and None if off the map."""
        roadmap = self.roadmap
        if name := row.text(end):
            name = name if name in roadmap else as_id(name)
            if name not in roadmap.index:
                row.parsed(
                    end,
                    lambda _: roadmap.node_of(name) if end == "pickup" else roadmap.nodes_of(name),
                )
            return name
        if point[0] is not None:
            return self.snapper.nearest(*point)
        if self.zones and (zone := row.text(f"{end}_zone")):
            return self.zones.node_in(zone, f"{row.ordinal} {end}", other_than)
        # A run folder's requests can be run again, also those whose ends it could not place.
        if self.records or row.text("reason") == Reason.OFF_MAP:
            return None
        return row.required(end) if end == "pickup" else ""


def seats_in(row: Row, records: bool) -> int:
    """A taxi's record may count no passengers."""
    return max(1, row.whole("seats", 0 if records else 1, MAX_SEATS, default=1))


def point_in(row: Row, end: str, records: bool) -> Point:
    """A taxi's record may have a point that is missing, or nowhere on Earth."""
    lat, lon = f"{end}_lat", f"{end}_lon"
    texts = row.text(lat).replace(",", "."), row.text(lon).replace(",", ".")
    if not records:
        return lat_lon_in(row, lat, lon) if any(texts) else (None, None)
    if all(map(NUMBER.fullmatch, texts)):
        point = float(texts[0]), float(texts[1])
        if abs(point[0]) <= 90 and abs(point[1]) <= 180:
            return point
    return None, None
