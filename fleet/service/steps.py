"""Writes what happened in a step to the store."""

from collections.abc import Sequence

import numpy as np

from agents.messages import StepResult, Table, joined
from agents.state.events import REASONS, EventKind
from fleet.service.store import Database, for_all, put
from specs.roads.roadmap import RoadMap

STORED_MOVE = np.dtype([("depart", "<i8"), ("vehicle", "<i4"), ("from", "<i4"), ("to", "<i4")])
# An event's columns are its time, its value and its request.
_UPDATES = {
    EventKind.QUOTED: "direct_seconds = column2",
    EventKind.ASSIGNED: "status = 'assigned', vehicle = column2, assigned_at = column1",
    EventKind.PICKED_UP: "status = 'riding', picked_up_at = column1",
    EventKind.COMPLETED: "completed_at = column1",
    EventKind.REJECTED: "status = 'rejected', reason = column2, live = 0",
}
_NEWS = {
    EventKind.ASSIGNED: "assigned",
    EventKind.PICKED_UP: "riding",
    EventKind.REJECTED: "rejected",
}


def record(
    db: Database,
    roadmap: RoadMap,
    now: int,
    reports: Sequence[StepResult],
    withdrawn: Sequence[int],
) -> None:
    _record_events(db, joined([report.events for report in reports]), now)
    for_all(db, "UPDATE requests SET live = 0 WHERE number IN new", [(n,) for n in withdrawn])
    for_all(
        db,
        "UPDATE vehicles SET facts = column1 FROM new WHERE number = column2",
        [(state, number) for report in reports for number, state in report.states.items()],
    )
    moves = joined([report.moves for report in reports])
    log = next((report.log for report in reports if report.log), None)
    if len(moves) or log:
        stored = np.zeros(len(moves), STORED_MOVE)
        stored["depart"], stored["vehicle"] = moves["depart"], moves["vehicle"]
        stored["from"] = roadmap.tails[moves["road"]]
        stored["to"] = roadmap.out.far_end[moves["road"]]
        db.execute("INSERT INTO steps VALUES (?, ?, ?)", [now, stored.tobytes(), log])
    put(db, "time", now)


def moves_of(db: Database, since: int = -1, until: int | None = None) -> Table:
    """Those of the steps after `since` and up to `until`, step by step."""
    query = "SELECT moves FROM steps WHERE time > ? AND time <= ? ORDER BY time"
    blobs = db.execute(query, [since, 2**62 if until is None else until])
    return np.frombuffer(bytearray().join(blob for (blob,) in blobs), STORED_MOVE)


def _record_events(db: Database, events: Table, now: int) -> None:
    news = []
    for kind, change in _UPDATES.items():  # in the order in which they befall a request
        rows = sorted(events[events["kind"] == kind.value][["time", "value", "request"]].tolist())
        rejected = kind == EventKind.REJECTED
        stated = [(t, REASONS[value].value, n) for t, value, n in rows] if rejected else rows
        for_all(db, f"UPDATE requests SET {change} FROM new WHERE number = column3", stated)
        if kind in _NEWS:
            news += [(t, _NEWS[kind], n, None if rejected else value) for t, value, n in rows]
    # A task's end is known from its start, but it is served only when that time has come.
    served = db.execute(
        "SELECT completed_at, 'served', number, vehicle FROM requests INDEXED BY tasks_under_way "
        "WHERE live AND completed_at IS NOT NULL AND completed_at <= ?",
        [now],
    ).fetchall()
    for_all(
        db,
        "UPDATE requests SET status = 'served', live = 0 WHERE number IN new",
        [(row["number"],) for row in served],
    )
    news = sorted([*news, *map(tuple, served)], key=lambda event: event[0])
    for_all(db, "INSERT INTO events (time, status, request, vehicle) SELECT * FROM new", news)
