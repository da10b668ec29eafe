"""The store's requests: they are accepted, cancelled, and shown to clients."""

import json
from collections.abc import Sequence
from sqlite3 import Row
from typing import Any

from agents.state.stops import DROPOFF, PICKUP, TASK
from agents.state.stored import unpacked
from fleet.service import limits
from fleet.service.limits import Refusal
from fleet.service.roster import unused_id
from fleet.service.screening import Arrival
from fleet.service.store import Database
from specs.errors import quoted
from specs.request import Request

_CONTENT = [name for name in Request._fields if name not in ("id", "time")]
_SHOWN = [name for name in _CONTENT if name not in ("off_map", "coordinates")]
_OUTCOME = ("status", "reason", "assigned_at", "picked_up_at", "completed_at", "direct_seconds")


def request_of(row: Row) -> Request:
    content = json.loads(row["content"])
    return Request(
        row["id"], row["time"], **content | {"coordinates": tuple(content["coordinates"])}
    )


def counts(db: Database) -> dict[str, int]:
    found = dict(db.execute("SELECT status, count FROM counts").fetchall())
    order = "waiting", "assigned", "riding", "served", "rejected", "cancelled"
    return {status: found[status] for status in order}


def accept(db: Database, arrivals: Sequence[Arrival], now: int) -> list[str]:
    """Returns their ids."""
    ids, given = [], {each.request.id for each in arrivals}
    first = number = db.execute("SELECT coalesce(max(number) + 1, 0) FROM requests").fetchone()[0]
    for request, states, reason, direct in arrivals:
        content = json.dumps({name: getattr(request, name) for name in _CONTENT})
        known = db.execute("SELECT content FROM requests WHERE id = ?", [request.id]).fetchone()
        if known and json.loads(known[0]) != json.loads(content):
            raise Refusal(409, f"the id {quoted(request.id)} belongs to a different request.")
        ids.append(request.id or unused_id(db, "requests", f"r{number}", given))
        if not known:
            outcome = ("rejected", 0, reason, direct) if reason else ("waiting", 1, None, None)
            db.execute(
                "INSERT INTO requests "
                "(number, id, time, content, states, status, live, reason, direct_seconds) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                [number, ids[-1], now, content, states, *outcome],
            )
            number += 1
    db.execute(
        "INSERT INTO events (time, status, request) "
        "SELECT time, status, number FROM requests WHERE number >= ? ORDER BY number",
        [first],
    )
    if number > first and counts(db)["waiting"] > limits.WAITING:
        raise Refusal(429, f"the queue is full: the limit is {limits.WAITING:,} waiting requests.")
    return ids


def cancel(db: Database, name: str, now: int) -> int | None:
    """Returns its number, unless it was cancelled already. No step may be under way."""
    row = find(db, name)
    if row["status"] == "cancelled":
        return None
    if row["status"] not in ("waiting", "assigned"):
        raise Refusal(409, f"{quoted(name)} is {row['status']}, so it is too late to cancel it.")
    # The store knows only the last step, and the vehicle has driven on since.
    if (due := view(db, name)["expected_pickup_at"]) is not None and due <= now:
        raise Refusal(
            409, f"{quoted(name)} was picked up {now - due} s ago, so it is too late to cancel it."
        )
    number: int = row["number"]
    db.execute("UPDATE requests SET status = 'cancelled' WHERE number = ?", [number])
    db.execute(
        "INSERT INTO events (time, status, request) VALUES (?, 'cancelled', ?)", [now, number]
    )
    return number


def view(db: Database, name: str) -> dict[str, Any]:
    row = find(db, name)
    content = json.loads(row["content"])
    shown = {"id": name, "time": row["time"], **{field: content[field] for field in _SHOWN}}
    shown |= {field: row[field] for field in _OUTCOME}
    shown["vehicle"] = row["vehicle_id"]
    pickup, completion = row["picked_up_at"], row["completed_at"]
    if row["status"] == "cancelled":
        shown["vehicle"] = shown["assigned_at"] = None
    elif row["live"] and row["facts"]:
        shown["completed_at"] = None
        for request, kind, _, time, *_ in unpacked(row["facts"]).stops.tolist():
            if request == row["number"] and kind in (PICKUP, TASK):
                pickup = time
            if request == row["number"] and kind >= DROPOFF:
                completion = time + content["dwell"] * (kind == TASK)
    return shown | {"expected_pickup_at": pickup, "expected_completion_at": completion}


def last_event(db: Database) -> int:
    return int(db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0])


def events_after(db: Database, after: int, most: int) -> list[dict[str, Any]]:
    rows = db.execute(
        "SELECT e.id, e.time, e.status, r.id AS request, v.id AS vehicle, "
        "CASE e.status WHEN 'rejected' THEN r.reason END AS reason FROM events e "
        "LEFT JOIN requests r ON r.number = e.request LEFT JOIN vehicles v ON v.number = e.vehicle "
        "WHERE e.id > ? ORDER BY e.id LIMIT ?",
        [after, most],
    )
    return list(map(dict, rows))


def find(db: Database, name: str) -> Row:
    row: Row | None = db.execute(
        "SELECT r.*, v.id AS vehicle_id, v.facts FROM requests r "
        "LEFT JOIN vehicles v ON v.number = r.vehicle WHERE r.id = ?",
        [name],
    ).fetchone()
    if not row:
        raise Refusal(404, f"no request has the id {quoted(name)}.")
    return row
