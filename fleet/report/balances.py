"""The report of `fleet balance`."""

from typing import Any

import numpy as np

from fleet.report import charts
from fleet.report.charts import BLUE, GREY, ORANGE, PALETTE, RED, series
from fleet.report.city import projected
from fleet.report.page import Data, Page, Table, Tile
from fleet.results.formats import BALANCE_FORMAT
from fleet.wording import CONTROLLERS, counted, number
from specs.errors import InputError

_NAMES = {
    "none": "no control",
    "static": "static",
    "time": "time-driven",
    "event": "event-driven",
    "bound": "lower bound",
}
_FIGURES = ("rejected", "empty", "cost")


def balance_page(study: dict[str, Any]) -> Page:
    """`study` is what balance.json holds."""
    if study["format"] != BALANCE_FORMAT:
        raise InputError(
            f"balance.json has format {study['format']}, and this version reads {BALANCE_FORMAT}."
        )
    results, settings, regions = study["results"], study["settings"], study["regions"]
    weight, hourly = settings["weight"], np.array(study["rates"]["per_hour"])
    rows = [
        (name, *(_shown(results[kind], each) for each in _FIGURES)) for kind, name in _NAMES.items()
    ]
    parts = [
        series(name, colour, [share * results[kind][figure] for kind in _NAMES])
        for name, colour, figure, share in (
            ("from rejections", RED, "rejected", weight),
            ("from empty driving", GREY, "empty", 1 - weight),
        )
    ]
    tuning = [
        series(_NAMES[kind], colour, [step["cost"] for step in steps], list(range(len(steps))))
        for colour, (kind, steps) in zip((ORANGE, BLUE), study["tuning"].items(), strict=True)
    ]
    levels = [series("", BLUE, [results["event"]["levels"][name] for name in regions])]
    trigger = f"Empty vehicles move when more than {results['event']['trigger']} are missing."
    asked = [series("", ORANGE, hourly.sum(axis=1))]
    page = Page(
        title=f"Balancing {counted(settings['vehicles'], 'vehicle')}",
        subtitle=f"{counted(len(regions), 'region')}, {hourly.sum():,.0f} requests an hour",
        tiles=[
            Tile(name.capitalize(), f"{results[kind]['cost']:.4f}", "cost J")
            for kind, name in _NAMES.items()
        ],
        table=Table(
            ("controller", "share rejected", "share of time driving empty", "cost J"), rows
        ),
        notes=[
            CONTROLLERS,
            f"J is {weight:g} × the share rejected + {1 - weight:g} × the share of time driving "
            f"empty. The intervals are {study['judging']['confidence']:.0%}, on fresh seeds.",
        ],
        charts=[
            charts.bars("Cost", "cost J", list(_NAMES.values()), parts, digits=4),
            charts.plot(
                "lines", "Tuning", "iteration", "cost J", tuning, "On the tuning's own seeds."
            ),
            charts.bars("Fill levels, event-driven", "vehicles", regions, levels, trigger),
            charts.bars("Requests by region", "requests an hour", regions, asked, digits=1),
        ],
        settings=settings,
    )
    if study["map"]:
        _add_regions(page, regions, study["map"]["nodes"])
    return page


def _shown(result: Data, figure: str) -> str:
    low, high = result.get("intervals", {}).get(figure, (0, 0))
    return number(result[figure], digits=4) + (f" ± {(high - low) / 2:.4f}" if high > low else "")


def _add_regions(page: Page, regions: list[str], nodes: Data) -> None:
    points = projected(np.c_[nodes["lat"], nodes["lon"]])
    page.city = {"ids": nodes["id"], **points, "roads": [], "places": []}
    members = [np.flatnonzero(np.array(nodes["region"]) == at) for at in range(len(regions))]
    groups = [
        series(name, PALETTE[at % len(PALETTE)], None, members[at], labelled=True)
        for at, name in enumerate(regions)
    ]
    page.charts.append(charts.dots("Regions", groups))
