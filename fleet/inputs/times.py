"""Reads request times: seconds, or ISO dates and times."""

import math
from datetime import UTC, datetime

from fleet.inputs.table import NUMBER, Row
from specs.errors import quoted
from specs.request import MAX_TIME

_EPOCH = datetime(1, 1, 1)
_SECONDS, _LOCAL, _ZONED = "in seconds", "a date with no time zone", "a date with a time zone"


class Times:
    """Fractions round up, so that no request is seen before its time."""

    def __init__(self) -> None:
        self._kind = ""
        self._earliest: datetime | None = None

    def read(self, row: Row) -> int:
        text = row.required("time")
        moment = None if NUMBER.fullmatch(text) else _date(row, text)
        kind = _SECONDS if moment is None else _ZONED if moment.tzinfo else _LOCAL
        if self._kind not in ("", kind):
            raise row.error(
                "time", f"{quoted(text)} is {kind}, but an earlier one is {self._kind}."
            )
        seconds = math.ceil(row.number("time", 0, MAX_TIME)) if moment is None else _count(moment)
        self._kind = kind
        if moment:
            self._earliest = min(moment, self._earliest or moment)
        return seconds

    @property
    def origin(self) -> datetime | None:
        """Time 0 of a run with dates: the midnight before the earliest."""
        if self._earliest is None:
            return None
        return self._earliest.replace(hour=0, minute=0, second=0, microsecond=0)

    @property
    def offset(self) -> int:
        """What to take from each time that `read` gave, once all have been read."""
        return _count(self.origin) if self.origin else 0


def _date(row: Row, text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        cause = "is not a number of seconds, nor a date and time such as 2025-03-04 18:00:00."
        raise row.error("time", f"{quoted(text)} {cause}") from None


def _count(moment: datetime) -> int:
    elapsed = moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
    return elapsed.days * 86_400 + elapsed.seconds + (elapsed.microseconds > 0)
