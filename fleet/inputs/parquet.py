"""Reads Parquet, a slice at a time and only the columns that are wanted."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from fleet.inputs import limits
from fleet.inputs.sources import Line, Sieve, Source, text_of
from specs.errors import InputError

_SLICE_ROWS = 1_000_000
_LINE = "\0line"


def parquet_source(path: Path, content: Path | bytes) -> Source:
    """Rows are numbered as the lines of a CSV file would be."""
    with _blaming(path):
        frame = pl.scan_parquet(content, glob=False, hive_partitioning=False)
        schema, length = frame.collect_schema(), frame.select(pl.len()).collect().item()
    names = schema.names()

    def rows(wanted: Collection[int], sieve: Sieve | None) -> Iterator[Line]:
        places, last = sorted(wanted), 1
        for first in range(0, length, _SLICE_ROWS):
            with _blaming(path):
                part = frame.slice(first, _SLICE_ROWS).select(pl.nth(places)).collect()
                part = _sieved(part.with_row_index(_LINE, first + 2), names, sieve)
                for number, *values in part.iter_rows():
                    if number > last + 1:
                        yield number, number - last - 1
                    cells, last = [""] * len(names), number
                    for at, value in zip(places, values, strict=True):
                        cells[at] = text_of(value)
                    yield number, cells
        yield last, length + 1 - last

    if length > limits.ROWS:
        raise limits.exceeded(path, "rows", limits.ROWS)
    return Source(1, names, rows, length=length)


def _sieved(part: pl.DataFrame, names: list[str], sieve: Sieve | None) -> pl.DataFrame:
    if not sieve:
        return part
    times = part[names[sieve.column]]
    if sieve.dates and isinstance(times.dtype, pl.Datetime) and not times.dtype.time_zone:
        start, end = sieve.dates
        part = part.filter((times >= start).fill_null(True)) if start else part
        return part.filter((part[times.name] < end).fill_null(True)) if end else part
    return part.filter(pl.Series([not sieve.excludes(text_of(time)) for time in times]))


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path}: the Parquet file is damaged or cut short ({cause}).") from None
