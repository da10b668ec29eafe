"""Reads the request rates and travel times between regions."""

from collections import Counter
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fleet.inputs import limits
from fleet.inputs.columns import Chosen
from fleet.inputs.header import review
from fleet.inputs.memory import Origin
from fleet.inputs.numbers import as_id
from fleet.inputs.row import Row
from fleet.inputs.table import table_at
from specs.errors import InputError, quoted
from specs.roads.roadmap import MAX_ROAD_SECONDS, id_order

Floats = NDArray[np.float64]

COLUMNS = ("from", "to", "per_hour", "seconds")
MAX_REGIONS = 50
MAX_PER_HOUR = 10_000_000
LEAST_PER_HOUR = 1e-6  # of all pairs together


@dataclass(frozen=True, eq=False)
class Rates:
    """Both tables go by `[from, to]`, and the regions by name, shorter names first."""

    regions: list[str]
    per_hour: Floats
    seconds: Floats

    @property
    def per_second(self) -> Floats:
        return self.per_hour / 3600

    @property
    def mean_ride_seconds(self) -> float:
        return float(np.average(self.seconds, weights=self.per_hour))

    @property
    def shortage(self) -> Floats:
        """How many more rides leave each region than reach it, in a second."""
        shortage: Floats = self.per_second.sum(axis=1) - self.per_second.sum(axis=0)
        return shortage


def read_rates(path: Origin, chosen: Chosen | None = None) -> Rates:
    lines: dict[tuple[str, str], int] = {}
    first_lines: dict[str, int] = {}

    def entry(row: Row) -> tuple[tuple[str, str], tuple[float, float]]:
        pair = as_id(row.required("from")), as_id(row.required("to"))
        if pair in lines:
            raise row.error("to", f"duplicate rate {_named(pair)}, first on line {lines[pair]}.")
        lines[pair] = row.line
        for name in pair:
            first_lines.setdefault(name, row.line)
        if len(first_lines) > MAX_REGIONS:
            raise limits.exceeded(path, "regions", MAX_REGIONS, "Merge some.")
        per_hour = row.number("per_hour", 0, MAX_PER_HOUR)
        driven = per_hour > 0 or pair[0] != pair[1]
        return pair, (per_hour, row.number("seconds", int(driven), MAX_ROAD_SECONDS))

    with table_at(path, "rates", chosen) as table:
        review(table, COLUMNS)
        entries = dict(table.read(entry))
    if not entries:
        raise InputError(f"{path}: the file lists no rates.")
    regions = sorted(first_lines, key=id_order)
    pairs = [(start, end) for start, end in product(regions, repeat=2)]
    if missing := [pair for pair in pairs if pair not in entries]:
        rarest = Counter(name for pair in missing for name in pair).most_common(1)[0][0]
        shown = next(pair for pair in missing if rarest in pair)  # it may well be misspelt
        raise InputError(
            f"{path}: the pair {_named(shown)} is missing"
            + (f", and {len(missing) - 1:,} more" if missing[1:] else "")
            + f" ({quoted(rarest)} is first named on line {first_lines[rarest]}). Every pair of "
            "regions needs a row, even a region with itself; its per_hour may be 0."
        )
    per_hour, seconds = np.array([entries[p] for p in pairs], float).T.reshape(2, len(regions), -1)
    if per_hour.sum() < LEAST_PER_HOUR:
        raise InputError(
            f"{path}, per_hour: there is no demand. At least one rate must be above 0."
        )
    return Rates(regions, per_hour, seconds)


def _named(pair: tuple[str, str]) -> str:
    return f"from {quoted(pair[0])} to {quoted(pair[1])}"
