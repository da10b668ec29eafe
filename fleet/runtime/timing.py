"""A run's critical path: its time with a core for each host, and an instant network."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest


class Timing:
    """It belongs to the relay's thread. All that this thread does is serial, unless it waits."""

    def __init__(self) -> None:
        self.host_seconds: list[float] = []
        self._path = -time.thread_time()

    @property
    def critical_path_seconds(self) -> float:
        return self._path + time.thread_time()

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For the hosts, who say themselves what they took."""
        began = time.thread_time()
        yield
        self._path -= time.thread_time() - began

    def add_parallel(self, seconds: Sequence[float]) -> None:
        self.host_seconds = list(map(sum, zip_longest(self.host_seconds, seconds, fillvalue=0.0)))
        self._path += max(seconds)

    def add_serial(self, seconds: float) -> None:
        self._path += seconds
