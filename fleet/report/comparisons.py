"""The report of `fleet compare`."""

from typing import Any
from urllib.parse import quote

from fleet.report import charts
from fleet.report.charts import BLUE, GREY, ORANGE, PALETTE, series
from fleet.report.page import FILE, Data, Page, Table
from fleet.wording import counted, number, share

_HEADER = (
    *("policy", "served", "share", "wait, s", "delay, s", "driving, h", "least utility"),
    *("Gini of vehicles", "Jain of customers"),
)


def comparison_page(runs: dict[str, dict[str, Any]], inputs: dict[str, str]) -> Page:
    """`runs` has the summaries by policy. An older comparison has not kept its inputs' names."""
    names, first = list(runs), next(iter(runs.values()))
    has_customers = len(first["customers"]) > 1
    shown = slice(None if has_customers else -1)
    rows = [
        (
            name,
            number(run["served"]),
            share(run["served"], run["requests"]),
            *map(number, (run["mean_wait"], run["mean_delay"])),
            number(run["drive_seconds"] / 3_600, digits=1),
            number(run["utility_min"]),
            *(number(run[figure], digits=3) for figure in ("utility_gini", "customer_jain")),
        )
        for name, run in runs.items()
    ]

    def each(figure: str, less: str = "", unit: int = 1) -> list[float]:
        return [((run[figure] or 0) - (run.get(less) or 0)) / unit for run in runs.values()]

    found = [
        _trade_off(runs, "vehicles", "1 − Gini of utility", [1 - g for g in each("utility_gini")])
    ]
    if has_customers:
        found.append(_trade_off(runs, "customers", "Jain's index of rides", each("customer_jain")))
    waits = (
        series("wait", BLUE, each("mean_wait")),
        series("detour", ORANGE, each("mean_delay", "mean_wait")),
    )
    driving = (
        series("with riders", BLUE, each("drive_seconds", "empty_seconds", 3_600)),
        series("empty", GREY, each("empty_seconds", unit=3_600)),
    )
    found.append(charts.bars("Mean delay", "seconds", names, waits))
    found.append(charts.bars("Driving", "hours", names, driving, digits=1))
    return Page(
        title="Policies compared",
        subtitle=", ".join(counted(first[f"{noun}s"], noun) for noun in ("vehicle", "request"))
        + (" from {requests}, on the map {network}".format_map(inputs) if inputs else ""),
        table=Table(
            _HEADER[shown],
            [row[shown] for row in rows],
            [f"{quote(name)}/{FILE}" for name in names],
        ),
        notes=[
            "A vehicle's utility is the seat-seconds that it has carried. Vehicles earn alike at "
            f"Gini 0{', and customers fare alike at Jain 1' * has_customers}."
        ],
        charts=found,
        settings=inputs | _settings_of(runs),
    )


def _settings_of(runs: dict[str, dict[str, Any]]) -> Data:
    """A value that all share stands alone. Others are given policy by policy."""
    found = {}
    for key in dict.fromkeys(key for run in runs.values() for key in run["settings"]):
        values = {name: run["settings"].get(key) for name, run in runs.items()}
        each = (f"{value} under {name}" for name, value in values.items() if value is not None)
        found[key] = (
            next(iter(values.values())) if len(set(values.values())) == 1 else ", ".join(each)
        )
    return {key: value for key, value in found.items() if key != "policy"}


def _trade_off(
    runs: dict[str, dict[str, Any]], whom: str, unit: str, fairness: list[float]
) -> Data:
    points = [
        series(name, PALETTE[at % len(PALETTE)], [run["served"]], [fairness[at]])
        for at, (name, run) in enumerate(runs.items())
    ]
    title, note = f"Throughput against fairness to {whom}", "The best is at the top right."
    return charts.plot("points", title, unit, "requests served", points, note)
