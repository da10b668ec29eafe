"""Reads an Excel workbook: the first sheet that has the table's header."""

import logging
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import openpyxl
from openpyxl.utils import coordinate_to_tuple

from fleet.inputs import limits
from fleet.inputs.safe_xml import guarded_parser
from fleet.inputs.sources import Judge, Line, Sieve, Source, header_among, text_of
from specs.errors import InputError, quoted

log = logging.getLogger("fleet")

_UNCOMPUTED = (
    "holds a formula with no stored value. Open the workbook in a spreadsheet program, "
    "and save it there."
)


def workbook_source(path: Path, file: IO[bytes], judge: Judge, quiet: bool) -> Source:
    with _blaming(path):
        uncomputed = _check_parts(path, file)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        sources = [
            _sheet_source(path, sheet, judge, uncomputed[sheet._worksheet_path]) for sheet in sheets
        ]
        at = header_among([source.header for source in sources], judge)
    if sum(judge(source.header) == 2 for source in sources) > 1 and not quiet:
        log.warning("%s: several sheets fit, and only %s is read.", path, quoted(sheets[at].title))
    return sources[at]


class _Uncomputed:
    """Finds a sheet's formulas that have no stored value, which openpyxl gives as empty cells."""

    def __init__(self) -> None:
        self.cells: dict[int, list[int]] = defaultdict(list)  # by row, the places in it
        self._row = self._column = 0
        self._is_formula = self._has_value = self._is_text = self._in_value = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._in_value = tag in ("v", "t")
        self._is_formula |= tag == "f"
        self._has_value |= self._in_value and self._is_text  # it may be empty text
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":
            place = attributes.get("r")
            self._column = coordinate_to_tuple(place)[1] if place else self._column + 1
            self._is_formula = self._has_value = False
            self._is_text = attributes.get("t") == "str"

    def characters(self, text: str) -> None:
        self._has_value |= self._in_value and bool(text.strip())

    def end(self, tag: str) -> None:
        if tag == "c" and self._is_formula and not self._has_value:
            self.cells[self._row].append(self._column - 1)


def _check_parts(path: Path, file: IO[bytes]) -> dict[str, dict[int, list[int]]]:
    """Returns, for each sheet, the places of the formulas with no value."""
    found: dict[str, dict[int, list[int]]] = defaultdict(dict)
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.check_size(path, unpacked, path.stat().st_size, limits.WORKBOOK_BYTES)
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                watch = _Uncomputed()
                handlers = (watch.start, watch.end) if "worksheets/" in part.filename else ()
                parser = guarded_parser(path, *handlers)
                parser.CharacterDataHandler = watch.characters
                with archive.open(part) as content:
                    parser.ParseFile(content)
                found[part.filename] = watch.cells
    return found


def _sheet_source(path: Path, sheet: Any, judge: Judge, uncomputed: dict[int, list[int]]) -> Source:
    sheet.reset_dimensions()  # what a file says of its own size may be wrong
    lines = enumerate((list(map(text_of, row)) for row in sheet.iter_rows(values_only=True)), 1)
    top = list(islice(lines, limits.TITLE_LINES + 1))
    filled = [(number, cells) for number, cells in top if "".join(cells).strip()] or [(1, [])]
    at = header_among([cells for _, cells in filled], judge)
    header_line, header = filled[at]

    def rows(wanted: Collection[int], _: Sieve | None) -> Iterator[Line]:
        with _blaming(path):
            for number, cells in chain(top[header_line:], lines):
                if lacking := [at for at in uncomputed.get(number, ()) if at in wanted]:
                    yield number, f"{quoted(header[lacking[0]])} {_UNCOMPUTED}"
                else:
                    yield number, cells + [""] * (len(header) - len(cells))

    return Source(header_line, header, rows, titles=[" ".join(c) for _, c in filled[:at]])


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other things unused here
    try:
        yield
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        expat.ExpatError,
        LookupError,
        ValueError,
        TypeError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{path}: this is not an Excel workbook that can be read ({error}). "
            "Save it as .xlsx or CSV."
        ) from None
