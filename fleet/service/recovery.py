"""Reads from the store all that hosts need to carry on. Its cost does not grow with history."""

from dataclasses import dataclass, replace
from sqlite3 import Row

import numpy as np

from agents.events import Move
from agents.rules import Rules
from agents.state.restore import StoredState
from agents.state.vehicles import Start
from fleet.runtime.ticks import tick_of
from fleet.service import roads
from fleet.service.ledger import quotes_in, request_of
from fleet.service.membership import Membership
from fleet.service.roster import IN_SERVICE
from fleet.service.steps import as_made, moves_of
from fleet.service.store import Database, get
from specs.compiled.records import Table, new_table
from specs.roads.roadmap import RoadMap

# Rebalancing learns its demand again from so many of the latest requests, if they are recent.
_RECENT_REQUESTS, _RECENT_SECONDS = 3_000, 900
# Hosts are given the changes of roads, and the moves that they learn from, of so long ago.
_CHANGES_SECONDS, _MOVES_SECONDS = 3_600, 1_800


@dataclass(frozen=True)
class Recovered:
    starts: list[Start]
    membership: Membership
    stored: StoredState
    withdrawn: dict[int, int]  # when they were cancelled; they are perhaps still in a plan


def recover(db: Database, roadmap: RoadMap, rules: Rules) -> Recovered:
    now = get(db, "time")
    vehicles = db.execute(f"SELECT * FROM vehicles WHERE {IN_SERVICE} ORDER BY number").fetchall()
    starts = [Start(row["number"], row["start"], row["seats"]) for row in vehicles]
    retiring = frozenset(row["number"] for row in vehicles if row["status"] == "retiring")
    membership = Membership(db, starts, retiring)
    live = db.execute(
        "SELECT * FROM requests WHERE live AND status != 'waiting' ORDER BY number"
    ).fetchall()
    planned = [row for row in live if row["vehicle"] is not None and row["completed_at"] is None]
    requests = [(row["number"], request_of(row)) for row in planned]
    changes = roads.since(db, now - _CHANGES_SECONDS)
    promised = tick_of(now, requests, roadmap, membership.fleet)
    promised = replace(promised, closures=changes.closures, new_times=changes.new_times)
    stored = StoredState(
        replace(promised, quoted=quotes_in(planned)),
        states={row["number"]: row["facts"] for row in vehicles},
        retiring=retiring,
        visited=_words(
            db, roadmap, [r for r in planned if r["states"] and r["status"] == "riding"]
        ),
        demand=_demand(db, roadmap, now),
        memory=get(db, "memory") or {},
        moves=_recent_moves(db, roadmap, now) if rules.truth else new_table(Move, 0),
    )
    cancelled = {row["number"] for row in live if row["status"] == "cancelled"}
    return Recovered(starts, membership, stored, _times_of(db, cancelled))


def _times_of(db: Database, cancelled: set[int]) -> dict[int, int]:
    """No step has followed these cancellations, so they are the last."""
    query = "SELECT request, time FROM events WHERE status = 'cancelled' ORDER BY id DESC LIMIT ?"
    return dict(db.execute(query, [len(cancelled)]).fetchall())


def _recent_moves(db: Database, roadmap: RoadMap, now: int) -> Table[Move]:
    """Nobody knows yet how long a crossing that is under way will take."""
    moves = moves_of(db, roadmap, since=now - _MOVES_SECONDS)
    return as_made(moves[moves["depart"] + moves["seconds"] < now])


def _words(db: Database, roadmap: RoadMap, riders: list[Row]) -> dict[int, list[int]]:
    if not riders:
        return {}
    moves = moves_of(db, roadmap, since=min(row["picked_up_at"] for row in riders))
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
