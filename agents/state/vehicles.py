"""The state of a host's vehicles. Each row is one vehicle's, and no other row reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.state.stops import STOP
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records, inlined, view

VEHICLE = np.dtype(
    [
        ("ready", "i8"),  # when it is at `node` and free: the end of its present road or dwell
        ("node", "i4"),
        ("number", "i4"),
        ("home", "i4"),  # its start
        ("retiring", "i4"),  # if so it takes on nothing new
        ("seats", "i4"),
        ("load", "i4"),  # seats in use
        ("riders", "i4"),  # requests aboard
        ("stops", "i4"),  # the length of its plan
        ("room", "i4"),  # the most stops that its plan may have
        ("driven", "i4"),  # how many roads of its route lie behind it
        ("roads", "i4"),  # the length of its route
        ("target", "i4"),  # the node at which its route ends
        ("replanned", "i8"),  # the last auction before which its options grew
        ("fares", "i8"),  # of all the requests that it has won
        ("seat_seconds", "i8"),  # its utility, less `load` times the time
    ],
    align=True,
)
# The bounds on a vehicle's `room`, which grows with its seats.
FEWEST_STOPS, MOST_STOPS = 20, 256


class Start(NamedTuple):
    """A vehicle as it joins. `number` is its rank among the fleet's ids."""

    number: int
    node: int
    seats: int


@dataclass(frozen=True, eq=False)
class Vehicles(Bundle):
    rows: Records
    plans: Records  # [row, stop]


def new_vehicles(starts: Sequence[Start], roomy: bool = False) -> Vehicles:
    """Vehicles that do not plan for themselves can be `roomy`, at no cost in time."""
    rows = np.zeros(len(starts), VEHICLE)
    rows["number"], rows["node"], rows["seats"] = np.array(sorted(starts)).reshape(-1, 3).T
    rows["target"] = rows["home"] = rows["node"]
    rows["room"] = MOST_STOPS if roomy else np.clip(6 * rows["seats"], FEWEST_STOPS, MOST_STOPS)
    return Vehicles(rows, np.zeros((len(rows), rows["room"].max(initial=0)), STOP))


@view
def plan_of(vehicles: Vehicles, row: int) -> Records:
    return vehicles.plans[row, : vehicles.rows[row].stops]


@inlined
def row_of(vehicles: Vehicles, number: int) -> int:
    """The row of the vehicle with this number, or -1 if another host runs it."""
    low, high = 0, len(vehicles.rows)
    while low < high:
        middle = (low + high) // 2
        if vehicles.rows[middle].number < number:
            low = middle + 1
        else:
            high = middle
    return low if low < len(vehicles.rows) and vehicles.rows[low].number == number else -1


@inlined
def earnings(vehicle: Record, params: Record) -> int:
    """The U of the weight correction."""
    utility: int = vehicle.seat_seconds + vehicle.load * params.now
    fares: int = vehicle.fares
    return fares if params.count_fares else utility
