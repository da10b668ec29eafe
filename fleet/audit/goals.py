"""What each request asked for, and the least time in which it can be done."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from fleet.audit.monitor import Monitor, monitor_of
from fleet.audit.record import EMPTY, Record
from fleet.audit.shortest import between, until_satisfied
from specs.errors import InputError
from specs.formula.parser import parse
from specs.formula.syntax import Formula
from specs.roads.roadmap import NEVER, Flags, Longs


@dataclass(frozen=True)
class Goals:
    pickup: Longs  # -1 if off the map
    dropoff: Longs  # -1 unless it is given as a node id
    seats: Longs  # those really taken
    is_task: Flags
    has_spec: Flags
    direct: Longs  # EMPTY if there is no route


def goals_of(record: Record) -> Goals:
    requests, roadmap = record.requests, record.roadmap
    on_map = ~requests.equals("reason", "off_map")
    pickup, dropoff = requests.among("pickup", roadmap.ids), requests.among("dropoff", roadmap.ids)
    for row in np.flatnonzero(on_map & (pickup < 0)).tolist():
        with _blaming(record, row):
            pickup[row] = roadmap.node_of(requests.word("pickup", row))
    has_spec = ~requests.equals("spec", "")
    is_task = requests.equals("dropoff", "") & ~has_spec
    travel = np.where(on_map, 0, NEVER)
    plain = np.flatnonzero(on_map & (dropoff >= 0) & ~has_spec)
    plain = plain[np.argsort(pickup[plain])]
    travel[plain] = between(roadmap.out, pickup[plain], dropoff[plain])
    for row in np.flatnonzero(on_map & ~is_task & ((dropoff < 0) | has_spec)).tolist():
        travel[row] = until_satisfied(roadmap.out, monitor_for(record, row), pickup[row])
    direct = np.where(travel < NEVER, travel + requests["dwell"], EMPTY)
    seats = np.where(is_task, 0, requests["seats"])
    return Goals(pickup, dropoff, seats, is_task, has_spec, direct)


def monitor_for(record: Record, row: int) -> Monitor:
    """Follows the request's formula, or its trip to a named place."""
    with _blaming(record, row):
        if spec := record.requests.word("spec", row):
            return monitor_of(parse(spec, record.roadmap), record.roadmap)
        place = Formula("at", place=record.requests.word("dropoff", row))
        return monitor_of(Formula("F", (place,)), record.roadmap)


@contextmanager
def _blaming(record: Record, row: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{record.requests.path}, {record.request(row)}: {error}") from None
