"""How hot loops are compiled.

A `kernel` is called from Python, may allocate, and is cached on disk. An `inner` function is
compiled into the kernels that call it. It may not allocate, which spares it numba's reference
counting: with tuples of arrays as arguments, that counting costs more than the work.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from specs.compiled.inner import for_kernels

F = TypeVar("F", bound=Callable[..., Any])

# A numpy record. Its fields are attributes in compiled code, which mypy cannot follow.
Record = Any
# A one- or two-dimensional numpy array of records.
Records = Any

# numba tests every signed index for being negative. In the hottest loops that shows.
unsigned = cast(Callable[[Any], int], np.uint32)
# The items of a list must have one type, and `int` leaves 32 bits as they are.
wide = cast(Callable[[Any], int], np.int64)

_ROOT = Path(__file__).resolve().parents[2]
_CACHE_VARIABLE = "FLEET_CACHE"


def kernel(function: F) -> F:
    """Compile `function` on its first call, or load it from the cache."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_folder(function.__module__.partition(".")[0]))
    try:
        return cast(F, numba.njit(cache=True, no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def inner(function: F) -> F:
    """Let kernels call `function`."""
    return cast(F, for_kernels(function, forceinline=False))


def inlined(function: F) -> F:
    """Let kernels call `function`, which is so small that the call would cost more."""
    return cast(F, for_kernels(function, forceinline=True))


def view(function: F) -> F:
    """Let kernels call `function`, which returns a slice of an array.

    Without reference counting no array can be returned, so numba pastes the body into the caller.
    """
    return cast(F, numba.njit(inline="always")(function))


@cache
def cache_root() -> Path:
    """The first folder that can hold compiled kernels: `FLEET_CACHE`, ours, or the user's."""
    if chosen := os.environ.get(_CACHE_VARIABLE):
        return Path(chosen)
    users = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fairfleet"
    for folder in (_ROOT / "specs" / "__pycache__", users):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="fairfleet-"))


@cache
def _cache_folder(package: str) -> Path:
    """A folder named after all the compiled source that `package` can reach.

    numba notices a change to a kernel's own file only. It would go on running the old code of
    an inner function from another file.
    """
    digest = hashlib.sha256()
    for name in sorted({"specs", package}):
        for path in sorted((_ROOT / name).rglob("*.py")):
            source = path.read_bytes()
            if b"specs.compiled.jit" in source or b"Bundle" in source:
                digest.update(source)
    return cache_root() / f"kernels-{digest.hexdigest()[:12]}"
