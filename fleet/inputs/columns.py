"""Matches a header's cells to a table's columns, by the names in columns.toml."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

ALIASES: dict[str, dict[str, list[str]]] = tomllib.loads(
    Path(__file__).with_name("columns.toml").read_text()
)
# A run folder adds these, and its files can be run again.
OUTPUTS = {
    "requests": (
        *("status", "reason", "vehicle"),
        *("assigned_at", "picked_up_at", "completed_at", "direct_seconds"),
    ),
    "vehicles": ("utility", "fare_seconds", "joined_at", "retired_at"),
}


def folded(name: str) -> str:
    return "".join(filter(str.isalnum, name[:200].lower()))


@cache
def _meanings(table: str) -> dict[str, tuple[str, int]]:
    """For each name, its column and its rank among that column's names."""
    columns = ALIASES[table] | {name: list[str]() for name in OUTPUTS.get(table, ())}
    return {
        folded(name): (column, rank)
        for column, others in columns.items()
        for rank, name in enumerate([column, *others])
    }


def matched(table: str, header: Sequence[str]) -> dict[str, int]:
    """Where each of the table's columns is in the header."""
    meanings = _meanings(table)
    known = [(*meanings[folded(c)], at) for at, c in enumerate(header) if folded(c) in meanings]
    return {column: at for column, _, at in sorted(known, reverse=True)}
