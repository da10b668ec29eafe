"""The one reading layer for all tables: headers, typed cells, and errors that say where."""

import logging
import math
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import islice
from typing import TypeVar

from fleet.inputs import limits, numbers
from fleet.inputs.columns import ALIASES, folded, matched
from fleet.inputs.formats import source_of
from fleet.inputs.memory import InMemory, Origin
from fleet.inputs.sources import Sieve, Source
from fleet.spreadsheet import unguarded
from specs.errors import InputError, did_you_mean, quoted

T = TypeVar("T")
log = logging.getLogger("fleet")

_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False, "": False}
_EVIDENCE_ROWS = 5_000


class FileError(InputError):
    """It shows in one row, but is true of them all, so skipping rows would not help."""


class Row:
    """`ordinal` counts the file's rows from 0, leaving out the empty ones."""

    __slots__ = ("_cells", "_table", "line", "ordinal")

    def __init__(self, table: "Table", line: int, ordinal: int, cells: list[str]) -> None:
        self._table, self.line, self.ordinal, self._cells = table, line, ordinal, cells

    @property
    def unit(self) -> str:
        return self._table.unit

    def error(self, column: str, cause: object) -> InputError:
        return InputError(f"{self._table.path}, {self.unit} {self.line}, {column}: {cause}")

    def text(self, column: str) -> str:
        """Empty if the table has no such column."""
        at = self._table.columns.get(column)
        if at is None:
            return ""
        text = self._cells[at].strip()
        return unguarded(text if text.isascii() else tidied(text))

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
        if (text := numbers.as_id(self.text(column).lower())) not in _TRUTHS:
            raise self.error(column, f"{quoted(text)} is neither true nor false.")
        return _TRUTHS[text]


def tidied(text: str) -> str:
    """One spelling of each accent, and no invisible characters at the ends."""
    return unicodedata.normalize("NFC", text.strip("\u200b\ufeff").strip())


@contextmanager
def table_at(path: Origin, kind: str, required: Collection[str] = ()) -> Iterator["Table"]:
    """`kind` names one of the tables in columns.toml."""
    with source_of(path, partial(_named, kind)) as source:
        if not source.header:
            raise InputError(f"{path}: the file is empty; it needs a header: {','.join(required)}")
        table = Table(path, kind, source)
        table.require(required)
        for title in source.titles[:1]:
            log.info(
                "%s: the header is on line %s, and %s is not read.",
                path,
                source.header_line,
                quoted(title),
            )
        yield table


def _named(kind: str, cells: Sequence[str]) -> int:
    return len(matched(kind, cells))


class Table:
    def __init__(self, path: Origin, kind: str, source: Source) -> None:
        self.path, self._kind, self._source, self.unit = path, kind, source, source.unit
        self.rows = self.skipped = self.outside = 0
        if len("".join(source.header[limits.COLUMNS :]).strip()):
            raise limits.exceeded(path, "columns", limits.COLUMNS)
        self.columns = matched(kind, source.header)
        times = Counter(map(folded, source.header))
        for column, at in self.columns.items():
            if times[folded(source.header[at])] > 1:
                raise self.error(f"the column {quoted(column)} appears twice.")

    def name_of(self, column: str) -> str:
        """What the file calls the column, in lower case and with no punctuation."""
        return folded(self._source.header[self.columns[column]])

    def require(self, columns: Collection[str]) -> None:
        for column in columns:
            if column not in self.columns:
                found = quoted(",".join(self._source.header))
                raise self.error(f'the column "{column}" is missing. The header has {found}.')

    def warn_of_unknown_columns(self) -> None:
        """A misspelt optional column would otherwise change a run in silence."""
        unused = [name for name in ALIASES[self._kind] if name not in self.columns]
        for at, name in enumerate(map(str.strip, self._source.header)):
            if name and at not in self.columns.values():
                hint = did_you_mean(name, unused)
                log.warning("%s: the column %s is not used.%s", self.path, quoted(name), hint)

    def read(
        self, convert: Callable[[Row], T], skip_bad_rows: bool = False, sieve: Sieve | None = None
    ) -> Iterator[T]:
        """Each row is converted, `skipped`, or counted as `outside` the sieve's window."""
        for line, cells in self._filled(self._source, sieve):
            self.rows += 1
            try:
                row = self._row(line, cells)
                if sieve and sieve.excludes(row.text("time")):
                    self.outside += 1
                else:
                    yield convert(row)
            except InputError as error:
                if not skip_bad_rows or isinstance(error, FileError):
                    raise
                self.skipped += 1
                log.warning("skipped %s", error)

    def peek(self, *columns: str) -> Iterator[str]:
        """The cells of these columns, from a second reading, for evidence of how they are meant."""
        places = [self.columns[column] for column in columns]
        with source_of(self.path, partial(_named, self._kind), quiet=True) as source:
            for _, cells in source.rows(places, None):
                if isinstance(cells, list):
                    yield from (cells[at].strip() for at in places if at < len(cells))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that its first rows show. If none do, a point, unless it has semicolons."""
        cells = islice(self.peek(*self.columns), _EVIDENCE_ROWS * len(self.columns))
        marks = set(map(numbers.decimal_mark, cells)) - {""}
        return marks or ({"."} if self._source.delimiter != ";" else set())

    def error(self, cause: str) -> InputError:
        line = "" if isinstance(self.path, InMemory) else f", line {self._source.header_line}"
        return InputError(f"{self.path}{line}: {cause}")

    def _filled(self, source: Source, sieve: Sieve | None) -> Iterator[tuple[int, list[str] | str]]:
        advice = "Pick a window with --start and --end." * ("time" in self.columns)
        too_many = limits.exceeded(self.path, "rows", limits.ROWS_KEPT, advice)
        if not sieve and (source.length or 0) > limits.ROWS_KEPT:
            raise too_many
        empty = characters = 0
        for line, cells in source.rows(self.columns.values(), sieve):
            if isinstance(cells, int):
                self.rows, self.outside = self.rows + cells, self.outside + cells
            elif source.length or any(map(str.strip, cells)):
                empty, before = 0, self.outside
                yield line, cells
                if self.outside == before and isinstance(cells, list):
                    characters += sum(
                        len(cells[at]) for at in self.columns.values() if at < len(cells)
                    )
            elif (empty := empty + 1) > limits.EMPTY_ROWS:
                raise limits.exceeded(self.path, "empty rows on end", limits.EMPTY_ROWS)
            if self.rows - self.outside > limits.ROWS_KEPT:
                raise too_many
            if line > limits.ROWS:
                raise limits.exceeded(self.path, "rows", limits.ROWS)
            if characters > limits.CHARACTERS_KEPT:
                raise limits.exceeded(self.path, "characters", limits.CHARACTERS_KEPT, advice)

    def _row(self, line: int, cells: list[str] | str) -> Row:
        width = len(self._source.header)
        if isinstance(cells, str):
            raise InputError(f"{self.path}, line {line}: {cells}")
        if len(cells) != width and (
            len(cells) < self._least_width or "".join(cells[width:]).strip()
        ):
            raise InputError(
                f"{self.path}, line {line}: the row has {len(cells)} cells, "
                f"but the header has {width}."
            )
        return Row(self, line, self.rows - 1, cells)

    @cached_property
    def _least_width(self) -> int:
        return max(at for at, name in enumerate(self._source.header) if name.strip()) + 1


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
