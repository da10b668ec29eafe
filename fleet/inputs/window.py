"""The window of request times that `--start` and `--end` ask for."""

from datetime import datetime

from fleet.inputs.dates import date_of, seconds_of_day, shows_day_first
from fleet.inputs.numbers import NUMBER
from specs.errors import InputError, quoted

Moment = float | datetime
SECONDS, LOCAL, ZONED = "in seconds", "a date with no time zone", "a date with a time zone"
SPELLING = "is not a number of seconds, nor a date and time such as 2025-03-04 18:00:00."


def window(start: str | None, end: str | None) -> tuple[Moment | None, Moment | None]:
    """It holds `start`, and all up to but not including `end`."""
    first, last = _bound("--start", start), _bound("--end", end)
    if first is not None and last is not None:
        if kind_of(first) != kind_of(last):
            raise InputError(f"--start is {kind_of(first)}, but --end is {kind_of(last)}.")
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
        raise InputError(f"{flag}: {quoted(text)} {SPELLING}")
    return moment


def kind_of(moment: Moment | None) -> str:
    return (ZONED if moment.tzinfo else LOCAL) if isinstance(moment, datetime) else SECONDS
