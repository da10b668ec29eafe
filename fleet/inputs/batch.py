"""Many rows of a table, read a column at a time."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, TypeVar

from fleet.inputs.row import Layout, Row, UniqueIds, text_in
from specs.errors import InputError

T = TypeVar("T")

_MOST_REMEMBERED = 200_000
_TO_TIDY = "'" + "".join(filter(str.isspace, map(chr, range(128))))
# With three decimals, a number might be one of thousands.
_PLAIN_NUMBERS = re.compile(r"(?:-?+[0-9]{1,15}+(?:\.(?![0-9]{3}\n)[0-9]++)?+\n)*+")
_WITH_POINTS = re.compile(r"(?:-?+[0-9]{1,15}+(?:\.[0-9]++)?+\n)*+")


class Batch:
    """A batch of one row fails with that row's error. A larger one may fail with any."""

    def __init__(
        self, table: Layout, lines: Sequence[int], ordinals: Sequence[int], cells: Sequence[Any]
    ) -> None:
        self._table, self.lines, self.ordinals, self._cells = table, lines, ordinals, cells

    def __len__(self) -> int:
        return len(self.lines)

    def part(self, rows: slice) -> "Batch":
        return Batch(self._table, self.lines[rows], self.ordinals[rows], self._cells[rows])

    def row(self, at: int) -> Row:
        return Row(self._table, self.lines[at], self.ordinals[at], self._cells[at])

    def has(self, column: str) -> bool:
        return column in self._table.columns

    def texts(self, column: str) -> list[str]:
        if not self.has(column):
            return [""] * len(self)
        cells = self._column(column)
        whole = "".join(cells)
        if whole.isascii() and not any(mark in whole for mark in _TO_TIDY):
            return cells
        is_plain = whole.isascii() and "'" not in whole
        return list(map(str.strip if is_plain else text_in, cells))

    def each(self, read: Callable[..., T], *columns: str) -> list[T]:
        """`read(row, *columns)` for each row. It is called once for each distinct value."""
        known = self._table.remembered.setdefault((read, columns), {})
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        present = [self._column(column) for column in columns if self.has(column)]
        if not present:
            return [read(self.row(0), *columns)] * len(self)
        keys: list[Any] = present[0] if len(present) == 1 else list(zip(*present, strict=True))
        try:
            return list(map(known.__getitem__, keys))
        except KeyError:
            for at, key in enumerate(keys):
                if key not in known:
                    known[key] = read(self.row(at), *columns)
            return list(map(known.__getitem__, keys))

    def numbers(self, column: str, least: float, most: float) -> list[float]:
        values = plain_numbers(texts := self.texts(column))
        if not values and _all_match(_WITH_POINTS, texts) and self.row(0).is_decimal("."):
            values = list(map(float, texts))
        if values and least <= min(values) and max(values) <= most:
            return values
        return [self.row(at).number(column, least, most) for at in range(len(self))]

    def claim(self, ids: UniqueIds, names: Sequence[str]) -> None:
        """All the names that are not empty, or none of them."""
        fresh = dict(zip(names, self.lines, strict=True))
        fresh.pop("", None)
        if len(fresh) == len(names) - names.count("") and ids.lines.keys().isdisjoint(fresh):
            ids.lines |= fresh
        elif len(self) == 1:
            ids.claim(self.row(0), names[0])
        else:
            raise InputError("an id is used twice.")

    def _column(self, column: str) -> list[str]:
        return list(map(itemgetter(self._table.columns[column]), self._cells))


class OneRow(Batch):
    """A row that is part of no table, such as an object of a JSON body."""

    def __init__(self, row: Row) -> None:
        self._row, self.lines, self.ordinals = row, [0], [row.ordinal]

    def row(self, at: int) -> Row:
        return self._row

    def part(self, rows: slice) -> Batch:
        return self

    def has(self, column: str) -> bool:
        return bool(self._row.text(column))

    def texts(self, column: str) -> list[str]:
        return [self._row.text(column)]

    def each(self, read: Callable[..., T], *columns: str) -> list[T]:
        return [read(self._row, *columns)]


def plain_numbers(texts: Sequence[str]) -> list[float] | None:
    """None unless every one is a number that all files would mean alike."""
    return list(map(float, texts)) if _all_match(_PLAIN_NUMBERS, texts) else None


def _all_match(lines: re.Pattern[str], texts: Sequence[str]) -> bool:
    whole = "\n".join(texts) + "\n"
    return bool(lines.fullmatch(whole)) and whole.count("\n") == len(texts)
