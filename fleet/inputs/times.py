"""Reads request times: seconds, times of day or dates, in one column or two."""

import logging
import math
import weakref
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from itertools import repeat
from operator import sub
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from fleet.inputs.batch import Batch, plain_numbers
from fleet.inputs.dates import NO_DAYS, date_of, iso_dates, seconds_of_day, shows_day_first
from fleet.inputs.numbers import NUMBER, as_id
from fleet.inputs.row import FileError, Row
from fleet.inputs.sources import Sieve
from fleet.inputs.table import Table
from fleet.inputs.window import LOCAL, SECONDS, SPELLING, ZONED, Moment, kind_of, window
from specs.errors import InputError, quoted
from specs.request import MAX_TIME

log = logging.getLogger("fleet")

_EPOCH, _SECOND, _DAY = datetime(1, 1, 1), timedelta(seconds=1), 86_400
# Excel counts days from 1900. These are the years 2000 to 2100.
_EXCEL_DAYS = 36_526, 73_050


class Read(NamedTuple):
    """The times of one batch. Fractions round up, so that no request is seen before its time."""

    seconds: list[int]
    kind: str
    dates: Sequence[datetime] = ()  # the earliest and the latest
    finely_cut: bool = False  # whether some number has many decimals
    by_clock: bool = False  # whether they are written as a clock shows them


