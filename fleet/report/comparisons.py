"""The report of `fleet compare`."""

from typing import Any
from urllib.parse import quote

from fleet.report import charts
from fleet.report.charts import BLUE, GREY, ORANGE, PALETTE, RED, series
from fleet.report.page import FILE, Data, Page, Table
from fleet.wording import counted, has_lateness, number, share


def comparison_page(runs: dict[str, dict[str, Any]], inputs: dict[str, str]) -> Page:
    """`runs` has the summaries by policy. An older comparison has not kept its inputs' names."""
    names, first = list(runs), next(iter(runs.values()))
    has_customers = len(first["customers"]) > 1
    says = {
        "on time": has_lateness(runs.values()),
        "driving, km": any(run.get("drive_km") for run in runs.values()),
        "Jain of customers": has_customers,
    }
    rows = [_cells(name, run) for name, run in runs.items()]
    header = [heading for heading in rows[0] if says.get(heading, True)]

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
    if says["on time"]:
        rides = (
            series("on time", BLUE, each("on_time")),
            series("late", RED, each("served", "on_time")),
        )
        found.append(charts.bars("On time and late", "requests served", names, rides))
    found.append(charts.bars("Mean delay", "seconds", names, waits))
    found.append(charts.bars("Driving", "hours", names, driving, digits=1))
    return Page(
        title="Policies compared",
        subtitle=", ".join(counted(first[f"{noun}s"], noun) for noun in ("vehicle", "request"))
        + (" from {requests}, on the map {network}".format_map(inputs) if inputs else ""),
        table=Table(
            header,
            [[row[heading] for heading in header] for row in rows],
            [f"{quote(name)}/{FILE}" for name in names],
        ),
        notes=[
            "A vehicle's utility is the seat-seconds that it has carried. Vehicles earn alike at "
            f"Gini 0{', and customers fare alike at Jain 1' * has_customers}."
        ],
        charts=found,
        settings=inputs | _settings_of(runs),
    )


def _cells(policy: str, run: dict[str, Any]) -> dict[str, str]:
    return {
        "policy": policy,
        "served": number(run["served"]),
        "share": share(run["served"], run["requests"]),
        "on time": share(run.get("on_time", run["served"]), run["requests"]),
        "wait, s": number(run["mean_wait"]),
        "delay, s": number(run["mean_delay"]),
        "driving, h": number(run["drive_seconds"] / 3_600, digits=1),
        "driving, km": number(run.get("drive_km"), digits=1),
        "least utility": number(run["utility_min"]),
        "Gini of vehicles": number(run["utility_gini"], digits=3),
        "Jain of customers": number(run["customer_jain"], digits=3),
    }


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
