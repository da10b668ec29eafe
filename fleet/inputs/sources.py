"""What every format of table gives the one reading layer."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

# A row's line, and its cells or what is wrong with it. A number in place of the cells counts rows
# that a sieve held back.
Line = tuple[int, list[str] | str | int]
# Says how well some cells name a table's columns, up to 2 for a sure header.
Judge = Callable[[Sequence[str]], float]


@dataclass(frozen=True)
class Sieve:
    """Lets a format pass quickly over rows that are outside the window. It need not use it."""

    columns: list[int]  # of the time, and of any date
    excludes: Callable[..., bool]  # is given their cells
    dates: tuple[datetime | None, datetime | None] | None  # the window, if it has no time zone


@dataclass
class Source:
    """`rows` is called once, with the places of the cells that are wanted."""

    header_line: int
    header: list[str]
    rows: Callable[[Collection[int], Sieve | None], Iterator[Line]]
    delimiter: str = ","
    titles: list[str] = field(default_factory=list)  # what stands above the header
    length: int | None = None  # the number of rows, if that is known ahead
    unit: str = "line"  # what its rows are called in messages


class Duration(str):
    """The seconds of a cell that has a type for spans of time, such as a spreadsheet's [h]:mm."""


def header_among(candidates: Sequence[Sequence[str]], judge: Judge) -> int:
    """The first of the best."""
    return max(range(len(candidates)), key=lambda at: judge(candidates[at]))


def text_of(value: Any) -> str:
    """A typed cell, as a CSV file would have it."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, tuple | list):  # a node of a networkx grid, which polars makes a list
        return "_".join(map(text_of, value))
    if isinstance(value, Decimal) and value.is_finite():
        whole, _, decimals = f"{value:f}".partition(".")
        return f"{whole}.{decimals.rstrip('0')}".removesuffix(".")
    if isinstance(value, bytes):
        return _text_in(value)
    if isinstance(value, timedelta):
        return Duration(text_of(value.total_seconds()))
    return "" if value is None or value != value else str(value)


def _text_in(content: bytes) -> str:
    """Many writers store text as bytes. Other bytes, such as a UUID's, are written in hex."""
    try:
        text = content.decode()
    except UnicodeDecodeError:
        return content.hex()
    return text if "".join(text.split()).isprintable() else content.hex()
