"""A group of arrays that compiled code takes by address."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Bundle:
    """Subclasses are frozen dataclasses of C-contiguous arrays, records, ints and bundles.

    A kernel reads one as it would a named tuple. But numba copies a tuple into each call, seven
    words an array, which makes the planners several times slower to compile and to run.
    A kernel must not return an array that belongs to a bundle.
    """

    def _members(self) -> list[tuple[str, Any]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]

    def __getstate__(self) -> dict[str, Any]:
        return dict(self._members())  # addresses mean nothing in another process

    @cached_property
    def _numba_type_(self) -> Any:
        from specs.compiled.bundle_type import type_of

        return type_of(self)

    @cached_property
    def _address(self) -> int:
        return self._words.ctypes.data

    @cached_property
    def _words(self) -> NDArray[np.int64]:
        """The fields end to end, laid out as numba lays out their types."""
        return np.array(
            [word for _, value in self._members() for word in _words_of(value)], np.int64
        )


def _words_of(value: Any) -> list[int]:
    if isinstance(value, Bundle):
        return [value._address]
    if isinstance(value, np.void):
        return [np.frombuffer(value.data, np.uint8).ctypes.data]
    if not isinstance(value, np.ndarray):
        return [value]
    if not value.flags.c_contiguous:
        raise ValueError("a bundle's arrays must be C-contiguous")
    owners = [0, 0]  # none: the bundle keeps its arrays alive, so numba counts no references
    return [*owners, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
