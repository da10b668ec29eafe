"""Reads an Excel workbook: the first sheet that has the table's header."""

import logging
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

import openpyxl

from fleet.inputs import limits
from fleet.inputs.safe_xml import guarded_parser
from fleet.inputs.sources import Judge, Line, Sieve, Source, header_among, text_of
from specs.errors import InputError, quoted

log = logging.getLogger("fleet")


def workbook_source(path: Path, file: IO[bytes], judge: Judge, quiet: bool) -> Source:
    with _blaming(path):
        _check_parts(path, file)
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        sources = [_sheet_source(path, sheet, judge) for sheet in sheets]
        at = header_among([source.header for source in sources], judge)
    if sum(judge(source.header) > 1 for source in sources) > 1 and not quiet:
        log.warning("%s: several sheets fit, and only %s is read.", path, quoted(sheets[at].title))
    return sources[at]


def _check_parts(path: Path, file: IO[bytes]) -> None:
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.check_size(path, unpacked, path.stat().st_size, limits.WORKBOOK_BYTES)
        for part in parts:
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as content:
                    guarded_parser(path).ParseFile(content)


def _sheet_source(path: Path, sheet: Any, judge: Judge) -> Source:
    sheet.reset_dimensions()  # what a file says of its own size may be wrong
    lines = enumerate((list(map(text_of, row)) for row in sheet.iter_rows(values_only=True)), 1)
    top = list(islice(lines, limits.TITLE_LINES + 1))
    filled = [(number, cells) for number, cells in top if "".join(cells).strip()] or [(1, [])]
    at = header_among([cells for _, cells in filled], judge)
    header_line, header = filled[at]

    def rows(_: Collection[int], __: Sieve | None) -> Iterator[Line]:
        with _blaming(path):
            for number, cells in chain(top[header_line:], lines):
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
