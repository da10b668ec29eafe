"""Roads' times by the time of day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from specs.compiled.bundle import Bundle

_Ints = NDArray[np.int32]
DAY = 86_400


@dataclass(frozen=True, eq=False)
class EdgeTimes(Bundle):
    """The rows of `road` are `first[road]` up to `first[road + 1]`, in the order of their starts.

    A row holds from its `start`, a second of the day, until that road's next, round the clock.
    """

    first: _Ints
    start: _Ints
    seconds: _Ints

    def at(self, second_of_day: int, otherwise: _Ints) -> _Ints:
        """Every road's seconds. Those with no row take theirs from `otherwise`."""
        listed = np.flatnonzero(np.diff(self.first))
        row = self._keys.searchsorted(listed * DAY + second_of_day, "right") - 1
        found = otherwise.copy()
        found[listed] = self.seconds[np.where(row < self.first[listed], self._last[listed], row)]
        return found

    @cached_property
    def road(self) -> _Ints:
        """For each row."""
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))

    @cached_property
    def changes(self) -> _Ints:
        """The seconds of the day at which some road's time changes, rising."""
        before = np.arange(len(self.start)) - 1
        before = np.where(before < self.first[self.road], self._last[self.road], before)
        return np.unique(self.start[self.seconds != self.seconds[before]])

    @cached_property
    def _keys(self) -> NDArray[np.int64]:
        return self.road.astype(np.int64) * DAY + self.start

    @property
    def _last(self) -> _Ints:
        return self.first[1:] - 1


def edge_times_of(
    roads: int, road: NDArray[np.integer], start: NDArray[np.integer], seconds: NDArray[np.integer]
) -> EdgeTimes:
    """From rows in any order, of which no two have the same road and start."""
    order = np.lexsort((start, road))
    first = np.searchsorted(road[order], np.arange(roads + 1))
    return EdgeTimes(*(each.astype(np.int32) for each in (first, start[order], seconds[order])))


def no_edge_times(roads: int) -> EdgeTimes:
    return edge_times_of(roads, *np.zeros((3, 0), np.int32))
