"""Reads dates and times in their common spellings. It never guesses which number is the day."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from specs.errors import InputError, quoted

# Spreadsheets and databases put a time that has no date on one of these.
NO_DAYS = date(1899, 12, 30), date(1899, 12, 31), date(1900, 1, 1), date(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: at for at, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d{1,9})?))?"
    r"\s?(?:(?P<half>[ap])\.?m\b\.?)?"
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?P<a>\d{1,4}|[a-z]{3,9}\.?)(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-z]{3,9}\.?)(?:st|nd|rd|th)?,?[-/. ] ?(?P<c>\d{1,4})\.?"
    rf"(?:(?:T|,? +(?:at )?){_CLOCK} ?(?P<zone>[-+:/\w]{{1,40}})?)?",
    re.IGNORECASE | re.ASCII,
)
_TIME_OF_DAY = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T")
_ISO_LINES = re.compile(r"(?:....-..-...*+\n?)++")
_OFFSET = re.compile(r"(?:UTC|GMT|Z)?(?:([+-])(\d\d?):?(\d\d)?)?", re.IGNORECASE)


def date_of(text: str, day_first: Callable[[], bool | None]) -> datetime | None:
    """None if it is no date. `day_first` is asked about dates such as 03/04/2025."""
    if _ISO.match(text):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    # A file has few days and few times of day, though many pairs of them.
    day, _, clock = text.partition(" ")
    seconds = _cached_seconds(clock) if ":" in clock and ":" not in day else None
    if seconds is not None and seconds < 86_400 and (midnight := _cached_day(day, day_first)):
        return midnight + timedelta(seconds=seconds)
    return _spelt_out(text, day_first)


def is_moment(text: str) -> bool:
    """Whether it looks like a date, a time of day, or both."""
    text = " ".join(text.split())
    return bool(_ISO.match(text) or _DATE.fullmatch(text) or _TIME_OF_DAY.fullmatch(text))


def iso_dates(texts: Sequence[str]) -> list[datetime] | None:
    """None unless all are in ISO's form."""
    if not _ISO_LINES.fullmatch("\n".join(texts)):
        return None
    try:
        return list(map(datetime.fromisoformat, texts))
    except ValueError:
        return None


@lru_cache(maxsize=4_096)
def _cached_day(text: str, day_first: Callable[[], bool | None]) -> datetime | None:
    try:
        return _spelt_out(text, day_first)
    except InputError:  # it is raised again for the whole text
        return None


def _spelt_out(text: str, day_first: Callable[[], bool | None]) -> datetime | None:
    found = _DATE.fullmatch(" ".join(text.split()))
    if not found:
        return None
    try:
        day = datetime(*_calendar(text, found, day_first), tzinfo=_zone(text, found["zone"]))
        if found["hour"] and int(found["hour"]) > 24:
            raise ValueError("there is no such hour")
        return day + timedelta(seconds=_seconds(found) if found["hour"] else 0)
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        cause = "there is no such month" if isinstance(error, KeyError) else error
        raise InputError(f"{quoted(text)} is not a date: {cause}.") from None


def seconds_of_day(text: str) -> float | None:
    """For a time without a date, such as 18:05 or 6:05:30 PM."""
    found = _TIME_OF_DAY.fullmatch(" ".join(text.split()))
    return _seconds(found) if found and not (found["half"] and int(found["hour"]) > 12) else None


def shows_day_first(texts: Iterable[str]) -> bool | None:
    """By the first of the dates that can be read in only one way."""
    for text in texts:
        found = _DATE.fullmatch(" ".join(text.split()))
        if found and found["a"].isdigit() and found["b"].isdigit() and len(found["a"]) < 3:
            a, b = int(found["a"]), int(found["b"])
            if (a > 12) != (b > 12):
                return a > 12
    return None


def _calendar(
    text: str, found: re.Match[str], day_first: Callable[[], bool | None]
) -> tuple[int, int, int]:
    a, b, c = (found[name].lower().rstrip(".") for name in "abc")
    if a.isdigit() and len(a) > 2:
        return int(a), int(b) if b.isdigit() else _MONTH[b], int(c)
    year = int(c) + (0 if len(c) > 2 else 2000 if int(c) < 70 else 1900)
    if not a.isdigit():
        return year, _MONTH[a], int(b)
    if not b.isdigit():
        return year, _MONTH[b], int(a)
    order = found["mark"] == "." or int(a) == int(b) or day_first()
    if order is None:
        raise InputError(
            f"{quoted(text)} may have the day or the month first, and no other date shows which. "
            "Write dates as 2025-03-04 18:00:00."
        )
    return (year, int(b), int(a)) if order else (year, int(a), int(b))


def _seconds(found: re.Match[str]) -> float:
    hour = int(found["hour"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    return (
        3600 * hour + 60 * int(found["minute"]) + float((found["second"] or "0").replace(",", "."))
    )


def _zone(text: str, name: str | None) -> tzinfo | None:
    if not name:
        return None
    if offset := _OFFSET.fullmatch(name):
        sign, hours, minutes = offset.groups("0")
        shift = timedelta(hours=int(hours), minutes=int(minutes))
        return timezone(-shift if sign == "-" else shift) if shift else UTC
    if "/" in name and name in _known_zones():
        return ZoneInfo(name)
    raise InputError(
        f"{quoted(text)} ends in {quoted(name)}, which names no one time zone. "
        "Write an offset such as -05:00, or a name such as America/New_York."
    )


_known_zones = cache(available_timezones)
_cached_seconds = lru_cache(maxsize=86_400)(seconds_of_day)
