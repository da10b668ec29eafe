"""Runs kernels as plain Python, for a debugger: set NUMBA_DISABLE_JIT=1.

Compiled code widens every integer to 64 bits as it reads it, but numpy would do the sums in the
16 or 32 bits of the array. So an interpreted kernel is given arrays that yield Python's integers.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from specs.compiled.bundle import Bundle


class _PythonInts(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return found.item() if isinstance(found, np.generic) else found

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*args: Any) -> Any:
        return _viewed(function(*_viewed(args, _PythonInts)), np.ndarray)

    return call


def _viewed(value: Any, kind: type[np.ndarray]) -> Any:
    """`value`, with its arrays of integers seen as this kind of array."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "iub":
        return value.view(kind)
    if isinstance(value, Bundle):
        if "_interpreted" not in vars(value):
            members = {name: _viewed(member, kind) for name, member in value.laid_out()}
            vars(value)["_interpreted"] = SimpleNamespace(**members)
        return vars(value)["_interpreted"]
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(_viewed(each, kind) for each in value)
    return value
