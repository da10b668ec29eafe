"""What the live page shows: vehicles, their latest moves, closed roads, and one picked request."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from agents.state.stops import PICKUP
from agents.state.stored import unpacked
from fleet.report.city import city_of, closures_of
from fleet.report.goals import goal_of
from fleet.report.page import Data, as_json
from fleet.service import ledger, roster
from fleet.service.gateway import Gateway
from fleet.service.steps import PastMove, moves_of
from fleet.service.store import Database, get
from specs.compiled.records import Table, as_table
from specs.roads.changes import Closure
from specs.roads.roadmap import Longs

_LATEST, _MOST_WAITING = 30, 2_000
_LOADS = (  # a task takes no seat, and its end is known from its start
    "SELECT vehicle, sum(json_extract(content, '$.seats')) FROM requests INDEXED BY live_requests "
    "WHERE live AND status = 'riding' AND completed_at IS NULL GROUP BY vehicle"
)
_WAITING = (
    "SELECT id, json_extract(content, '$.pickup') FROM requests INDEXED BY live_requests "
    f"WHERE live AND status IN ('waiting', 'assigned') LIMIT {_MOST_WAITING}"
)
_CLOSURES = "SELECT time, road, until FROM closures WHERE until > ?"


class Scenes:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._map = gateway, gateway.roadmap
        self._goal_of: Callable[[str], Data] = lru_cache(64)(partial(goal_of, roadmap=self._map))

    @cached_property
    def city(self) -> bytes:
        return as_json(city_of(self._map))

    def scene(self, since: int, picked: str | None) -> bytes:
        """With the moves of the steps after `since`, unless that is long ago."""
        status, interval = self._gateway.status(), self._gateway.settings.interval
        with self._gateway.store.reading() as db:
            step = get(db, "time")
            earliest = step - 3 * max(interval, min(int(status["pace"]), 200))
            since = max(since, earliest)
            moves, loads = moves_of(db, self._map, since), dict(db.execute(_LOADS).fetchall())
            query = f"SELECT number, id, facts FROM vehicles WHERE {roster.IN_SERVICE}"
            vehicles, waiting = db.execute(query).fetchall(), db.execute(_WAITING).fetchall()
            query = f"SELECT id FROM requests ORDER BY number DESC LIMIT {_LATEST}"
            latest = [ledger.view(db, name, self._map) for (name,) in db.execute(query).fetchall()]
            ride = self._ride(db, picked) if picked else None
            closures = as_table(Closure, map(tuple, db.execute(_CLOSURES, [earliest])))
        if ride:
            ride["request"] = self._gateway.adviser.advised(ride["request"])
            ride["goal"] = self._goal_of(spec) if (spec := ride["request"]["spec"]) else None
        moves = moves[np.argsort(moves["depart"], kind="stable")]
        columns = [moves[name] for name in ("vehicle", "tail", "head", "depart")]
        return as_json(
            {
                "status": status,
                "step": step,
                "since": since,
                "interval": interval,
                "vehicles": [[n, id, unpacked(f).node, loads.get(n, 0)] for n, id, f in vehicles],
                "moves": np.stack([*columns, self._arrivals(moves)], axis=1),
                "waiting": [[name, self._map.node_of(pickup)] for name, pickup in waiting],
                "closures": closures_of(self._map, closures, earliest, step),
                "latest": latest,
                "ride": ride,
            }
        )

    def _ride(self, db: Database, name: str) -> dict[str, Any]:
        """Its path has the nodes driven, with their times, and then those that are planned."""
        request, row = ledger.view(db, name, self._map), ledger.find(db, name)
        nodes, times = [], []
        first, last = request["picked_up_at"], request["completed_at"]
        last = request["set_down_at"] if last is None else last
        if first is not None:
            until = None if last is None else last + self._gateway.settings.interval
            moves = moves_of(db, self._map, first - 1, until)
            moves = moves[(moves["vehicle"] == row["vehicle"]) & (moves["depart"] >= first)]
            moves = moves if last is None else moves[moves["depart"] < last]
            nodes = [self._map.node_of(request["pickup"]), *moves["head"].tolist()]
            times = [first, *self._arrivals(moves).tolist()]
        if request["status"] in ("assigned", "riding"):
            state = unpacked(row["facts"])
            own = state.stops[state.stops["request"] == row["number"]]
            begins = (
                own["roads_before"][0] if len(own) and own["kind"][0] == PICKUP else bool(nodes)
            )
            nodes += [state.node, *state.route.tolist()][
                begins : own["roads_before"].max(initial=0) + 1
            ]
        return {"request": request, "path": {"nodes": nodes, "times": times}}

    def _arrivals(self, moves: Table[PastMove]) -> Longs:
        return np.asarray(moves["depart"] + moves["seconds"])
