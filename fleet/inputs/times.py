"""Reads request times, and picks the window that `--start` and `--end` ask for."""

import logging
import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property

from fleet.inputs.dates import date_of, seconds_of_day, shows_day_first
from fleet.inputs.numbers import NUMBER
from fleet.inputs.sources import Sieve
from fleet.inputs.table import FileError, Row, Table
from specs.errors import InputError, quoted
from specs.request import MAX_TIME

log = logging.getLogger("fleet")

Moment = float | datetime
_EPOCH = datetime(1, 1, 1)
_SECONDS, _LOCAL, _ZONED = "in seconds", "a date with no time zone", "a date with a time zone"
_SPELLING = "is not a number of seconds, nor a date and time such as 2025-03-04 18:00:00."
# Excel counts days from 1900. These are the years 2000 to 2100.
_EXCEL_DAYS = 36_526, 73_050


class Times:
    """Fractions round up, so that no request is seen before its time."""

    def __init__(self, table: Table, month_first: bool) -> None:
        self._table, self._month_first = table, month_first
        self._kind = ""
        self._earliest: datetime | None = None
        self._finely_cut = False  # whether some number has many decimals

    def read(self, row: Row) -> int:
        text = row.required("time")
        moment = row.parsed("time", self._moment)
        if moment is None:
            if row.value("time", MAX_TIME) is None:
                raise row.error("time", f"{quoted(text)} {_SPELLING}")
            moment = row.number("time", 0, MAX_TIME)
            self._finely_cut |= round(moment, 3) != moment
        kind = _kind(moment)
        if self._kind not in ("", kind):
            raise row.error(
                "time", f"{quoted(text)} is {kind}, but an earlier one is {self._kind}."
            )
        self._kind = kind
        if not isinstance(moment, datetime):
            return math.ceil(moment)
        self._earliest = min(moment, self._earliest or moment)
        return _count(moment)

    def sieve(self, start: str | None, end: str | None) -> Sieve | None:
        if start is None and end is None:
            return None
        first, last = window(start, end)
        kind = _kind(last if first is None else first)

        def excludes(text: str) -> bool:
            """A time that cannot be read is let in, and refused there with its line."""
            try:
                moment = self._moment(text := text.strip())
            except InputError:
                return False
            if moment is None and NUMBER.fullmatch(number := text.replace(",", ".")):
                moment = float(number)
            if moment is None:
                return False
            if kind == _LOCAL and isinstance(moment, datetime):  # the window is in the file's zone
                moment = moment.replace(tzinfo=None) if moment.tzinfo else moment
            elif kind != _kind(moment):
                raise FileError(
                    f"{self._table.path}: its time {quoted(text)} is {_kind(moment)}, "
                    f"but --start or --end is {kind}. Give them in the same form."
                )
            return (first is not None and moment < first) or (last is not None and moment >= last)  # type: ignore[operator]

        dates = (first, last) if kind == _LOCAL else None
        return Sieve(self._table.columns["time"], excludes, dates)  # type: ignore[arg-type]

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

    def review(self, times: Sequence[int]) -> None:
        """Refuse Excel's own numbers for dates, and warn of dates far from the rest."""
        ranked, path = sorted(times), self._table.path
        first, last = ranked[0], ranked[-1]
        if self._finely_cut and _EXCEL_DAYS[0] < first <= last < min(first + 400, _EXCEL_DAYS[1]):
            raise InputError(
                f"{path}, time: these look like Excel's numbers of days, not seconds. Format the "
                "column as dates and save it again; or, if they are seconds, round them."
            )
        low, high = ranked[len(ranked) // 4], ranked[3 * len(ranked) // 4]
        margin = max(high - low, 86_400)
        strays = [time for time in ranked if not low - margin <= time <= high + margin]
        if strays and self.origin:
            log.warning(
                "%s: %s requests have stray dates, far from the rest, such as %s. They are served "
                "like any other; --start and --end leave them out.",
                *(path, f"{len(strays):,}", (self.origin + timedelta(seconds=strays[0])).date()),
            )

    def _moment(self, text: str) -> Moment | None:
        """None for a plain number, and for what cannot be read."""
        if text.isdigit():
            return None
        return date_of(text, lambda: self._day_first) or seconds_of_day(text)

    @cached_property
    def _day_first(self) -> bool | None:
        shown = shows_day_first(self._table.peek("time"))
        return False if shown is None and self._month_first else shown


def window(start: str | None, end: str | None) -> tuple[Moment | None, Moment | None]:
    """It holds `start`, and all up to but not including `end`."""
    first, last = _bound("--start", start), _bound("--end", end)
    if first is not None and last is not None:
        if _kind(first) != _kind(last):
            raise InputError(f"--start is {_kind(first)}, but --end is {_kind(last)}.")
        if last <= first:  # type: ignore[operator]
            raise InputError("--end must be later than --start.")
    return first, last


def _bound(flag: str, text: str | None) -> Moment | None:
    if text is None:
        return None
    if NUMBER.fullmatch(text := str(text).strip()):
        return float(text)
    try:
        moment = date_of(text, lambda: shows_day_first([text])) or seconds_of_day(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if moment is None:
        raise InputError(f"{flag}: {quoted(text)} {_SPELLING}")
    return moment


def _kind(moment: Moment | None) -> str:
    return (_ZONED if moment.tzinfo else _LOCAL) if isinstance(moment, datetime) else _SECONDS


def _count(moment: datetime) -> int:
    elapsed = moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
    return elapsed.days * 86_400 + elapsed.seconds + (elapsed.microseconds > 0)
