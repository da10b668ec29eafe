"""Reads CSV, with commas, semicolons, tabs or bars, and perhaps a title above the header."""

import csv
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice, repeat
from operator import itemgetter
from pathlib import Path

from fleet.inputs import limits
from fleet.inputs.sources import Judge, Line, Sieve, Source, header_among
from specs.errors import InputError

_GROUP_LINES = 1_024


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
        if judge(splits[-1][1]) == 2 or len(top) > limits.TITLE_LINES:
            break
    filled = [at for at, (_, cells) in enumerate(splits) if "".join(cells).strip()]
    if not filled:
        return Source(1, [], lambda *_: iter(()))
    at = filled[header_among([splits[each][1] for each in filled], judge)]
    delimiter, header = splits[at]

    def rows(_: Collection[int], sieve: Sieve | None) -> Iterator[Line]:
        rest = chain(top[at + 1 :], lines)
        return chain.from_iterable(_groups(path, rest, at + 1, delimiter, sieve))

    titles = [
        top[each].strip() for each in filled if each < at and not top[each].startswith("sep=")
    ]
    return Source(at + 1, header, rows, delimiter, titles)


def _groups(
    path: Path, lines: Iterator[str], number: int, delimiter: str, sieve: Sieve | None
) -> Iterator[Iterable[Line]]:
    """Lines without quotes are simply split. A group outside the window is only counted."""
    while group := list(islice(lines, _GROUP_LINES)):
        if '"' in "".join(group):
            rows, number = _quoted(path, group, lines, number, delimiter)
            yield rows
            continue
        cells = list(map(str.split, map(str.rstrip, group, repeat("\r\n")), repeat(delimiter)))
        number += len(group)
        if sieve and min(map(len, cells)) > max(sieve.columns):
            times = (map(itemgetter(at), cells) for at in sieve.columns)
            if all(map(sieve.excludes, *times)):
                yield [(number, len(group))]
                continue
        yield enumerate(cells, number - len(group) + 1)


def _quoted(
    path: Path, group: list[str], more: Iterator[str], number: int, delimiter: str
) -> tuple[list[Line], int]:
    """Its last row may go on in `more`. Returns the rows, and the number of their last line."""
    rows: list[Line] = []
    reader = csv.reader(chain(group, more), delimiter=delimiter, strict=True, skipinitialspace=True)
    while (done := reader.line_num) < len(group):
        try:
            rows.append((number + done + 1, next(reader)))
        except csv.Error as error:
            raise InputError(
                f"{path}, line {number + done + 1}: the quotes do not pair up ({error}). "
                "A cell that holds quotes goes in quotes itself, with its own doubled: "
                '"F ""Times Square""".'
            ) from None
    return rows, number + reader.line_num
