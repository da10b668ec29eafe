"""`fleet export`: a service's history as a run folder."""

import logging
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from sqlite3 import Row
from typing import Any

import numpy as np

from agents.events import REASONS, Move
from agents.rules import POLICIES
from fleet.inputs.network import read_network
from fleet.inputs.requests import Demand
from fleet.inputs.vehicles import Vehicle
from fleet.results.history import NONE, History, Service
from fleet.results.run_folder import write_run
from fleet.results.staging import staged_run_folder
from fleet.scenario import Scenario
from fleet.service import wal
from fleet.service.ledger import request_of
from fleet.service.state import inspected
from fleet.service.steps import StoredMove, moves_of
from fleet.service.store import FILE, Database, get
from fleet.settings import Settings
from specs.compiled.records import Table, new_table
from specs.request import Request
from specs.roads.roadmap import Longs, RoadMap
from specs.roads.travel import CAP_BYTES, new_travel_times
from specs.routing import rides_of

log = logging.getLogger("fleet")

_NUMBERS = ("direct_seconds", "vehicle", "assigned_at", "picked_up_at", "completed_at")


def export(
    state: str | Path, out: str | Path, *, force: bool = False, report: bool = True
) -> dict[str, Any]:
    """Write all that the service has stored so far, and return the summary. It may be running."""
    with staged_run_folder(Path(out), force) as folder:
        with inspected(Path(state)) as db:
            if wal.is_lost(db, Path(state, FILE)):
                log.warning("%s", wal.loss_of(Path(state, FILE)))
            history = _history(db, read_network(Path(state, "network")))
        summary = write_run(folder, history, {"runtime": "service"}, report)
    if summary["unfinished"]:
        log.warning("%s requests have no outcome yet.", f"{summary['unfinished']:,}")
    return summary


def _history(db: Database, roadmap: RoadMap) -> History:
    """Numbers run from 0 without a gap, so they are the rows too."""
    requests, statuses, outcomes = [], [], []
    for row in db.execute("SELECT * FROM requests ORDER BY number"):
        requests.append(request_of(row))
        statuses.append(row["status"])
        outcomes.append(_outcome(row))
    reason, direct, *rest = np.array(outcomes, np.int64).reshape(-1, 1 + len(_NUMBERS)).T
    _quote(roadmap, requests, direct, unheard=np.flatnonzero((direct == NONE) & (reason == NONE)))
    rows = db.execute("SELECT * FROM vehicles ORDER BY number").fetchall()
    vehicles = [Vehicle(row["id"], row["start"], row["seats"]) for row in rows]
    terms = {name: [row[name] for row in rows] for name in ("joined_at", "retired_at")}
    round_logs = db.execute("SELECT minutes FROM steps WHERE minutes IS NOT NULL ORDER BY time")
    vehicle, assigned_at, picked_up_at, completed_at = rest
    return History(
        Scenario(roadmap, Demand(requests), vehicles, _settings(get(db, "settings"))),
        *(direct, reason, vehicle, assigned_at, picked_up_at, completed_at),
        moves=_on_roads(moves_of(db), roadmap),
        round_logs=[line for (line,) in round_logs],
        service=Service(get(db, "time"), statuses, **terms),
    )


def _outcome(row: Row) -> list[int]:
    known = {"cancelled": _NUMBERS[:1], "served": _NUMBERS}.get(row["status"], _NUMBERS[:-1])
    numbers = [row[n] if n in known and row[n] is not None else NONE for n in _NUMBERS]
    return [REASONS.index(row["reason"]) if row["reason"] else NONE, *numbers]


def _quote(roadmap: RoadMap, requests: list[Request], direct: Longs, unheard: Longs) -> None:
    """Fill in `direct` for the requests that no host has routed."""
    times, asked = new_travel_times(roadmap, CAP_BYTES), [requests[row] for row in unheard]
    for row, ride in zip(unheard, rides_of(asked, roadmap, times), strict=True):
        if ride:
            direct[row] = ride.driving + requests[row].dwell


def _on_roads(stored: Table[StoredMove], roadmap: RoadMap) -> Table[Move]:
    stored = stored[np.lexsort((stored["vehicle"], stored["depart"]))]
    moves = new_table(Move, len(stored))
    moves["depart"], moves["vehicle"] = stored["depart"], stored["vehicle"]
    moves["road"] = roadmap.roads_between(stored["tail"], stored["head"])
    moves["seconds"] = roadmap.out.seconds[moves["road"]]
    return moves


def _settings(stored: dict[str, Any]) -> Settings:
    values = {field.name: stored[field.name] for field in fields(Settings) if field.name in stored}
    if values.get("alpha") == "inf":
        values["alpha"] = np.inf
    for name in "policy", "bid_cost":
        if values.get(name) and (name == "bid_cost" or values[name] not in POLICIES):
            values[name] = _plugin_called(values[name])
    return Settings(**values)


def _plugin_called(name: str) -> Callable[[], None]:
    """Only its name is stored, and a history needs no more."""

    def plugin() -> None: ...

    plugin.__name__ = name
    return plugin
