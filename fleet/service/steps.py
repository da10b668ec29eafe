"""Writes what happened in a step to the store."""

from collections.abc import Sequence

from agents.events import REASONS, Event, EventKind
from agents.messages import StepResult
from fleet.service.store import Database, for_all, put
from specs.compiled.records import Int32, Record, Table, from_bytes, joined, new_table
from specs.roads.roadmap import RoadMap


class StoredMove(Record, packed=True):
    """This layout is part of the state's format."""

    depart: int
    vehicle: Int32
    tail: Int32
    head: Int32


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
    results: Sequence[StepResult],
    withdrawn: Sequence[int],
) -> None:
    _record_events(db, joined([result.events for result in results]), now)
    for_all(db, "UPDATE requests SET live = 0 WHERE number IN new", [(n,) for n in withdrawn])
    for_all(
        db,
        "UPDATE vehicles SET facts = column1 FROM new WHERE number = column2",
        [(state, number) for result in results for number, state in result.states.items()],
    )
    moves = joined([result.moves for result in results])
    log = next((result.log for result in results if result.log), None)
    if len(moves) or log:
        stored = new_table(StoredMove, len(moves))
        stored["depart"], stored["vehicle"] = moves["depart"], moves["vehicle"]
        stored["tail"] = roadmap.tails[moves["road"]]
        stored["head"] = roadmap.out.far_end[moves["road"]]
        db.execute("INSERT INTO steps VALUES (?, ?, ?)", [now, stored.tobytes(), log])
    put(db, "time", now)


def moves_of(db: Database, since: int = -1, until: int | None = None) -> Table[StoredMove]:
    """Those of the steps after `since` and up to `until`, step by step."""
    query = "SELECT moves FROM steps WHERE time > ? AND time <= ? ORDER BY time"
    blobs = db.execute(query, [since, 2**62 if until is None else until])
    return from_bytes(StoredMove, (blob for (blob,) in blobs))


def _record_events(db: Database, events: Table[Event], now: int) -> None:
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
