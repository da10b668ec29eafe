"""The state folder: the store, a copy of the map, and the lock that one server holds."""

import os
import shutil
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from fleet.inputs.network import read_network
from fleet.inputs.vehicles import Vehicle
from fleet.locking import locked
from fleet.results.tables import write_network
from fleet.service import roster, wal
from fleet.service.store import FILE, Database, Store, StoreError, connect, get, put
from fleet.settings import Settings, flag_of
from specs.errors import InputError
from specs.roads.roadmap import RoadMap, id_order

FORMAT = 1
# The plans in the store keep their promises only under these as they were.
_FIXED = ("policy", "pool", "return_every")
_OURS = {"lock", "network", "new.db", "new.db-journal"}


@contextmanager
def opened(
    folder: Path, roadmap: RoadMap, settings: Settings, fleet: Callable[[], list[Vehicle]]
) -> Iterator[Store]:
    """A new state begins with the vehicles of `fleet`. An old one keeps those that it has."""
    vehicles = [] if (folder / FILE).exists() else fleet()
    with _locked(folder):
        if not (folder / FILE).exists():
            _create(folder, roadmap, settings, vehicles)
        with inspected(folder) as db:
            _check_same(folder, get(db, "settings"), roadmap, settings)
            if wal.is_lost(db, folder / FILE) and not (folder / wal.ACCEPTED).exists():
                raise InputError(
                    f"{wal.loss_of(folder / FILE)} Put that file back. To go on without it, "
                    f"create the empty file {folder / wal.ACCEPTED}."
                )
        with closing(_store_in(folder)) as store:
            (folder / wal.ACCEPTED).unlink(missing_ok=True)
            with store.writing() as db:
                put(db, "settings", settings.record())
            yield store


def _store_in(folder: Path) -> Store:
    try:
        return Store(folder)
    except sqlite3.Error as error:
        raise StoreError(f"the store cannot be written: {error}.") from None


@contextmanager
def inspected(folder: Path) -> Iterator[Database]:
    """The state at one moment, whether or not a server is running on it."""
    if not (folder / FILE).is_file():
        raise InputError(f"{folder} is not a service's state: it has no {FILE}.")
    try:
        with closing(connect(folder / FILE, "ro")) as db:
            db.execute("BEGIN")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
                raise InputError(
                    f"{folder}: format {found} is unknown. "
                    f"This version of fairfleet reads format {FORMAT}."
                )
            yield db
    except sqlite3.Error as error:
        raise InputError(f"{folder / FILE}: cannot be read ({error}).") from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = {path.name for path in folder.iterdir()} - {"lost+found"}
        if names and FILE not in names and not {"lock"} <= names <= _OURS:
            raise InputError(f"{folder} holds other files. Give --state a new or empty folder.")
    except OSError as error:
        raise InputError(f"{folder}: cannot keep the state there ({error.strerror}).") from None
    with locked(folder / "lock", f"{folder} is in use by another server."):
        yield


def _create(folder: Path, roadmap: RoadMap, settings: Settings, vehicles: list[Vehicle]) -> None:
    """The store gets its name last, so a crash in here leaves what can be begun again."""
    shutil.rmtree(folder / "network", ignore_errors=True)
    write_network(folder / "network", roadmap)
    for leftover in folder.glob("new.db*"):
        leftover.unlink()
    with closing(connect(folder / "new.db", "rwc")) as db:
        schema = Path(__file__).with_name("schema.sql").read_text()
        db.executescript(f"BEGIN; PRAGMA user_version = {FORMAT}; {schema}")
        put(db, "settings", settings.record())
        put(db, "time", 0)
        roster.join(db, sorted(vehicles, key=lambda vehicle: id_order(vehicle.id)), None)
        db.execute("COMMIT")
    _flush(*(folder / "network").iterdir(), folder / "network")
    (folder / "new.db").rename(folder / FILE)
    _flush(folder)


def _flush(*paths: Path) -> None:
    """Windows flushes only what is open for writing, and no folders."""
    for path in (path for path in paths if path.is_file() or sys.platform != "win32"):
        descriptor = os.open(path, os.O_RDWR if path.is_file() else os.O_RDONLY)
        os.fsync(descriptor)
        os.close(descriptor)


def _check_same(folder: Path, before: dict[str, object], roadmap: RoadMap, now: Settings) -> None:
    stored = read_network(folder / "network")
    arrays = [
        (m.lat_lon, m.stop_only, m.out.first, m.out.far_end, m.out.seconds)
        for m in (stored, roadmap)
    ]
    same_names = (stored.ids, stored.places) == (roadmap.ids, roadmap.places)
    if not (same_names and all(map(np.array_equal, *arrays))):
        raise InputError(
            f"{folder} was begun on a different map. Give --network {folder / 'network'}, "
            "or a new --state."
        )
    for name in _FIXED:
        if before.get(name) != now.record()[name]:
            began = (
                f"with {flag_of(name)} {before[name]}"
                if before.get(name)
                else f"without {flag_of(name)}"
            )
            raise InputError(f"{folder} was begun {began}. Keep that, or give a new --state.")
