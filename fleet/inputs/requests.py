"""Reads a table of requests."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from fleet.inputs.batch import Batch
from fleet.inputs.formulas import FormulaReview
from fleet.inputs.garbage import without_gc
from fleet.inputs.memory import Origin, Rows, origin_of
from fleet.inputs.request_fields import Fields, RequestReader, requests_of
from fleet.inputs.request_header import is_of_new_york, reviewed
from fleet.inputs.row import UniqueIds
from fleet.inputs.snapping import Snapper
from fleet.inputs.table import Table, table_at
from fleet.inputs.times import Read, Times
from fleet.inputs.zones import Zones
from fleet.settings import Settings
from fleet.wording import counted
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
    by_clock: bool = False  # whether the file has dates or times of day, which count from midnight


def read_requests(
    given: Rows, roadmap: RoadMap, settings: Settings, zones: Zones | None = None
) -> Demand:
    path, snapper = (
        origin_of(given, "requests", ("time", "pickup")),
        Snapper(roadmap, settings.snap),
    )
    with table_at(path, "requests", settings.columns) as table, Trial() as trial, without_gc():
        reader = RequestReader(roadmap, settings, snapper, zones, reviewed(table))
        _check_zones(table, zones)
        times, ids, formulas = (
            Times(table, is_of_new_york(table)),
            UniqueIds(),
            FormulaReview(roadmap),
        )

        def read(batch: Batch) -> tuple[Batch, list[str], Read, Fields]:
            fields, stamps, names = (
                reader.fields(batch, trial.check),
                times.read(batch),
                batch.texts("id"),
            )
            batch.claim(ids, names)
            times.keep(stamps)
            return batch, names, stamps, fields

        columns: list[list[Any]] = [[] for _ in Request._fields]
        ordinals, without_end = list[Sequence[int]](), 0
        sieve = times.sieve(settings.start, settings.end)
        for batch, names, stamps, fields in table.read_columns(read, settings.skip_bad_rows, sieve):
            found: list[list[Any]] = [names, stamps.seconds, *fields.columns]
            for column, values in zip(columns, found, strict=True):
                column += values
            for at, goal in fields.goals.items():
                formulas.add(batch.row(at), goal)
            ordinals.append(batch.ordinals)
            without_end += fields.without_end
        names, seconds, *rest = columns
        requests = requests_of(
            _completed(names, chain(*ordinals), ids), times.from_origin(seconds), rest
        )
    formulas.tell(path)
    _count_tasks(
        path, requests if "" in columns[Request._fields.index("dropoff")] else [], without_end
    )
    if not requests:
        log.warning(
            "%s has no requests%s.", path, " between --start and --end" * bool(table.outside)
        )
    elif any(columns[Request._fields.index("off_map")]):
        _review_places(path, requests, snapper)
    return Demand(requests, table.skipped, times.origin, table.outside, times.by_clock)


def _completed(names: list[str], ordinals: Iterable[int], ids: UniqueIds) -> list[str]:
    """A request with no id is named after its row."""
    if not ids.lines:
        return [f"r{ordinal}" for ordinal in ordinals]

    def unused(name: str) -> str:
        while name in ids.lines:
            name += "_"
        return name

    return [name or unused(f"r{ordinal}") for name, ordinal in zip(names, ordinals, strict=True)]


def _check_zones(table: Table, zones: Zones | None) -> None:
    for end in "pickup", "dropoff":
        others = {end, f"{end}_lat"} & table.columns.keys()
        if f"{end}_zone" in table.columns and not (zones or others):
            raise table.error("its places are zone ids. Give their shapes with --zones GEOJSON.")


def _count_tasks(path: Origin, requests: list[Request], without_end: int) -> None:
    if without_end:
        log.warning(
            "%s: %s with a missing end will be rejected as off_map. "
            "To make a row with no drop-off a task, give it a dwell.",
            *(path, counted(without_end, "request")),
        )
    if tasks := sum(not (each.dropoff or each.spec or each.off_map) for each in requests):
        log.info(
            "%s has %s. With no drop-off and no spec, a vehicle only stops at the pick-up.",
            *(path, counted(tasks, "task")),
        )


def _review_places(path: Origin, requests: list[Request], snapper: Snapper) -> None:
    lost = [request for request in requests if request.off_map]
    if len(lost) < _NEARLY_ALL * len(requests):
        return
    sample = [request.coordinates[:2] for request in lost[:: len(lost) // _SAMPLE + 1]]
    points = [(p[0], p[1]) for p in sample if p and p[0] is not None and p[1] is not None]
    nodes = zip(snapper.nearest(points), snapper.nearest([(b, a) for a, b in points]), strict=True)
    fit = sum(not node and bool(swapped) for node, swapped in nodes)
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
