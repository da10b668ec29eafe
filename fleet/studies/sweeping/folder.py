"""A sweep's folder. Each run is stored as it ends, so that the sweep can go on from there."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fleet.audit.record import read_json
from fleet.locking import locked
from fleet.results.formats import SWEEP_FORMAT
from fleet.results.staging import staged_file, staged_run_folder
from fleet.studies.sweeping.job import Outcome
from specs.errors import InputError

RECORD, TABLE = "sweep.json", "results.csv"


def read_record(folder: Path) -> dict[str, Any]:
    record: dict[str, Any] = read_json(folder / RECORD)
    if record.get("format") != SWEEP_FORMAT:
        raise InputError(
            f"{folder / RECORD} has format {record.get('format')}, "
            f"and this version reads {SWEEP_FORMAT}."
        )
    return record


def check_usable(folder: Path) -> None:
    if (folder / RECORD).is_file():
        read_record(folder)
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} already exists and is not a sweep's folder, so even --force will not use "
            "it. Choose another --out."
        )


@contextmanager
def held(folder: Path, record: dict[str, Any]) -> Iterator[None]:
    """By one sweep at a time. A new folder begins with `record`."""
    if not (folder / RECORD).is_file():
        with staged_run_folder(folder, force=True) as new:
            write_json(new / RECORD, record)
    with locked(folder / "runs" / ".lock", f"{folder} is in use by another sweep."):
        yield


def stored_run(folder: Path, key: str, with_folder: bool) -> Outcome | None:
    """None unless it ended well, and is there whole."""
    try:
        stored = json.loads((folder / "runs" / f"{key}.json").read_bytes())
        outcome = Outcome(stored["summary"], cpu_seconds=stored["cpu_seconds"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return outcome if (folder / "runs" / key).is_dir() or not with_folder else None


def store_run(folder: Path, key: str, outcome: Outcome) -> None:
    if outcome.files:
        shutil.rmtree(folder / "runs" / key, ignore_errors=True)
        with staged_run_folder(folder / "runs" / key, force=True) as run:
            for name, content in outcome.files.items():
                (run / name).parent.mkdir(exist_ok=True)
                (run / name).write_bytes(content)
    stored = {"summary": outcome.summary, "cpu_seconds": outcome.cpu_seconds}
    write_json(folder / "runs" / f"{key}.json", stored)


def write_json(path: Path, content: dict[str, Any]) -> None:
    with staged_file(path, force=True) as file:
        file.write_text(json.dumps(content, ensure_ascii=False) + "\n", "utf-8")
