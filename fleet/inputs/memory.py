"""Tables that a program hands over: data frames, or lists of objects or dictionaries."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass
from datetime import datetime
from numbers import Integral
from pathlib import Path
from typing import Any

from fleet.inputs.sources import Line, Sieve, Source, text_of
from specs.errors import InputError

# A path, a polars or pandas data frame, or an iterable of rows.
Rows = Any


@dataclass(frozen=True)
class Request:
    """A trip to `dropoff`, a formula `spec`, or with neither a task at the pick-up.

    Places are node ids or place names. What is left as None takes the settings' default.
    """

    time: float | datetime
    pickup: Any
    dropoff: Any = None
    spec: str | None = None
    id: str | None = None
    seats: int | None = None
    max_wait: int | None = None
    max_delay: int | None = None
    dwell: int | None = None
    customer: str | None = None


@dataclass(frozen=True)
class InMemory:
    """Stands where a file's path would, in messages too."""

    name: str
    rows: list[Mapping[str, Any]] = field(repr=False)
    columns: list[str]

    def __str__(self) -> str:
        return self.name

    def source(self) -> Source:
        def lines(_: Collection[int], __: Sieve | None) -> Iterator[Line]:
            for at, row in enumerate(self.rows):
                yield at, [text_of(row.get(column)) for column in self.columns]

        return Source(0, list(map(str, self.columns)), lines, length=len(self.rows), unit="row")


Origin = Path | InMemory


def origin_of(given: Rows, name: str, usual_columns: Iterable[str] = ()) -> Origin:
    """A list with no rows is taken to have the `usual_columns`."""
    if isinstance(given, InMemory):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if hasattr(given, "to_dicts"):  # polars
        return InMemory(name, given.to_dicts(), list(given.columns))
    if hasattr(given, "notna") and hasattr(given, "columns"):  # pandas
        rows = given.astype(object).where(given.notna(), None).to_dict("records")
        return InMemory(name, rows, list(given.columns))
    if isinstance(given, Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"{name} must be a path, a data frame or a list, not {type(given).__name__}."
        )
    rows = [_fields_of(item, f"{name}, row {at}") for at, item in enumerate(given)]
    columns = dict.fromkeys(key for row in rows for key in row) or usual_columns
    return InMemory(name, rows, list(columns))


def name_for(given: Any) -> str:
    """For a report: a file's name, without the folders of this machine."""
    if isinstance(given, str | os.PathLike):
        return Path(given).resolve().name
    if isinstance(given, InMemory):
        return f"a program's {given.name}"
    return str(given) if isinstance(given, Integral) else f"a program's {type(given).__name__}"


def _fields_of(item: Any, where: str) -> Mapping[str, Any]:
    if isinstance(item, Mapping):
        return item
    if isinstance(item, Request):  # with no `dropoff` it is a task, and no trip that lacks its end
        return {name: value for name, value in vars(item).items() if value is not None}
    if is_dataclass(item):
        return vars(item)
    if hasattr(item, "_asdict"):
        return dict(item._asdict())
    raise InputError(f"{where}: a dictionary or a dataclass is needed, not {type(item).__name__}.")
