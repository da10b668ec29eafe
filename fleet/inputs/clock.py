"""Times of day, as people and spreadsheets write them."""

import math
import re

from fleet.inputs.dates import NO_DAYS, date_of, seconds_of_day
from fleet.inputs.numbers import NUMBER
from specs.errors import InputError, quoted
from specs.roads.edge_times import DAY

_WHOLE_HOUR = re.compile(r"([0-9]{1,2}) ?([ap]\.?m\.?)", re.IGNORECASE)


def second_of_day(text: str) -> int:
    """Of `7:00`, `07:00:00` or `7 AM`. A bare number could be hours, seconds or part of a day."""
    seconds = seconds_of_day(with_minutes(text))
    if seconds is None and (moment := date_of(text, lambda: False)):
        if moment.date() not in NO_DAYS:
            raise InputError(f"{quoted(text)} has a date. Give only the time of day, as 07:30.")
        seconds = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    if seconds is None:
        what = "a number, and not a" if NUMBER.fullmatch(text.replace(",", ".")) else "no"
        raise InputError(f"{quoted(text)} is {what} time of day. Write HH:MM, such as 07:30.")
    if seconds >= DAY:
        raise InputError(f"{quoted(text)} is no time of day, which runs from 00:00 to 23:59:59.")
    return math.floor(seconds + 0.5) % DAY  # a spreadsheet's 07:00 may be 06:59:59.999


def with_minutes(text: str) -> str:
    """`7 AM` becomes `7:00 AM`."""
    found = _WHOLE_HOUR.fullmatch(text)
    return f"{found[1]}:00 {found[2]}" if found else text


def clock_text(second: int) -> str:
    """HH:MM, or HH:MM:SS if it has seconds."""
    return f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}".removesuffix(":00")
