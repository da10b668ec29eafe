"""The one reading layer for all tables: headers, typed cells, and errors that say where."""

import logging
import math
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import TypeVar

from fleet.inputs.formats import read_lines
from specs.errors import InputError, did_you_mean, quoted

T = TypeVar("T")
log = logging.getLogger("fleet")

_ALIASES = {"start": "node"}
NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Row:
    __slots__ = ("_cells", "_table", "line")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self._table, self.line, self._cells = table, line, cells

    def error(self, column: str, cause: object) -> InputError:
        return InputError(f"{self._table.path}, line {self.line}, {column}: {cause}")

    def text(self, column: str) -> str:
        """Empty if the table has no such column."""
        at = self._table.columns.get(column)
        return "" if at is None else self._cells[at].strip()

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
        if not NUMBER.fullmatch(text):
            raise self.error(column, f"{quoted(text)} is not a number.")
        if not least <= (value := float(text)) <= most:
            raise self.error(column, f"{quoted(text)} is not between {least:,} and {most:,}.")
        return value

    def whole(self, column: str, least: int, most: int, default: int) -> int:
        value = self.number(column, least, most, default)
        if value != math.floor(value):
            raise self.error(column, f"{quoted(self.text(column))} is not a whole number.")
        return int(value)


class Table:
    """A file with a header. Column names ignore case and surrounding spaces."""

    def __init__(self, path: Path, required: Collection[str], optional: Collection[str]) -> None:
        self.path = path
        self.skipped = 0
        self._lines = (line for line in read_lines(path) if any(map(str.strip, line[1])))
        self._header_line, header = next(self._lines, (1, []))
        if not header:
            raise InputError(f"{path}: the file is empty; it needs a header: {','.join(required)}")
        self._width = len(header)
        self.columns: dict[str, int] = {}
        self._unknown: list[str] = []
        known = [*required, *optional]
        for at, cell in enumerate(header):
            name = cell.strip().lower()
            name = _ALIASES[name] if _ALIASES.get(name) in known else name
            if name in self.columns:
                raise self._error(f"the column {quoted(name)} appears twice.")
            if name in known:
                self.columns[name] = at
            elif name:
                self._unknown.append(name)
        self.require(required)

    def require(self, columns: Collection[str]) -> None:
        for column in columns:
            if column not in self.columns:
                found = quoted(",".join([*self.columns, *self._unknown]))
                raise self._error(f'the column "{column}" is missing. The header has {found}.')

    def warn_of_unknown_columns(self, known: Collection[str]) -> None:
        """A misspelt optional column would otherwise change a run in silence."""
        unused = [name for name in known if name not in self.columns]
        for name in self._unknown:
            hint = did_you_mean(name, unused)
            log.warning("%s: the column %s is not used.%s", self.path, quoted(name), hint)

    def read(self, convert: Callable[[Row], T], skip_bad_rows: bool = False) -> Iterator[T]:
        for line, cells in self._lines:
            try:
                yield convert(self._row(line, cells))
            except InputError as error:
                if not skip_bad_rows:
                    raise
                self.skipped += 1
                log.warning("skipped %s", error)

    def _row(self, line: int, cells: list[str] | str) -> Row:
        if isinstance(cells, str):
            raise InputError(f"{self.path}, line {line}: {cells}")
        if len(cells) < self._width or any(map(str.strip, cells[self._width :])):
            raise InputError(
                f"{self.path}, line {line}: the row has {len(cells)} cells, "
                f"but the header has {self._width}."
            )
        return Row(self, line, cells)

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self._header_line}: {cause}")


class UniqueIds:
    """Remembers the line on which each id was first used."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}

    def claim(self, row: Row) -> str:
        name = row.required("id")
        if name in self.lines:
            raise row.error("id", f"duplicate id {quoted(name)}, first on line {self.lines[name]}.")
        self.lines[name] = row.line
        return name
