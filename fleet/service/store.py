"""The service's SQLite database. What a transaction wrote is on disk when it ends."""

import json
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fleet.errors import RunError

FILE = "fleet.db"
Database = sqlite3.Connection
_WAIT_SECONDS = 2


class StoreError(RunError):
    """The store cannot be read or written just now."""


def connect(path: Path, mode: str = "rw") -> Database:
    db = sqlite3.connect(
        f"{path.resolve().as_uri()}?mode={mode}",
        timeout=_WAIT_SECONDS,
        isolation_level=None,
        check_same_thread=False,
        uri=True,
    )
    db.row_factory = sqlite3.Row
    return db


def get(db: Database, key: str) -> Any:
    row = db.execute("SELECT value FROM meta WHERE key = ?", [key]).fetchone()
    return json.loads(row[0]) if row else None


def put(db: Database, key: str, value: Any) -> None:
    db.execute("REPLACE INTO meta VALUES (?, ?)", [key, json.dumps(value)])


class Store:
    """Any thread may use it. Readers see only what is committed, and never hold up the writer."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE
        self._writer, self._inode = connect(self._path), self._path.stat().st_ino
        self._writer.execute("PRAGMA journal_mode = WAL")
        self._writer.execute("PRAGMA synchronous = FULL")
        self._writer.execute("PRAGMA journal_size_limit = 33554432")
        self._reader = connect(self._path)
        self._write_lock, self._read_lock = threading.Lock(), threading.Lock()
        self.commits = 0

    @contextmanager
    def writing(self) -> Iterator[Database]:
        with self._transaction(self._writer, self._write_lock, "BEGIN IMMEDIATE", "written") as db:
            yield db
            # SQLite would go on writing to a file that has been deleted.
            if self._path.stat().st_ino != self._inode:
                raise OSError("its file has been replaced")
        self.commits += 1

    @contextmanager
    def reading(self) -> Iterator[Database]:
        with self._transaction(self._reader, self._read_lock, "BEGIN", "read") as db:
            yield db

    def close(self) -> None:
        with self._write_lock, self._read_lock:
            self._reader.close()
            self._writer.close()

    @contextmanager
    def _transaction(
        self, db: Database, lock: threading.Lock, begin: str, verb: str
    ) -> Iterator[Database]:
        if not lock.acquire(timeout=2 * _WAIT_SECONDS):
            raise StoreError(f"the store cannot be {verb}: it is too busy.")
        try:
            db.execute(begin)
            yield db
            db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"the store cannot be {verb}: {cause}.") from None
        finally:
            with suppress(sqlite3.Error):
                db.rollback()
            lock.release()
