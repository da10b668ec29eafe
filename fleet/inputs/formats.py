"""Tells a table's format by its content, not its name."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleet.inputs import limits
from fleet.inputs.delimited import csv_source
from fleet.inputs.json_lines import json_source
from fleet.inputs.memory import InMemory, Origin
from fleet.inputs.opening import opened
from fleet.inputs.sources import Judge, Source
from fleet.inputs.text import encoding_of, lines_of
from specs.errors import InputError


@contextmanager
def source_of(path: Origin, judge: Judge, quiet: bool = False) -> Iterator[Source]:
    if isinstance(path, InMemory):
        yield path.source()
        return
    with opened(path) as stream:
        start = stream.peek(64)[:4096]
        if start.startswith(b"PAR1"):
            from fleet.inputs.parquet import parquet_source

            yield parquet_source(path, path if stream.seekable() else _whole(path, stream))
        elif start.startswith(b"PK\x03\x04"):
            from fleet.inputs.workbook import workbook_source

            file = stream if stream.seekable() else io.BytesIO(_whole(path, stream))
            yield workbook_source(path, file, judge, quiet)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: this is an old or locked workbook. Save it as .xlsx or CSV.")
        elif start.decode(encoding_of(start), "ignore").lstrip().startswith(("{", "[")):
            with opened(path) as again:
                yield json_source(path, lines_of(path, stream, quiet), lines_of(path, again, True))
        else:
            yield csv_source(path, lines_of(path, stream, quiet), judge)


def _whole(path: Path, stream: io.BufferedReader) -> bytes:
    """These formats are compressed inside already, so a gzipped one cannot be large."""
    content = bytearray()
    while chunk := stream.read(2**20):
        content += chunk
        if len(content) > limits.WORKBOOK_BYTES:
            raise limits.exceeded(path, "bytes", limits.WORKBOOK_BYTES, "Unpack it first.")
    return bytes(content)
