"""Writes the folder of `fleet balance --out`."""

import csv
import json
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fleet.inputs.rates import COLUMNS, Rates
from fleet.results.formats import BALANCE_FORMAT
from fleet.spreadsheet import guarded

if TYPE_CHECKING:
    from fleet.studies.balancing.comparison import Comparison
    from fleet.studies.balancing.regions import Regions


def write_balance(
    folder: Path,
    settings: dict[str, Any],
    rates: Rates,
    regions: "Regions | None",
    comparison: "Comparison",
    report: bool,
) -> None:
    record = {
        "format": BALANCE_FORMAT,
        "settings": settings,
        **comparison._asdict(),
        "regions": rates.regions,
        "rates": {"per_hour": rates.per_hour.tolist(), "seconds": rates.seconds.tolist()},
        "map": _map_of(regions) if regions else None,
    }
    (folder / "balance.json").write_text(json.dumps(record) + "\n")
    write_rates(folder / "rates.csv", rates)
    if report:
        from fleet.report.balances import balance_page

        balance_page(record).write(folder)


def write_rates(path: Path, rates: Rates) -> None:
    pairs = product(map(guarded, rates.regions), repeat=2)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        for pair, *numbers in zip(pairs, rates.per_hour.flat, rates.seconds.flat, strict=True):
            writer.writerow([*pair, *(np.format_float_positional(n, trim="-") for n in numbers)])


def _map_of(regions: "Regions") -> dict[str, Any]:
    roadmap = regions.roadmap
    lat, lon = roadmap.lat_lon.T.tolist()
    return {
        "trips": regions.trips,
        "observed_seconds": regions.observed_seconds,
        "centres": regions.centres.tolist(),
        "nodes": {"id": roadmap.ids, "lat": lat, "lon": lon, "region": regions.of_node.tolist()},
    }
