"""Reads CSV, with commas, semicolons, tabs or bars, and perhaps a title above the header."""

import csv
from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path

from fleet.inputs import limits
from fleet.inputs.sources import Judge, Line, Sieve, Source, header_among
from specs.errors import InputError


def csv_source(path: Path, lines: Iterator[str], judge: Judge) -> Source:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    top, splits = [], []
    for line in lines:
        top.append(line)
        options = [
            (mark, next(csv.reader([line], delimiter=mark, skipinitialspace=True)))
            for mark in ",;\t|"
        ]
        splits.append(max(options, key=lambda option: (judge(option[1]), len(option[1]))))
        if judge(splits[-1][1]) > 1 or len(top) > limits.TITLE_LINES:
            break
    filled = [at for at, (_, cells) in enumerate(splits) if "".join(cells).strip()]
    if not filled:
        return Source(1, [], lambda *_: iter(()))
    at = filled[header_among([splits[each][1] for each in filled], judge)]
    delimiter, header = splits[at]

    def rows(_: Collection[int], sieve: Sieve | None) -> Iterator[Line]:
        return _rows(path, chain(top[at + 1 :], lines), at + 1, delimiter, sieve)

    titles = [
        top[each].strip() for each in filled if each < at and not top[each].startswith("sep=")
    ]
    return Source(at + 1, header, rows, delimiter, titles)


def _rows(
    path: Path, lines: Iterator[str], number: int, delimiter: str, sieve: Sieve | None
) -> Iterator[Line]:
    """A line without quotes is simply split, and if it is outside the window, only partly."""
    held_back = 0
    for line in lines:
        number += 1
        start = number
        if '"' in line:
            reader = csv.reader(
                chain([line], lines), delimiter=delimiter, strict=True, skipinitialspace=True
            )
            try:
                cells = next(reader)
            except csv.Error as error:
                raise InputError(
                    f"{path}, line {start}: the quotes do not pair up ({error}). A cell that holds "
                    'quotes goes in quotes itself, with its own doubled: "F ""Times Square""".'
                ) from None
            number += reader.line_num - 1
        else:
            if sieve:
                first = line.split(delimiter, sieve.column + 1)
                if len(first) > sieve.column and sieve.excludes(first[sieve.column]):
                    held_back += 1
                    continue
            cells = line.rstrip("\r\n").split(delimiter)
        if held_back:
            yield start, held_back
            held_back = 0
        yield start, cells
    yield number, held_back
