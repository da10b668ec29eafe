"""The one reading layer for all tables: it finds their columns, and hands out their rows."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import islice
from operator import itemgetter
from typing import Any, TypeVar

from fleet.inputs import limits, numbers
from fleet.inputs.batch import Batch
from fleet.inputs.columns import Chosen, folded, key_for, matched, score
from fleet.inputs.formats import source_of
from fleet.inputs.memory import InMemory, Origin
from fleet.inputs.row import FileError, Row
from fleet.inputs.sources import Line, Sieve, Source
from specs.errors import InputError, quoted

T = TypeVar("T")
log = logging.getLogger("fleet")

_SAMPLE_ROWS, _EVIDENCE_ROWS = 1_000, 5_000
_BATCH_ROWS, _PARTS = 1_024, 8
# Cells that become numbers, or names that the map has, add nothing to the text that is kept.
_NEVER_KEPT = re.compile("time|date|pickup|dropoff|from|to|seconds|start|lat|lon|pos_|metres")


@contextmanager
def table_at(path: Origin, kind: str, chosen: Chosen | None = None) -> Iterator["Table"]:
    """`kind` names one of the tables in columns.toml. `chosen` is what `--column` says."""
    judge = partial(score, kind, chosen or {})
    with source_of(path, judge) as source:
        table = Table(path, kind, source, chosen or {})
        for title in source.titles[:1]:
            log.info(
                "%s: the header is on line %s, and %s is not read.",
                *(path, source.header_line, quoted(title)),
            )
        yield table


class Table:
    def __init__(self, path: Origin, kind: str, source: Source, chosen: Chosen) -> None:
        self.path, self.kind, self._source, self.unit = path, kind, source, source.unit
        self.header, self._chosen = [name.strip() for name in source.header], chosen
        self.rows = self.skipped = self.outside = self._characters = self._empty = 0
        self.remembered: dict[Any, dict[Any, Any]] = {}  # for `Batch.each`
        if "".join(self.header[limits.COLUMNS :]):
            raise limits.exceeded(path, "columns", limits.COLUMNS)
        self.match = matched(kind, self.header, chosen)
        self.columns = self.match.columns
        times = Counter(map(folded, self.header))
        for column, at in self.columns.items():
            if times[folded(self.header[at])] > 1 and column not in self.match.chosen:
                raise self.error(f"the column {quoted(column)} appears twice.")

    def name_of(self, column: str) -> str:
        """What the file calls the column, in lower case and with no punctuation."""
        return folded(self.header[self.columns[column]]) if column in self.columns else ""

    def doubt_of(self, column: str) -> str:
        """For the error of a cell in a column that was taken by a common name, perhaps wrongly."""
        column = "dropoff" if column == "spec" else column  # the two clash
        if column not in self.match.common or column not in self.columns:
            return ""
        name, key = quoted(self.header[self.columns[column]]), key_for(self.kind, column)
        return f" {name} was taken for {column}; --column {key}= says that it is not."

    def error(self, cause: str) -> InputError:
        line = "" if isinstance(self.path, InMemory) else f", line {self._source.header_line}"
        return InputError(f"{self.path}{line}: {cause}")

    def read(self, convert: Callable[[Row], T]) -> Iterator[T]:
        """A row at a time, for small tables."""
        for batch in self._batches(None):
            if isinstance(batch, InputError):
                raise batch
            yield from (convert(batch.row(at)) for at in range(len(batch)))

    def read_columns(
        self, convert: Callable[[Batch], T], skip_bad_rows: bool = False, sieve: Sieve | None = None
    ) -> Iterator[T]:
        """Each row is converted, `skipped`, or counted as `outside` the sieve's window.

        A batch that fails is tried again in parts, so a failure must leave no trace.
        """
        for whole in self._batches(sieve):
            ahead = [whole]
            while ahead:
                try:
                    if isinstance(batch := ahead.pop(), InputError):
                        raise batch
                    yield convert(batch)
                except InputError as error:
                    if isinstance(batch, Batch) and len(batch) > 1:
                        size = -(-len(batch) // _PARTS)
                        firsts = reversed(range(0, len(batch), size))
                        ahead += [batch.part(slice(first, first + size)) for first in firsts]
                    elif not skip_bad_rows or isinstance(error, FileError):
                        raise
                    else:
                        self.skipped += 1
                        log.warning("skipped %s", error)

    def peek(self, *places: int) -> Iterator[str]:
        """The cells at these places, from a second reading, for evidence of how they are meant."""
        for cells in self._rows_again(places):
            yield from (cells[at].strip() for at in places if at < len(cells))

    def sample(self, at: int) -> list[str]:
        """The cells at this place in the first rows, but for the empty ones."""
        if self._source.length is not None:  # such a format gives one column at little cost
            return list(filter(None, islice(self.peek(at), _SAMPLE_ROWS)))
        return list(filter(None, (row[at].strip() for row in self._first_rows if at < len(row))))

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        return list(islice(self._rows_again(()), _SAMPLE_ROWS))

    def _rows_again(self, places: Collection[int]) -> Iterator[list[str]]:
        with source_of(self.path, partial(score, self.kind, self._chosen), quiet=True) as source:
            yield from (cells for _, cells in source.rows(places, None) if isinstance(cells, list))

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that its first rows show. If none do, a point, unless it has semicolons."""
        cells = islice(self.peek(*self.columns.values()), _EVIDENCE_ROWS * len(self.columns))
        marks = set(map(numbers.decimal_mark, cells)) - {""}
        return marks or ({"."} if self._source.delimiter != ";" else set())

    def _batches(self, sieve: Sieve | None) -> Iterator[Batch | InputError]:
        """An error stands for one malformed row."""
        if not sieve:
            self._check_limits(0, kept=self._source.length or 0)
        rows = self._source.rows(self.columns.values(), sieve)
        while some := list(islice(rows, _BATCH_ROWS)):
            lines, cells = zip(*some, strict=True)
            if not sieve and self._are_regular(cells):
                self.rows, self._empty = self.rows + len(some), 0
                yield self._batch(lines, range(self.rows - len(some), self.rows), cells)
            else:
                yield from self._sorted_out(some, sieve)
            self._check_limits(lines[-1], kept=self.rows - self.outside)

    def _are_regular(self, rows: Collection[Any]) -> bool:
        """Whether each has all its cells, and is plainly not empty."""
        if set(map(type, rows)) != {list} or set(map(len, rows)) != {len(self.header)}:
            return False
        return all(map(str.strip, map(itemgetter(next(iter(self.columns.values()))), rows)))

    def _sorted_out(
        self, some: Iterable[Line], sieve: Sieve | None
    ) -> Iterator[Batch | InputError]:
        kept: list[tuple[int, int, list[str]]] = []
        for line, cells in some:
            if isinstance(cells, int):
                self.rows, self.outside = self.rows + cells, self.outside + cells
            elif not (self._source.length or any(map(str.strip, cells))):
                self._empty += 1
            elif (fault := self._fault_in(cells)) or isinstance(cells, str):
                self.rows, self._empty = self.rows + 1, 0
                yield from [self._batch(*zip(*kept, strict=True))] if kept else []
                yield InputError(f"{self.path}, line {line}: {fault}")
                kept = []
            else:
                self.rows, self._empty = self.rows + 1, 0
                if sieve and sieve.excludes(*(cells[at] for at in sieve.columns)):
                    self.outside += 1
                else:
                    kept.append((line, self.rows - 1, cells))
        if kept:
            yield self._batch(*zip(*kept, strict=True))

    def _batch(self, lines: Sequence[int], ordinals: Sequence[int], cells: Sequence[Any]) -> Batch:
        for at in (at for column, at in self.columns.items() if not _NEVER_KEPT.match(column)):
            self._characters += len("".join(map(itemgetter(at), cells)))
        return Batch(self, lines, ordinals, cells)

    def _fault_in(self, cells: list[str] | str) -> str:
        if isinstance(cells, str):
            return cells
        width = len(self.header)
        if len(cells) < self._least_width or "".join(cells[width:]).strip():
            return f"the row has {len(cells)} cells, but the header has {width}."
        return ""

    @cached_property
    def _least_width(self) -> int:
        return max(at for at, name in enumerate(self.header) if name) + 1

    def _check_limits(self, line: int, kept: int) -> None:
        advice = "Pick a window with --start and --end." * ("time" in self.columns)
        for what, count, limit, way_out in (
            ("empty rows on end", self._empty, limits.EMPTY_ROWS, ""),
            ("rows", kept, limits.ROWS_KEPT, advice),
            ("rows", line, limits.ROWS, ""),
            ("characters", self._characters, limits.CHARACTERS_KEPT, advice),
        ):
            if count > limit:
                raise limits.exceeded(self.path, what, limit, way_out)
