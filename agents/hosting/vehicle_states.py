"""Takes the rows of some vehicles out of a host's arrays, and makes new arrays of such rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agents.host import VehicleArrays
from agents.motion.simulation import TruePosition
from agents.state.stops import Stop
from agents.state.vehicles import VehicleRow, Vehicles
from specs.compiled.records import Table, joined, new_grid
from specs.roads.roadmap import Flags, Ints, Longs


class VehicleStates(NamedTuple):
    """Their plans and routes lie end to end, with no room to grow."""

    rows: Table[VehicleRow]
    stops: Table[Stop]
    roads: Ints
    positions: Table[TruePosition]


def states_of(arrays: VehicleArrays, chosen: Flags | None = None) -> VehicleStates:
    chosen = np.ones(len(arrays.routes), bool) if chosen is None else chosen
    at, rows = np.flatnonzero(chosen), arrays.vehicles.rows.compress(chosen)
    stops = arrays.vehicles.plans[_cells(at, rows["stops"])]
    roads = arrays.routes[_cells(at, rows["roads"])]
    return VehicleStates(rows, stops, roads, arrays.positions.compress(chosen))


def arrays_of(parts: Sequence[VehicleStates]) -> VehicleArrays:
    """The rows are in the order of the vehicles' numbers."""
    rows, positions = joined([p.rows for p in parts]), joined([p.positions for p in parts])
    order = np.argsort(rows["number"], kind="stable")
    at = np.argsort(order, kind="stable")
    plans = new_grid(Stop, len(rows), rows["room"].max(initial=0))
    plans[_cells(at, rows["stops"])] = joined([part.stops for part in parts])
    routes = np.zeros((len(rows), rows["roads"].max(initial=64)), np.int32)
    routes[_cells(at, rows["roads"])] = np.concatenate([part.roads for part in parts])
    return VehicleArrays(Vehicles(rows.take(order), plans), routes, positions.take(order))


def _cells(rows: Longs, lengths: Ints) -> tuple[Longs, Longs]:
    """Indexes the first so many cells of each of these rows."""
    firsts = np.cumsum(lengths) - lengths
    return rows.repeat(lengths), np.arange(lengths.sum()) - firsts.repeat(lengths)
