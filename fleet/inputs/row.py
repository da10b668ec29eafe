"""One row of a table: its cells as text, numbers or truth values, and errors that say where."""

import math
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from fleet.inputs import numbers
from fleet.inputs.memory import Origin
from fleet.inputs.sources import Duration
from fleet.spreadsheet import unguarded
from specs.errors import InputError, quoted

T = TypeVar("T")

TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", ""), False),
}


class Layout(Protocol):
    """What rows and batches need of their table."""

    path: Origin
    unit: str
    columns: dict[str, int]
    remembered: dict[Any, dict[Any, Any]]

    @property
    def decimal_marks(self) -> set[str]: ...

    def doubt_of(self, column: str) -> str: ...


class FileError(InputError):
    """It shows in one row, but is true of them all, so skipping rows would not help."""


class Row:
    """`ordinal` counts the file's rows from 0, leaving out the empty ones."""

    __slots__ = ("_cells", "_table", "line", "ordinal")

    def __init__(self, table: Layout, line: int, ordinal: int, cells: Sequence[str]) -> None:
        self._table, self.line, self.ordinal, self._cells = table, line, ordinal, cells

    @property
    def unit(self) -> str:
        return self._table.unit

    def error(self, column: str, cause: object) -> InputError:
        where, doubt = f"{self._table.path}, {self.unit} {self.line}", self._table.doubt_of(column)
        return InputError(f"{where}, {column}: {cause}{doubt}")

    def text(self, column: str) -> str:
        """Empty if the table has no such column."""
        at = self._table.columns.get(column)
        return "" if at is None else text_in(self._cells[at])

    def is_duration(self, column: str) -> bool:
        return isinstance(self._cells[self._table.columns[column]], Duration)

    def required(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise self.error(column, "the cell is empty.")

    def parsed(self, column: str, parse: Callable[[str], T]) -> T:
        """The cell as read by `parse`, whose error gets this cell's position."""
        text = self.required(column)
        try:
            return parse(text)
        except InputError as error:
            raise self.error(column, error) from None

    def number(self, column: str, least: float, most: float, default: int | None = None) -> float:
        text = self.text(column) if default is not None else self.required(column)
        if not text and default is not None:
            return default
        value = float(text) if text.isascii() and text.isdigit() else self.value(column, most)
        if value is None:
            raise self.error(column, f"{quoted(text)} is not a number.")
        if not least <= value <= most:
            raise self.error(column, f"{quoted(text)} is not between {least:,} and {most:,}.")
        return value

    def value(self, column: str, most: float) -> float | None:
        """None if the cell is no number."""
        return self.parsed(column, lambda text: numbers.value_of(text, most, self.is_decimal))

    def is_decimal(self, mark: str) -> bool:
        return mark in self._table.decimal_marks

    def whole(self, column: str, least: int, most: int, default: int) -> int:
        value = self.number(column, least, most, default)
        if value != math.floor(value):
            raise self.error(column, f"{quoted(self.text(column))} is not a whole number.")
        return int(value)

    def truth(self, column: str) -> bool:
        if (text := numbers.as_id(self.text(column).lower())) not in TRUTHS:
            raise self.error(column, f"{quoted(text)} is neither true nor false.")
        return TRUTHS[text]


def text_in(cell: str) -> str:
    text = cell.strip()
    return unguarded(text if text.isascii() else tidied(text))


def tidied(text: str) -> str:
    """One spelling of each accent, and no invisible characters at the ends."""
    return unicodedata.normalize("NFC", text.strip("\u200b\ufeff").strip())


class UniqueIds:
    """Remembers the line on which each id was first used."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}

    def claim(self, row: Row, name: str) -> str:
        if name in self.lines:
            first = f"{row.unit} {self.lines[name]}"
            raise row.error("id", f"duplicate id {quoted(name)}, first on {first}.")
        self.lines[name] = row.line
        return name
