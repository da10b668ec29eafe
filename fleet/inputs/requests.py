"""Reads requests: ours, FleetPy's, or the trip records of New York's taxis."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime

from fleet.inputs.formulas import FormulaReview
from fleet.inputs.memory import Origin, Rows, origin_of
from fleet.inputs.request_row import RequestReader
from fleet.inputs.snapping import Snapper
from fleet.inputs.table import Row, Table, UniqueIds, table_at
from fleet.inputs.times import Times
from fleet.inputs.zones import Zones
from fleet.settings import Settings
from specs.errors import InputError
from specs.formula.trial import Trial
from specs.request import Request
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")

COLUMNS = (
    *("id", "time", "pickup", "dropoff", "spec"),
    *("seats", "max_wait", "max_delay", "dwell", "customer"),
)
COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
_NEARLY_ALL = 0.8
_SAMPLE = 200


@dataclass(frozen=True)
class Demand:
    requests: list[Request]  # in the file's order
    skipped: int = 0
    origin: datetime | None = None  # the date and time of second 0, if the file has dates
    outside: int = 0  # of the window


def holds_records(table: Table) -> bool:
    """Whether these are a taxi commission's trip records."""
    return "time" in table.columns and "pickupdate" in table.name_of("time")


def read_requests(
    given: Rows, roadmap: RoadMap, settings: Settings, zones: Zones | None = None
) -> Demand:
    path = origin_of(given, "requests", ("time", "pickup"))
    ids, snapper, ordinals = UniqueIds(), Snapper(roadmap, settings.snap), []
    with table_at(path, "requests", ["time"]) as table, Trial() as trial:
        records = holds_records(table)
        _check_header(table, zones)
        if not records:
            table.warn_of_unknown_columns()
        reader, times = (
            RequestReader(roadmap, settings, snapper, zones, records),
            Times(table, records),
        )

        def stamp(row: Row) -> tuple[int, str]:
            time, name = times.read(row), row.text("id") and ids.claim(row, row.text("id"))
            ordinals.append(row.ordinal)
            return time, name

        sieve, formulas = times.sieve(settings.start, settings.end), FormulaReview(roadmap, trial)
        requests = list(
            table.read(
                lambda row: reader.request(row, formulas.check, stamp),
                settings.skip_bad_rows,
                sieve,
            )
        )
    formulas.tell(path)
    offset = times.offset
    for at, request in enumerate(requests):
        if offset or not request.id:
            name = request.id or f"r{ordinals[at]}"
            while not request.id and name in ids.lines:
                name += "_"
            requests[at] = replace(request, id=name, time=request.time - offset)
    if requests:
        times.review([request.time for request in requests])
        _review_places(path, requests, snapper)
    else:
        log.warning(
            "%s has no requests%s.", path, " between --start and --end" * bool(table.outside)
        )
    return Demand(requests, table.skipped, times.origin, table.outside)


def _check_header(table: Table, zones: Zones | None) -> None:
    for end in "pickup", "dropoff":
        pair = f"{end}_lat", f"{end}_lon"
        if any(column in table.columns for column in pair):
            table.require(pair)
        if f"{end}_zone" in table.columns and not (zones or {end, pair[0]} & table.columns.keys()):
            raise table.error("its places are zone ids. Give their shapes with --zones GEOJSON.")
    if not {"pickup_lat", "pickup_zone"} & table.columns.keys():
        table.require(["pickup"])


def _review_places(path: Origin, requests: list[Request], snapper: Snapper) -> None:
    lost = [request for request in requests if request.off_map]
    if len(lost) < _NEARLY_ALL * len(requests):
        return
    sample = [request.coordinates[:2] for request in lost[:: len(lost) // _SAMPLE + 1]]
    points = [(p[0], p[1]) for p in sample if p and p[0] is not None and p[1] is not None]
    fit = sum(
        not snapper.nearest(*point) and bool(snapper.nearest(*point[::-1])) for point in points
    )
    if 4 * fit > len(sample):
        raise InputError(
            f"{path}: its requests are off the map, but would be on it with latitude and longitude "
            "swapped. Swap the columns' names, here or in the map."
        )
    log.warning(
        "%s: %s of its %s requests are off the map. Is this the right map, and is --snap wide "
        "enough? Records with no drop-off count as off the map too.",
        *(path, f"{len(lost):,}", f"{len(requests):,}"),
    )
