"""Reads a file of requests, and checks each against the map."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from fleet.inputs.snapping import Snapper
from fleet.inputs.table import Row, Table, UniqueIds
from fleet.inputs.times import Times
from fleet.settings import Settings
from specs.formula.parser import parse
from specs.formula.syntax import shape_of
from specs.formula.trial import Trial
from specs.request import MAX_DURATION, MAX_SEATS, Request
from specs.roadmap import RoadMap

log = logging.getLogger("fleet")

COLUMNS = (
    *("id", "time", "pickup", "dropoff", "spec"),
    *("seats", "max_wait", "max_delay", "dwell", "customer"),
)
COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
# A run folder adds these, and its requests.csv can be run again.
OUTCOMES = (
    *("status", "reason", "vehicle"),
    *("assigned_at", "picked_up_at", "completed_at", "direct_seconds"),
)


@dataclass(frozen=True)
class Demand:
    requests: list[Request]  # in the file's order
    skipped: int = 0
    origin: datetime | None = None  # the date and time of second 0, if the file has dates


def read_requests(path: Path, roadmap: RoadMap, settings: Settings) -> Demand:
    table = Table(path, ("time",), (*COLUMNS, *COORDINATES, *OUTCOMES))
    for end in ("pickup", "dropoff"):
        pair = f"{end}_lat", f"{end}_lon"
        if any(column in table.columns for column in pair):
            table.require(pair)
    if "pickup_lat" not in table.columns:
        table.require(["pickup"])
    table.warn_of_unknown_columns([*COLUMNS, *COORDINATES])
    ids, times, reader = UniqueIds(), Times(), RequestReader(roadmap, settings)
    reader.has_coordinates = any(column in table.columns for column in COORDINATES)

    def stamp(row: Row) -> tuple[int, str]:
        return times.read(row), ids.claim(row) if row.text("id") else ""

    with Trial() as trial:
        rows = table.read(
            lambda row: reader.request(row, trial.check, stamp), settings.skip_bad_rows
        )
        requests = list(rows)
    if offset := times.offset:
        requests = [replace(request, time=request.time - offset) for request in requests]
    for at, request in enumerate(requests):
        if not request.id:
            name = f"r{at}"
            while name in ids.lines:
                name += "_"
            requests[at] = replace(request, id=name)
    if not requests:
        log.warning("%s has no requests.", path)
    return Demand(requests, table.skipped, times.origin)


class RequestReader:
    has_coordinates = True  # whether rows may have any

    def __init__(self, roadmap: RoadMap, settings: Settings) -> None:
        self._map, self._settings = roadmap, settings
        self._snapper = Snapper(roadmap, settings.snap)

    def request(
        self, row: Row, check: Callable[[str], object], stamp: Callable[[Row], tuple[int, str]]
    ) -> Request:
        """`check` tries the shape of a formula, and `stamp` gives the row's time and id."""
        settings = self._settings
        pickup, dropoff = self._place(row, "pickup"), self._place(row, "dropoff")
        if row.text("spec"):
            if dropoff != "":
                raise row.error("spec", "give a dropoff or a spec, not both; `F X` ends at X.")
            row.parsed("spec", lambda text: check(shape_of(parse(text, self._map))))
        terms = (
            row.whole("seats", 1, MAX_SEATS, default=1),
            math.floor(row.number("max_wait", 0, MAX_DURATION, settings.max_wait)),
            math.floor(row.number("max_delay", 0, MAX_DURATION, settings.max_delay)),
            math.ceil(row.number("dwell", 0, MAX_DURATION, default=0)),
        )
        coordinates = _coordinates(row) if self.has_coordinates else ()
        # This remembers the row, so it comes last: a skipped row must leave no trace.
        time, name = stamp(row)
        return Request(
            *(name, time, pickup or "", dropoff or "", row.text("spec"), *terms),
            customer=row.text("customer"),
            off_map=pickup is None or dropoff is None,
            coordinates=coordinates,
        )

    def _place(self, row: Row, end: str) -> str | None:
        """A node id or place name; empty if there is no drop-off, and None if off the map."""
        if name := row.text(end):
            if name not in self._map.index:
                row.parsed(end, self._map.node_of if end == "pickup" else self._map.nodes_of)
            return name
        lat, lon = f"{end}_lat", f"{end}_lon"
        if row.text(lat) or row.text(lon):
            return self._snapper.nearest(row.number(lat, -90, 90), row.number(lon, -180, 180))
        return row.required(end) if end == "pickup" else ""


def _coordinates(row: Row) -> tuple[float | None, ...]:
    return tuple(row.number(name, -180, 180) if row.text(name) else None for name in COORDINATES)
