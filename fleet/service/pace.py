"""The service's time: real time times the pace, but never beyond the next step."""

import time


class Clock:
    def __init__(self, last_step: int, interval: int, pace: float) -> None:
        self.pace, self._interval = pace, interval
        # Before a crash, clients may have been told any time up to here.
        self.next_step = self._origin = (last_step // interval + 1) * interval
        self._began: float | None = None

    def start(self) -> None:
        self._began = self._began or time.monotonic()

    def stepped(self) -> None:
        self.next_step += self._interval

    def now(self) -> int:
        return min(int(self._wanted()), self.next_step)

    def lag(self) -> float:
        """How many simulated seconds the next step is overdue."""
        return max(0.0, self._wanted() - self.next_step)

    def is_behind(self) -> bool:
        return self.lag() > max(self._interval, self.pace / 4)

    def seconds_to_step(self) -> float:
        return (self.next_step - self._wanted()) / self.pace

    def _wanted(self) -> float:
        return self._origin + (time.monotonic() - self._began if self._began else 0) * self.pace
