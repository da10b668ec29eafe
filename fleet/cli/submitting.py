"""`fleet submit --requests`: sends the rows of a file to a service."""

import json
import logging
import re
from pathlib import Path

from fleet.api.client import Client, View
from fleet.errors import RunError
from fleet.inputs.batch import OneRow
from fleet.inputs.columns import ALIASES, Chosen
from fleet.inputs.request_fields import Conventions, points_of, seats_in
from fleet.inputs.request_header import reviewed
from fleet.inputs.row import Row
from fleet.inputs.table import table_at
from fleet.service import limits
from specs.errors import InputError
from specs.request import MAX_DURATION

log = logging.getLogger("fleet")

_DURATIONS = ("max_wait", "max_delay", "dwell")
_ID_BYTES = 30  # for the id that the client may add


def submit_file(client: Client, path: Path, chosen: Chosen) -> list[View]:
    """A file within the service's limits on one list is taken whole or not at all."""
    with table_at(path, "requests", chosen) as table:
        conventions = reviewed(table, needs_time=False)
        if "time" in table.columns:
            log.warning("%s: its times are not used; every request is made now.", path)
        rows = list(table.read(lambda row: (row.line, _fields(row, conventions))))
    views: list[View] = []
    for some in _lists(rows):
        try:
            views += client.submit_all([fields for _, fields in some])
        except InputError as error:
            item = re.match(r"item (\d+)", str(error))
            where = f", line {some[int(item[1]) - 1][0]}" if item else ": "
            taken = f"The first {len(views):,} were submitted." if views else "None was submitted."
            cause = str(error)[item.end() if item else 0 :]
            raise InputError(f"{path}{where}{cause} {taken}") from None
        except RunError as error:
            raise RunError(
                f"{path}, from line {some[0][0]} on: {error}" if some else error
            ) from None
    return views


def _fields(row: Row, conventions: Conventions) -> View:
    fields: View = {name: row.text(name) for name in ALIASES["requests"].keys() - {"time", "date"}}
    fields |= {name: row.number(name, 0, MAX_DURATION) for name in _DURATIONS if fields[name]}
    fields["seats"] = seats_in(row, conventions)
    is_trip = not (fields["spec"] or row.text("dwell")) and conventions.lacks_end(row)
    for end, may_lack in ("pickup", conventions.may_lack_pickup), ("dropoff", is_trip):
        point = (points_of(OneRow(row), end, conventions) or [None])[0]
        if may_lack and not (point or fields[end] or fields[f"{end}_zone"]):
            point = 0, 0  # as taxi records mark a place that is unknown
        fields[f"{end}_lat"], fields[f"{end}_lon"] = point or (None, None)
    return {name: value for name, value in fields.items() if value not in ("", None)}


def _lists(rows: list[tuple[int, View]]) -> list[list[tuple[int, View]]]:
    lists: list[list[tuple[int, View]]] = [[]]
    size = 0
    for row in rows:
        size += (length := len(json.dumps(row[1])) + _ID_BYTES)
        if size > limits.BODY_BYTES or len(lists[-1]) == limits.LIST_LENGTH:
            lists.append([])
            size = length
        lists[-1].append(row)
    return lists
