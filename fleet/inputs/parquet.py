"""Reads Parquet, a slice at a time and only the columns that are wanted."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import repeat
from pathlib import Path
from zoneinfo import available_timezones

import polars as pl

from fleet.environment import environment
from fleet.inputs import limits
from fleet.inputs.sources import Line, Sieve, Source, text_of
from specs.errors import InputError, quoted

_SLICE_ROWS = 200_000
_LINE = "\0line"
# Without this, polars panics at a file in which any column has a zone such as +05:30.
_ANY_ZONE = "POLARS_IGNORE_TIMEZONE_PARSE_ERROR"
_UNITS_A_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}
_YEARS_2_TO_9998 = -62_104_060_800, 253_370_764_799  # in seconds since 1970


def parquet_source(path: Path, content: Path | bytes) -> Source:
    """Rows are numbered as the lines of a CSV file would be."""
    with _blaming(path):
        frame = pl.scan_parquet(content, glob=False, hive_partitioning=False)
        schema, length = frame.collect_schema(), frame.select(pl.len()).collect().item()
    names = schema.names()

    def rows(wanted: Collection[int], sieve: Sieve | None) -> Iterator[Line]:
        places, last = sorted(set(wanted)), 1
        for first in range(0, length, _SLICE_ROWS):
            with _blaming(path):
                part = frame.slice(first, _SLICE_ROWS).select(pl.nth(places)).collect()
                part = _sieved(part.with_row_index(_LINE, first + 2), names, sieve)
                texts = {at: _texts(part[names[at]]) for at in places}
            columns = (texts.get(at, repeat("")) for at in range(len(names)))
            for number, cells in zip(
                part[_LINE].to_list(), zip(*columns, strict=False), strict=False
            ):
                if number > last + 1:
                    yield number, number - last - 1
                last = number
                yield number, list(cells)
        if last <= length:
            yield last, length + 1 - last

    if length > limits.ROWS:
        raise limits.exceeded(path, "rows", limits.ROWS)
    return Source(1, names, rows, length=length)


def _texts(column: pl.Series) -> list[str]:
    """As a CSV file would have them."""
    kind = column.dtype
    if isinstance(kind, pl.Duration):
        column = column.to_physical() / _UNITS_A_SECOND[kind.time_unit]
    elif isinstance(kind, pl.Datetime | pl.Date):
        column = _dates(column)
    if column.dtype == pl.String or column.dtype.is_integer():
        return list(column.cast(pl.String).fill_null("").to_list())
    return list(map(text_of, column.to_list()))


def _dates(column: pl.Series) -> pl.Series:
    """One that Python cannot hold becomes a text that its row is refused for."""
    kind, count = column.dtype, column.to_physical().cast(pl.Int64)
    unit, zone = (kind.time_unit, kind.time_zone) if isinstance(kind, pl.Datetime) else (None, None)
    seconds = count // _UNITS_A_SECOND[unit] if unit else count * 86_400
    fits = seconds.is_between(*_YEARS_2_TO_9998).fill_null(True)
    count, form = count.zip_with(fits, pl.Series([0])), "%Y-%m-%d %H:%M:%S%.f"
    if not unit:
        texts = count.cast(pl.Int32).cast(pl.Date).dt.to_string("%Y-%m-%d")
    elif zone and re.fullmatch(r"[+-]\d\d:?\d\d", zone):
        shift = datetime.strptime(zone, "%z").utcoffset()
        texts = (count.cast(pl.Datetime(unit)) + shift).dt.to_string(form) + zone
    elif zone and zone not in available_timezones():
        raise pl.exceptions.ComputeError(
            f"{quoted(column.name)} has the unknown time zone {quoted(zone)}"
        )
    else:
        dates = count.cast(pl.Datetime(unit, "UTC" if zone else None))
        texts = (
            dates.dt.convert_time_zone(zone).dt.to_string(f"{form}%:z")
            if zone
            else dates.dt.to_string(form)
        )
    return texts.zip_with(fits, pl.Series(["a date outside the years 2 to 9998"]))


def _sieved(part: pl.DataFrame, names: list[str], sieve: Sieve | None) -> pl.DataFrame:
    if not sieve:
        return part
    times = part[names[sieve.columns[0]]]
    if sieve.dates and isinstance(times.dtype, pl.Datetime) and not times.dtype.time_zone:
        start, end = sieve.dates
        part = part.filter((times >= start).fill_null(True)) if start else part
        return part.filter((part[times.name] < end).fill_null(True)) if end else part
    excluded = map(sieve.excludes, *(_texts(part[names[at]]) for at in sieve.columns))
    return part.filter(~pl.Series(list(excluded), dtype=pl.Boolean))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with environment({_ANY_ZONE: "1"}):
            yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OverflowError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{path}: the Parquet file is damaged or cut short, or has a value that cannot be "
            f"read ({cause})."
        ) from None
