"""Reads JSON Lines: one object on each line."""

import json
from collections.abc import Collection, Iterator
from pathlib import Path

from fleet.inputs import limits
from fleet.inputs.sources import Line, Sieve, Source, text_of
from fleet.inputs.text import is_unicode
from specs.errors import InputError


def json_source(path: Path, first_pass: Iterator[str], second_pass: Iterator[str]) -> Source:
    """Any line may bring a new key, so the header takes a pass of its own."""
    keys: dict[str, str] = {}
    for number, line in enumerate(first_pass, 1):
        if line.strip() and isinstance(row := _object(line), dict):
            keys |= dict.fromkeys(row, "")
        if len(keys) > limits.COLUMNS:
            raise limits.exceeded(path, "columns", limits.COLUMNS)
        if not keys and number > limits.TITLE_LINES:
            break
    if not keys:
        raise InputError(f"{path}, line 1: expected one JSON object on each line.")

    def rows(_: Collection[int], __: Sieve | None) -> Iterator[Line]:
        for number, line in enumerate(second_pass, 1):
            row = _object(line) if line.strip() else {}
            yield number, row if isinstance(row, str) else [row.get(key, "") for key in keys]

    return Source(1, list(keys), rows)


def _object(line: str) -> dict[str, str] | str:
    try:
        row = json.loads(line, parse_int=str, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        return f"this is not valid JSON ({getattr(error, 'msg', 'nested too deeply')})."
    if not isinstance(row, dict):
        return "expected one JSON object on each line."
    cells = {key: text_of(value) for key, value in row.items()}
    valid = all(map(is_unicode, [*cells, *cells.values()]))
    return cells if valid else "an escape in this line is no Unicode character."
