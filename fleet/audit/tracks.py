"""Checks that vehicles drive real roads without jumping, and says where each was when."""

from dataclasses import dataclass

import numpy as np

from fleet.audit.record import EMPTY, Record, forbid
from specs.errors import quoted
from specs.roads.roadmap import Longs

_END_OF_TIME = 2**42


@dataclass(frozen=True)
class Tracks:
    """One row for each visit of a vehicle to a node, by vehicle and then by time."""

    vehicle: Longs
    node: Longs
    arrive: Longs
    depart: Longs

    def visit_at(self, vehicles: Longs, times: Longs) -> Longs:
        """Each vehicle's latest visit that had begun by its time."""
        keys = self.vehicle * _END_OF_TIME + self.arrive
        return keys.searchsorted(vehicles * _END_OF_TIME + times, "right") - 1


def check_tracks(record: Record) -> Tracks:
    vehicles, ids = record.vehicles, record.roadmap.ids
    start = vehicles.among("start", ids)
    forbid(start < 0, "start", lambda row: f"{record.vehicle(row)} starts off the map.")
    vehicle, tail, head = _check_roads(record)
    # A vehicle's first visit is its start. A move ends one visit and begins the next.
    moves, count = record.moves, len(vehicles)
    owner = np.concatenate([np.arange(count), vehicle])
    arrive = np.concatenate([np.zeros(count, np.int64), moves["arrive"]])
    order = np.argsort(owner * _END_OF_TIME + arrive, kind="stable")
    node, arrive = np.concatenate([start, head])[order], arrive[order]
    before = np.flatnonzero(order >= count) - 1
    move = order[before + 1] - count

    def leaves(at: int) -> str:
        row = move[at]
        return (
            f"{record.vehicle(vehicle[row])} leaves {record.node(tail[row])} at "
            f"{moves['depart'][row]} (moves.csv, line {row + 2})"
        )

    forbid(
        tail[move] != node[before],
        "jump",
        lambda at: f"{leaves(at)}, but it is at {record.node(node[before[at]])}.",
    )
    forbid(
        moves["depart"][move] < arrive[before],
        "jump",
        lambda at: f"{leaves(at)}, but gets there only at {arrive[before[at]]}.",
    )
    joined, retired = vehicles["joined_at"][vehicle[move]], vehicles["retired_at"][vehicle[move]]
    forbid(
        (moves["depart"][move] < joined) | (retired != EMPTY) & (moves["arrive"][move] > retired),
        "vehicle",
        lambda at: f"{leaves(at)}, outside its time in the fleet.",
    )
    depart = np.full(len(order), _END_OF_TIME)
    depart[before] = moves["depart"][move]
    return Tracks(owner[order], node, arrive, depart)


def check_returns(record: Record, tracks: Tracks) -> None:
    """With `return_every`, no multiple of it falls while a vehicle is away from its start."""
    every = record.summary["settings"].get("return_every")
    if not every:
        return
    start = record.vehicles.among("start", record.roadmap.ids)
    last = max(tracks.arrive.max(), record.requests["completed_at"].max(initial=0))
    end = record.summary.get("ended_at", last)
    visits = np.flatnonzero(tracks.node == start[tracks.vehicle])
    vehicle, left = tracks.vehicle[visits], tracks.depart[visits]
    comes_back = vehicle == np.append(vehicle[1:], -1)
    back = np.where(comes_back, np.roll(tracks.arrive[visits], -1), end + 1)
    due = (left // every + 1) * every
    forbid(
        due < back,
        "return",
        lambda at: f"{record.vehicle(vehicle[at])} is not back at its start at {due[at]}.",
    )


def _check_roads(record: Record) -> tuple[Longs, Longs, Longs]:
    moves, roadmap = record.moves, record.roadmap
    vehicle = moves.among("vehicle", record.vehicles.words("id"))
    tail, head = moves.among("from", roadmap.ids), moves.among("to", roadmap.ids)

    def drives(row: int) -> str:
        who, start, end = (quoted(moves.word(name, row)) for name in ("vehicle", "from", "to"))
        return f"vehicle {who} drives from {start} to {end} (moves.csv, line {row + 2})"

    forbid(vehicle < 0, "vehicle", lambda row: f"{drives(row)}, but is not in vehicles.csv.")
    roads = roadmap.tails.astype(np.int64) * len(roadmap) + roadmap.out.far_end
    driven = tail * len(roadmap) + head
    road = roads.searchsorted(driven)
    real = (np.append(roads, -1)[road] == driven) & (tail >= 0) & (head >= 0)
    forbid(~real, "jump", lambda row: f"{drives(row)}, but there is no such road.")
    untimely = (moves["depart"] < 0) | (moves["arrive"] >= _END_OF_TIME)
    forbid(untimely, "travel time", lambda row: f"{drives(row)} outside the run's time.")
    took, takes = moves["arrive"] - moves["depart"], roadmap.out.seconds[road]
    forbid(
        took != takes,
        "travel time",
        lambda row: f"{drives(row)} in {took[row]} s, but that road takes {takes[row]} s.",
    )
    return vehicle, tail, head
