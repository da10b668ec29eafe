"""Notices that `fleet.db-wal`, the write-ahead log, has been lost.

SQLite opens a database without its log in silence, as it was at the last checkpoint. So we make
the checkpoints ourselves: each writes a mark into the main file, and the next commit takes it back
in the log. The mark then shows only to one who reads the main file alone. A clean stop, or a
backup made by SQLite, folds the log in, and so has no mark.
"""

import sqlite3
from pathlib import Path

_KEY = "needs_wal"
ACCEPTED = "accept-loss"  # a file of this name lets the service start all the same


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def checkpoint(db: sqlite3.Connection) -> None:
    db.execute("REPLACE INTO meta VALUES (?, 'true')", [_KEY])
    try:
        db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
    finally:
        unmark(db)


def unmark(db: sqlite3.Connection) -> None:
    db.execute("DELETE FROM meta WHERE key = ?", [_KEY])


def is_lost(db: sqlite3.Connection, path: Path) -> bool:
    """With a log that has content, the mark only means a crash in the midst of `checkpoint`."""
    marked = db.execute("SELECT 1 FROM meta WHERE key = ?", [_KEY]).fetchone()
    return bool(marked) and not (log_of(path).exists() and log_of(path).stat().st_size)


def loss_of(path: Path) -> str:
    return (
        f"{log_of(path)} is missing or empty, and the service was not stopped cleanly. "
        "Requests that it acknowledged may be missing too."
    )
