"""Turns a file of CSV, JSON Lines or Parquet, gzipped or not, into rows of text."""

import csv
import gzip
import io
import json
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

from fleet.spreadsheet import unguarded
from specs.errors import InputError

# A line's number, and its cells or what is wrong with it. The first line is the header.
Lines = Iterator[tuple[int, list[str] | str]]
MAX_LINE_CHARACTERS = 1_000_000


def read_lines(path: Path) -> Lines:
    """The format is told by the file's content, not its name."""
    try:
        with path.open("rb") as raw:
            stream = gzip.open(raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw  # noqa: SIM115
            start = stream.peek(64)
            encoding = "utf-16" if start.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
            if start.startswith(b"PAR1"):
                yield from _parquet(path, stream.read())
            elif start.decode(encoding, "ignore").lstrip().startswith(("{", "[")):
                yield from _json_lines(path, _decoded(path, cast(IO[bytes], stream), encoding))
            else:
                yield from _csv(path, _decoded(path, cast(IO[bytes], stream), encoding))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, and a file is needed.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error}).") from None
    except UnicodeError:
        raise InputError(f"{path}: the UTF-16 text is damaged or cut short.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def _decoded(path: Path, stream: IO[bytes], encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(stream, encoding, errors="surrogateescape", newline="") as text:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""), 1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{path}, line {number}: the line is too long; "
                    f"the limit is {MAX_LINE_CHARACTERS:,} characters."
                )
            if "\0" in line or not (line.isascii() or _is_unicode(line)):
                raise InputError(
                    f"{path}, line {number}: this is not UTF-8 text. Save the file as CSV UTF-8."
                )
            yield line


def _is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def _csv(path: Path, lines: Iterator[str]) -> Lines:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
    header = next(lines, "")
    delimiter, start = max(",;\t", key=header.count), 1
    lines = chain([header], lines)
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        for cells in reader:
            yield start, [unguarded(cell) if "'" in cell else cell for cell in cells]
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start}: the quotes do not pair up ({error}). A cell that holds quotes "
            'goes in quotes itself, with its own doubled: "F ""Times Square""".'
        ) from None


def _json_lines(path: Path, lines: Iterator[str]) -> Lines:
    """Any line may bring a new key, so the header is known only at the end."""
    rows = [(number, _json_object(line)) for number, line in enumerate(lines, 1) if line.strip()]
    keys = list(dict.fromkeys(key for _, row in rows if isinstance(row, dict) for key in row))
    if not keys:
        raise InputError(f"{path}, line {rows[0][0]}: expected one JSON object on each line.")
    yield 1, keys
    for number, row in rows:
        yield number, row if isinstance(row, str) else [row.get(key, "") for key in keys]


def _json_object(line: str) -> dict[str, str] | str:
    try:
        row = json.loads(line, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        return f"this is not valid JSON ({getattr(error, 'msg', 'nested too deeply')})."
    if not isinstance(row, dict):
        return "expected one JSON object on each line."
    cells = {key: _text(value) for key, value in row.items()}
    valid = all(map(_is_unicode, [*cells, *cells.values()]))
    return cells if valid else "an escape in this line is no Unicode character."


def _parquet(path: Path, data: bytes) -> Lines:
    """Rows are numbered as if the file were a CSV file with a header."""
    import polars

    try:
        frame = polars.read_parquet(data)
    except (polars.exceptions.PolarsError, polars.exceptions.PanicException) as error:
        raise InputError(f"{path}: the Parquet file is damaged or cut short ({error}).") from None
    yield 1, frame.columns
    for number, row in enumerate(frame.iter_rows(), 2):
        yield number, [_text(value) for value in row]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None or value != value else str(value)