class Times:
    """New York's taxi records have the month first, and that city's clock."""

    def __init__(self, table: Table, of_new_york: bool) -> None:
        self._table, self._of_new_york = table, of_new_york
        self._kind, self._finely_cut, self.by_clock = "", False, False
        self._dates: Sequence[datetime] = ()

    def read(self, batch: Batch) -> Read:
        """Nothing is remembered of it until it is kept."""
        texts = batch.texts("time")
        numbers = plain_numbers(texts)
        in_range = numbers and min(numbers) >= 0 and max(numbers) <= MAX_TIME
        moments: Sequence[Moment] | None = numbers if in_range else iso_dates(texts)
        moments = moments or batch.each(self._moment_in, "time")
        if batch.has("date"):
            moments = list(map(_on_day, batch.each(self._day_in, "date"), moments))
        try:
            read = _counted(moments)
        except TypeError:
            raise InputError("the times are of several kinds.") from None
        if self._kind not in ("", read.kind):
            cause = f"{quoted(texts[0])} is {read.kind}, but an earlier one is {self._kind}."
            raise batch.row(0).error("time", cause)
        return read._replace(by_clock=":" in texts[0] or read.kind != SECONDS)

    def keep(self, read: Read) -> None:
        self._kind, self._finely_cut = read.kind, self._finely_cut or read.finely_cut
        self.by_clock |= read.by_clock
        if dates := [*self._dates, *read.dates]:
            self._dates = min(dates), max(dates)

    def sieve(self, start: str | None, end: str | None) -> Sieve | None:
        if start is None and end is None:
            return None
        first, last = window(start, end)
        kind = kind_of(last if first is None else first)

        def excludes(text: str, day: str = "") -> bool:
            """A time that cannot be read is let in, and refused there with its line."""
            try:
                moment = self._moment(text := text.strip())
                if moment is None and NUMBER.fullmatch(number := text.replace(",", ".")):
                    moment = float(number)
                if moment is None:
                    return False
                moment = _on_day(self._day(day.strip()), moment) if day else moment
            except InputError:
                return False
            if kind == LOCAL and isinstance(moment, datetime):  # the window is in the file's zone
                moment = moment.replace(tzinfo=None) if moment.tzinfo else moment
            elif kind != kind_of(moment):
                raise FileError(
                    f"{self._table.path}: its time {quoted(text)} is {kind_of(moment)}, "
                    f"but --start or --end is {kind}. Give them in the same form."
                )
            return (first is not None and moment < first) or (last is not None and moment >= last)  # type: ignore[operator]

        # With dates in a column of their own, times of day pick the same hours of every day.
        names = ["time", "date"][: 1 + ("date" in self._table.columns and kind != SECONDS)]
        dates = (first, last) if kind == LOCAL else None
        return Sieve([self._table.columns[name] for name in names], excludes, dates)  # type: ignore[arg-type]

    @property
    def origin(self) -> datetime | None:
        """Time 0 of a run with dates: the midnight before the earliest."""
        return _midnight(self._dates[0]) if self._dates else None

    def from_origin(self, seconds: list[int]) -> list[int]:
        """Once all have been read: the run's times. It warns of what may be a surprise."""
        times = np.array(seconds, np.int64)
        if self.origin:
            times -= _counted([self.origin]).seconds[0]
            self._review_dates(times, self.origin)
        elif len(times) and "date" in self._table.columns:
            times -= times.min() // _DAY * _DAY
        elif self._finely_cut:
            self._refuse_excels_days(times.min(), times.max())
        return list(times.tolist())

    def _refuse_excels_days(self, first: int, last: int) -> None:
        if _EXCEL_DAYS[0] < first <= last < min(first + 400, _EXCEL_DAYS[1]):
            raise InputError(
                f"{self._table.path}, time: these look like Excel's numbers of days, not seconds. "
                "Format the column as dates and save it again; or, if they are seconds, round them."
            )

    def _review_dates(self, times: np.ndarray, origin: datetime) -> None:
        ranked, path = np.sort(times), self._table.path
        low, high = ranked[len(ranked) // 4], ranked[3 * len(ranked) // 4]
        margin = max(high - low, _DAY)
        if len(strays := ranked[(ranked < low - margin) | (ranked > high + margin)]):
            log.warning(
                "%s: %s requests have stray dates, far from the rest, such as %s. They are served "
                "like any other; --start and --end leave them out.",
                *(path, f"{len(strays):,}", (origin + int(strays[0]) * _SECOND).date()),
            )
        elif self._kind == ZONED and _clocks_change(self._dates):
            log.info(
                "%s: the clocks change during it. Times count the seconds that really passed, and "
                "are shown in the offset of its first day.",
                path,
            )
        elif self._of_new_york and _clocks_change(self._dates, ZoneInfo("America/New_York")):
            log.warning(
                "%s: the clocks change during it, and its times have no zone. They are read as "
                "written: a repeated hour has the trips of both, and a skipped hour has none.",
                path,
            )

    def _moment_in(self, row: Row, column: str) -> Moment:
        if (moment := row.parsed(column, self._moment)) is not None:
            return moment
        if row.value(column, MAX_TIME) is None:
            raise row.error(column, f"{quoted(row.text(column))} {SPELLING}")
        return row.number(column, 0, MAX_TIME)

    def _day_in(self, row: Row, column: str) -> Moment:
        return row.parsed(column, self._day)

    def _moment(self, text: str) -> Moment | None:
        """None for a plain number, and for what cannot be read."""
        if text.isdigit():
            return None
        return date_of(text, self._is_day_first) or seconds_of_day(text)

    def _day(self, text: str) -> Moment:
        """A date's midnight, or the seconds to a day that is merely numbered."""
        if (number := as_id(text)).isascii() and number.isdigit() and len(number) < 6:
            return int(number) * _DAY
        spelt = f"{number}T00" if len(number) == 8 and number.isdigit() else text
        if day := date_of(spelt, self._is_day_first):
            return _midnight(day)
        raise InputError(f"{quoted(text)} is neither a date such as 2025-03-04 nor a day's number.")

    @cached_property
    def _is_day_first(self) -> "_Order":
        return _Order(self._table, self._of_new_york)


class _Order:
    """Whether a file's dates have the day first. It looks only when it is asked."""

    def __init__(self, table: Table, month_first: bool) -> None:
        self._table, self._month_first = weakref.proxy(table), month_first  # caches may hold this

    def __call__(self) -> bool | None:
        return self._answer

    @cached_property
    def _answer(self) -> bool | None:
        columns = self._table.columns
        shown = shows_day_first(self._table.peek(columns.get("date", columns["time"])))
        return False if shown is None and self._month_first else shown


def _on_day(day: Moment, moment: Moment) -> Moment:
    if isinstance(moment, datetime) and moment.date() not in NO_DAYS:
        return moment
    if isinstance(moment, datetime):
        moment = (moment - _midnight(moment)).total_seconds()
    try:
        return day + timedelta(seconds=moment) if isinstance(day, datetime) else day + moment
    except OverflowError:
        raise FileError(f"{moment:,.0f} s after {day} is beyond the year 9999.") from None


def _counted(moments: Sequence[Moment]) -> Read:
    """Raises TypeError unless all are of one kind."""
    first = moments[0]
    if not isinstance(first, datetime):
        seconds = list(map(math.ceil, moments))  # type: ignore[arg-type]
        finely_cut = seconds != moments and any(round(each, 3) != each for each in moments)  # type: ignore[arg-type]
        return Read(seconds, SECONDS, finely_cut=finely_cut)
    epoch = _EPOCH.replace(tzinfo=first.tzinfo and UTC)
    spans = map(sub, moments, repeat(epoch))
    seconds = [each.days * _DAY + each.seconds + (each.microseconds > 0) for each in spans]
    return Read(seconds, kind_of(first), [min(moments), max(moments)])  # type: ignore[list-item]


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _clocks_change(dates: Sequence[datetime], zone: tzinfo | None = None) -> bool:
    return len({(each.replace(tzinfo=zone) if zone else each).utcoffset() for each in dates}) > 1
