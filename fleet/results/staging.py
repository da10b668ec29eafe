"""Makes output appear whole or not at all."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from specs.errors import InputError

_OF_BALANCE = ("balance.json", "rates.csv", "report.html")
_BESIDE_RUNS = ("compare.json", "inputs.json", "size.json", "report.html")


class Output(NamedTuple):
    """Where a command's files go, if anywhere."""

    folder: str | Path | None
    force: bool = False
    report: bool = True

    def staged(self) -> AbstractContextManager[Path | None]:
        if self.folder is None:
            return nullcontext()
        return staged_run_folder(Path(self.folder), self.force)


@contextmanager
def staged_run_folder(out: Path, force: bool) -> Iterator[Path]:
    """A hidden folder to fill, which becomes `out` if all goes well."""
    _check_replaceable(out, force)
    with _staged(out) as folder:
        folder.mkdir()
        yield folder
        _check_replaceable(out, force)  # it may have appeared during the run


@contextmanager
def staged_file(out: Path, force: bool) -> Iterator[Path]:
    """A hidden file to write, which becomes `out` if all goes well."""
    if out.is_dir():
        raise InputError(f"{out} is a folder; --out needs a file's name.")
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is not an ordinary file; choose another --out.")
    if out.exists() and not force:
        raise InputError(f"{out} already exists. Choose another --out, or add --force.")
    with _staged(out) as file:
        yield file


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    target = out.resolve()
    try:
        nearest = next(folder for folder in target.parents if folder.exists())
        stage = Path(tempfile.mkdtemp(prefix=".fleet-", dir=nearest))
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}).") from None
    new, old = stage / "new", stage / "old"
    try:
        yield new
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            target.rename(old)
        new.replace(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(stage, ignore_errors=True)


def _check_replaceable(out: Path, force: bool) -> None:
    try:
        if not out.exists():
            return
        replaceable = out.is_dir() and (_is_run_folder(out) or not any(out.iterdir()))
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror}).") from None
    if not replaceable:
        raise InputError(
            f"{out} already exists and is not a run folder, so even --force will not replace it. "
            "Choose another --out."
        )
    if not force:
        raise InputError(f"{out} already exists. Choose another --out, or add --force.")
    if Path.cwd().is_relative_to(out.resolve()):
        raise InputError(f"{out} holds the current folder, so it cannot be replaced from here.")


def _is_run_folder(folder: Path) -> bool:
    """Or the folder of a comparison or of `fleet balance`, with nothing else in it."""
    if (folder / "balance.json").is_file():
        return all(part.name in _OF_BALANCE for part in folder.iterdir())
    if (folder / "compare.json").is_file() or (folder / "size.json").is_file():
        parts = (part for part in folder.iterdir() if part.name not in _BESIDE_RUNS)
        return all(part.is_dir() and _is_run_folder(part) for part in parts)
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError):
        return False
    return isinstance(summary, dict) and {"format", "served", "settings"} <= summary.keys()
