"""Keeps two processes from working in one folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from specs.errors import InputError


@contextmanager
def locked(file: Path, if_held: str) -> Iterator[None]:
    """The system frees it if the process dies. `if_held` is the error for a second process."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        (lock := filelock.FileLock(file, thread_local=False)).acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(if_held) from None
    except OSError as error:
        raise InputError(f"{file.parent}: cannot write there ({error.strerror}).") from None
    try:
        yield
    finally:
        lock.release()
