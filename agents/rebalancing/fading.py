"""How fast a rebalancer forgets demand."""

FADE_SECONDS = 900
# Where requests are rare, the whole fleet would chase each one unless old ones still counted.
LEAST_REQUESTS_AN_IDLER = 2
# With fewer requests than one in so many seconds, the demand that was seen is largely chance.
QUIET_GAP = 10
_UNIT = 256


class Fading:
    def __init__(self) -> None:
        self.idlers = 0  # at the last picks
        self._faded_at = self._remembered = 0  # requests, in _UNITs
        self._began: int | None = None

    @property
    def is_quiet(self) -> bool:
        if self._began is None:
            return False
        span = min(self._faded_at - self._began + 2 * QUIET_GAP, FADE_SECONDS)
        return self._remembered * QUIET_GAP < _UNIT * span

    def seconds_until(self, now: int, new_requests: int) -> int:
        """By how many seconds to fade what is known, before these requests are added."""
        self._began = now if self._began is None else self._began
        elapsed, least = now - self._faded_at, _UNIT * LEAST_REQUESTS_AN_IDLER * self.idlers
        if least and now > self._began + FADE_SECONDS:
            elapsed = min(elapsed, FADE_SECONDS * max(0, self._remembered - least) // least)
        faded = self._remembered * FADE_SECONDS // (FADE_SECONDS + elapsed)
        self._faded_at, self._remembered = now, faded + _UNIT * new_requests
        return elapsed
