"""`fleet submit --requests`: sends the rows of a file to a service."""

import logging
import re
from pathlib import Path

from fleet.client import Client, View
from fleet.inputs.requests import COLUMNS, COORDINATES, OUTCOMES
from fleet.inputs.table import Row, Table
from fleet.service import limits
from specs.errors import InputError

log = logging.getLogger("fleet")

_FIELDS = [name for name in (*COLUMNS, *COORDINATES) if name != "time"]


def submit_file(client: Client, path: Path) -> list[View]:
    """A file within the service's limits on one list is taken whole or not at all."""
    table = Table(path, (), (*COLUMNS, *COORDINATES, *OUTCOMES))
    table.warn_of_unknown_columns([*COLUMNS, *COORDINATES])
    if "time" in table.columns:
        log.warning("%s: the column time is not used; every request is made now.", path)
    views: list[View] = []
    for rows in _lists(list(table.read(lambda row: row))):
        try:
            views += client.submit_all([_fields(row) for row in rows])
        except InputError as error:
            item = re.match(r"item (\d+)", str(error))
            where = f", line {rows[int(item[1]) - 1].line}" if item else ": "
            taken = f"The first {len(views):,} were submitted." if views else "None was submitted."
            raise InputError(
                f"{path}{where}{str(error)[item.end() if item else 0 :]} {taken}"
            ) from None
    return views


def _fields(row: Row) -> View:
    return {name: row.text(name) for name in _FIELDS if row.text(name)}


def _lists(rows: list[Row]) -> list[list[Row]]:
    lists: list[list[Row]] = [[]]
    size = 0
    for row in rows:
        size += (length := len(ascii(_fields(row))) * 3 // 2 + 30)  # at least its JSON's
        if size > limits.BODY_BYTES or len(lists[-1]) == limits.LIST_LENGTH:
            lists.append([])
            size = length
        lists[-1].append(row)
    return lists
