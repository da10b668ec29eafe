"""Works out from its header what kind of request file this is, and what it may be missing."""

import logging
import re
from itertools import islice

from fleet.inputs import header
from fleet.inputs.columns import folded
from fleet.inputs.dates import NO_DAYS, is_moment, seconds_of_day
from fleet.inputs.memory import InMemory
from fleet.inputs.numbers import NUMBER
from fleet.inputs.request_fields import Conventions
from fleet.inputs.row import Row
from fleet.inputs.table import Table
from specs.errors import quoted

log = logging.getLogger("fleet")

_NEW_YORKS = re.compile(
    "[tl]peppickupdatetime|trippickupdatetime|dispatchingbasenum(ber)?|hvfhslicensenum"
    "|pulocationid|medallion|hacklicense|ratecode(id)?|mtatax"
)
_OF_REQUEST = re.compile(
    "(trip|ride)?(request|requested|booking|booked|order)(date)?(time|timestamp|at)"
)
_HHMM = re.compile("([01]?[0-9]|2[0-4])[0-5][0-9]|[0-5]?[0-9]")
_LONGEST_DAY = 30 * 3_600  # timetables run on past midnight


def is_of_new_york(table: Table) -> bool:
    """Whether these are the trip records of its taxi commission."""
    return "pickupdate" in table.name_of("time") and any(
        _NEW_YORKS.fullmatch(folded(name)) for name in table.header
    )


def reviewed(table: Table, needs_time: bool = True) -> Conventions:
    """Raises InputError, with the flags that would help, unless the header is clear."""
    of_new_york = is_of_new_york(table)
    wanted = ["dropoff", "seats", *["date"] * (needs_time and _settle_date(table))]
    if "seats" in table.match.common:
        sample = table.sample(table.columns["seats"])
        if sample and not any(map(NUMBER.fullmatch, sample)):  # such as the riders' names
            _drop(table, "seats")
    if not needs_time:
        for column in "time", "date":
            table.match.rivals.pop(column, None)
    header.review(table, ["time", "pickup"][not needs_time :], wanted, quiet=of_new_york)
    if needs_time:
        _review_time(table)
    ends = [table.header[at] for name, at in table.columns.items() if name.startswith("dropoff")]

    def lacks_end(row: Row) -> bool:
        if isinstance(table.path, InMemory) and ends:  # a program's row may leave them all out
            return any(str(key).strip() in ends for key in table.path.rows[row.line])
        return bool(ends) or of_new_york

    lenient = "pickupdate" in table.name_of("time")
    may_count_none = lenient or "seats" in table.match.common
    return Conventions(lenient, may_count_none, lenient or "pickup" not in table.columns, lacks_end)


def _settle_date(table: Table) -> bool:
    """A date is read only beside times of day. Returns whether one may have been overlooked."""
    if "time" not in table.columns or not (header.unused(table) or "date" in table.columns):
        _drop(table, "date")
        return False
    times = table.sample(table.columns["time"])
    dates = table.sample(table.columns["date"]) if "date" in table.columns else []
    if "date" in table.match.chosen:  # named or dismissed, it is as the user says
        if table.match.chosen["date"]:
            _refuse_lookalikes(table, times, dates)
        return False
    of_day = any(map(_is_time_of_day, times))
    have_own_dates = any(map(is_moment, times)) and not of_day
    if not have_own_dates:
        _refuse_lookalikes(table, times, dates)
    if of_day and ("date" in table.match.rivals or any(map(is_moment, dates))):
        return False
    _drop(table, "date")
    return not have_own_dates and _may_span_days(table)


def _may_span_days(table: Table) -> bool:
    """Whether an unused column has several days, while the times all fit into one."""
    if not any(_varies(table, at) for _, at in header.candidates(table, "date")):
        return False
    seconds = (float(text) for text in table.peek(table.columns["time"]) if NUMBER.fullmatch(text))
    return all(each < _LONGEST_DAY for each in seconds)


def _is_time_of_day(text: str) -> bool:
    return seconds_of_day(text) is not None or text.startswith(tuple(map(str, NO_DAYS)))


def _refuse_lookalikes(table: Table, times: list[str], dates: list[str]) -> None:
    """These would be read without an error, and wrongly."""
    padded = len(set(times)) >= 30 or any(len(text) == 4 and text[0] == "0" for text in times)
    if dates and padded and all(map(_HHMM.fullmatch, times)):
        raise table.error(
            f"its times, such as {quoted(times[0])}, may be hours and minutes or seconds. "
            "Write them as 08:00. If they are seconds, give --column date= or add a decimal."
        )
    is_numbered = not any(is_moment(text) or len(text) == 8 for text in dates)
    for at in header.unused(table) if is_numbered else ():
        if folded(table.header[at]) in ("month", "year") and _varies(table, at):
            raise table.error(
                f"its dates are spread over {quoted(table.header[at])} and other columns. Join "
                "them into one, such as 2025-03-04, or give --column date= to read only the times."
            )


def _drop(table: Table, column: str) -> None:
    table.columns.pop(column, None)
    table.match.rivals.pop(column, None)
    table.match.common.discard(column)


def _varies(table: Table, at: int) -> bool:
    days = (
        text.partition(":")[0].rstrip("0123456789") if ":" in text else text
        for text in table.peek(at)
        if text
    )
    first = next(days, "")
    return any(day != first for day in days)


def _review_time(table: Table) -> None:
    """Another column may hold the time of day, or the time at which the ride was asked for."""
    used = table.columns["time"]
    for at in header.unused(table) if "time" not in table.match.chosen else ():
        name = table.header[at]
        if _OF_REQUEST.fullmatch(folded(name)) and "pickup" in table.name_of("time"):
            log.info(
                "%s: requests are made at %s. To use %s instead, give %s.",
                *(table.path, quoted(table.header[used]), quoted(name)),
                header.flag_for(table, "time", at),
            )
    if "time" in table.match.chosen or "date" in table.match.chosen or not header.unused(table):
        return
    if all(is_moment(text) and ":" not in text for text in table.sample(used) or [""]):
        for _, at in header.candidates(table, "time"):
            if any(seconds_of_day(text) is not None for text in islice(table.peek(at), 100)):
                raise table.error(
                    f"{quoted(table.header[used])} has only dates, and {quoted(table.header[at])} "
                    f"could supply their times. Read both with "
                    f"{header.flag_for(table, 'date', used)} "
                    f"{header.flag_for(table, 'time', at)}, or only the first with "
                    f"{header.flag_for(table, 'time', used)}."
                )
