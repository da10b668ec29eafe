"""Everything that hosts hear and say, and its form on the wire.

Requests and vehicles go by number, and nodes by their number on the map. A message's tables are
little-endian record arrays, so a msgpack frame holds their bytes as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import msgpack
import numpy as np
from numpy.typing import NDArray

from agents.state.events import EVENT, MOVE

Table = NDArray[np.void]


def _columns(names: str) -> np.dtype[np.void]:
    return np.dtype([(name, "<i8") for name in names.split()])


# `dropoff` is -1 for a task, and for a request whose goal is in `Tick.specs` or `Tick.places`.
ASKED = _columns("request time pickup dropoff seats max_wait max_delay dwell")
OFFER = _columns("request vehicle cost earnings")
# A promise that `vehicle` would hand to another, and what that would save it.
RESALE = _columns("request vehicle saving earnings")
BID = _columns("request vehicle amount earnings")
# A vehicle with nothing to do. `target` is where it is heading, or else where it stands.
IDLE = _columns("vehicle node target earnings")
# Where and when a vehicle will have finished the ride that it has begun.
FREE_AT = _columns("vehicle node free seats room home")
PROMISE = _columns("request vehicle")
# `previous` is the vehicle that had promised the request before a round, or -1.
ASSIGNMENT = _columns("request vehicle previous")
_TABLES = (ASKED, OFFER, RESALE, BID, IDLE, EVENT, MOVE, FREE_AT, PROMISE, ASSIGNMENT)


@dataclass(frozen=True)
class Tick:
    """From the relay: the time, and the requests made since the last tick."""

    time: int
    requests: Table
    specs: dict[int, str]  # the formula of each request that has one
    places: dict[int, str]  # each drop-off that is a place of several nodes
    most_seats: int  # of any vehicle in the fleet
    vehicles: int  # every vehicle's number is below this
    customers: dict[int, str] = field(default_factory=dict)  # of each request that names one
    withdrawn: list[int] = field(default_factory=list)  # requests cancelled since the last tick
    retired: int = 0  # how many of the vehicles' numbers are out of use


@dataclass(frozen=True)
class Offers:
    """From each host, to open an auction. A step's first also tells of resales and idlers."""

    offers: Table
    resales: Table
    idle: Table


@dataclass(frozen=True)
class Bids:
    """From each host, in each round of open bidding."""

    bids: Table


@dataclass(frozen=True)
class Availability:
    """From each host, to open a round. `promised` are the rides not yet begun, in order."""

    positions: Table
    promised: Table


@dataclass(frozen=True)
class Assignments:
    """From the coordinator: a batch's winners, or all that each vehicle is yet to begin."""

    orders: Table
    log: str  # a round's record, as a line of JSON
    memory: str = ""  # in a service, the policy's memory as JSON


@dataclass(frozen=True)
class StepResult:
    """From each host to the relay, at the end of a step."""

    events: Table
    moves: Table
    wake: int | None  # the time at which these vehicles next need a step, if ever
    log: str = ""
    states: dict[int, bytes] = field(default_factory=dict)  # in a service, of changed vehicles


Message = Tick | Offers | Bids | Availability | Assignments | StepResult
M = TypeVar("M", bound=Message)
_KINDS = (Tick, Offers, Bids, Availability, Assignments, StepResult)
_FIELDS = {kind: [each.name for each in fields(kind)] for kind in _KINDS}


def all_of(kind: type[M], messages: Sequence[Message]) -> list[M]:
    """The messages of an exchange, which must all be of this kind."""
    expected: list[Any] = [message for message in messages if isinstance(message, kind)]
    if not expected or len(expected) < len(messages):
        raise ValueError(f"expected {kind.__name__}, not {[type(m).__name__ for m in messages]}")
    return expected


def encode(message: Message) -> bytes:
    values = [getattr(message, name) for name in _FIELDS[type(message)]]
    frame: bytes = msgpack.packb([_KINDS.index(type(message)), *values], default=_pack_table)
    return frame


def decode(frame: bytes) -> Message:
    kind, *values = msgpack.unpackb(frame, ext_hook=_unpack_table, strict_map_key=False)
    message: Message = _KINDS[kind](*values)
    return message


def joined(tables: list[Table]) -> Table:
    """Tables of one type, end to end. numpy's own `concatenate` is slow on records."""
    return np.frombuffer(bytearray().join(table.data for table in tables), tables[0].dtype)


_CODES = {dtype: code for code, dtype in enumerate(_TABLES)}


def _pack_table(table: Table) -> Any:
    return msgpack.ExtType(_CODES[table.dtype], table.tobytes())


def _unpack_table(code: int, data: bytes) -> Table:
    return np.frombuffer(bytearray(data), _TABLES[code])
