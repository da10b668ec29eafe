"""A group of arrays that compiled code takes by address."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Bundle:
    """Subclasses are frozen dataclasses of C-contiguous arrays, records, numbers and bundles.

    A kernel reads one as it would a named tuple. But numba copies a tuple into each call, seven
    words an array, which makes the planners several times slower to compile and to run.
    A kernel must not return an array that belongs to a bundle.
    """

    def laid_out(self) -> list[tuple[str, Any]]:
        """Every number is widened to 64 bits, so that it fills one word."""
        return [(field.name, _widened(getattr(self, field.name))) for field in fields(self)]

    def __getstate__(self) -> dict[str, Any]:
        return dict(self.laid_out())  # addresses mean nothing in another process

    @cached_property
    def _numba_type_(self) -> Any:
        from specs.compiled.bundle_type import bundle_type

        self._words  # noqa: B018 (a member that cannot be laid out is refused here, by name)
        return bundle_type(type(self).__name__, self.laid_out())

    @cached_property
    def _address(self) -> int:
        return self._words.ctypes.data

    @cached_property
    def _words(self) -> NDArray[np.int64]:
        """The fields end to end, laid out as numba lays out their types."""
        kind = type(self).__name__
        words = [_words_of(f"{kind}.{name}", value) for name, value in self.laid_out()]
        return np.array([word for each in words for word in each], np.int64)


def _widened(value: Any) -> Any:
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    return float(value) if isinstance(value, np.floating) else value


def _words_of(name: str, value: Any) -> list[int]:
    if isinstance(value, Bundle):
        return [value._address]
    if isinstance(value, np.void):
        return [np.frombuffer(value.data, np.uint8).ctypes.data]
    if isinstance(value, float):
        return [int(np.float64(value).view(np.int64))]
    if isinstance(value, int) and -(2**63) <= value < 2**63:
        return [value]
    if not isinstance(value, np.ndarray):
        raise TypeError(f"{name} must be an array, a record, a bundle or a number of 64 bits")
    if not value.flags.c_contiguous:
        raise TypeError(f"{name} must be C-contiguous")
    owners = [0, 0]  # none: the bundle keeps its arrays alive, so numba counts no references
    return [*owners, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides]
