"""Reads from the store all that hosts need to carry on. Its cost does not grow with history."""

from dataclasses import dataclass
from sqlite3 import Row

import numpy as np

from agents.state.restore import StoredState
from agents.state.vehicles import Start
from fleet.runtime.ticks import tick_of
from fleet.service.ledger import request_of
from fleet.service.membership import Membership
from fleet.service.roster import IN_SERVICE
from fleet.service.steps import moves_of
from fleet.service.store import Database, get
from specs.roads.roadmap import RoadMap

# Rebalancing learns its demand again from so many of the latest requests, if they are recent.
_RECENT_REQUESTS, _RECENT_SECONDS = 3_000, 900


@dataclass(frozen=True)
class Recovered:
    starts: list[Start]
    membership: Membership
    stored: StoredState
    withdrawn: dict[int, int]  # when they were cancelled; they are perhaps still in a plan


def recover(db: Database, roadmap: RoadMap) -> Recovered:
    now = get(db, "time")
    vehicles = db.execute(f"SELECT * FROM vehicles WHERE {IN_SERVICE} ORDER BY number").fetchall()
    starts = [Start(row["number"], row["start"], row["seats"]) for row in vehicles]
    retiring = frozenset(row["number"] for row in vehicles if row["status"] == "retiring")
    membership = Membership(db, starts, retiring)
    live = db.execute(
        "SELECT * FROM requests WHERE live AND status != 'waiting' ORDER BY number"
    ).fetchall()
    planned = [row for row in live if row["vehicle"] is not None and row["completed_at"] is None]
    stored = StoredState(
        tick_of(
            now, [(row["number"], request_of(row)) for row in planned], roadmap, membership.fleet
        ),
        states={row["number"]: row["facts"] for row in vehicles},
        retiring=retiring,
        visited=_words(
            db, roadmap, [r for r in planned if r["states"] and r["status"] == "riding"]
        ),
        demand=_demand(db, roadmap, now),
        memory=get(db, "memory") or {},
    )
    cancelled = {row["number"] for row in live if row["status"] == "cancelled"}
    return Recovered(starts, membership, stored, _times_of(db, cancelled))


def _times_of(db: Database, cancelled: set[int]) -> dict[int, int]:
    """No step has followed these cancellations, so they are the last."""
    query = "SELECT request, time FROM events WHERE status = 'cancelled' ORDER BY id DESC LIMIT ?"
    return dict(db.execute(query, [len(cancelled)]).fetchall())


def _words(db: Database, roadmap: RoadMap, riders: list[Row]) -> dict[int, list[int]]:
    if not riders:
        return {}
    moves = moves_of(db, since=min(row["picked_up_at"] for row in riders))
    moves = moves[np.argsort(moves["vehicle"], kind="stable")]
    vehicles, words = moves["vehicle"].copy(), {}
    for row in riders:
        own = moves[slice(*vehicles.searchsorted([row["vehicle"], row["vehicle"] + 1]))]
        nodes = own["head"][own["depart"] >= row["picked_up_at"]].tolist()
        words[row["number"]] = [roadmap.node_of(request_of(row).pickup), *nodes]
    return words


def _demand(db: Database, roadmap: RoadMap, now: int) -> tuple[list[int], list[int]]:
    rows = db.execute(
        "SELECT json_extract(content, '$.pickup'), "
        "json_extract(content, '$.seats') * direct_seconds "
        "FROM (SELECT * FROM requests ORDER BY number DESC LIMIT ?) "
        "WHERE time > ? AND direct_seconds IS NOT NULL AND status != 'waiting'",
        [_RECENT_REQUESTS, now - _RECENT_SECONDS],
    ).fetchall()
    return [roadmap.node_of(row[0]) for row in rows], [row[1] for row in rows]
