"""How many riders are served, how well, and how evenly the vehicles earn."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Row, Rows, hour, serve, share_served
from fleet import Settings
from fleet.results.history import History
from fleet.scenario import read_scenario


def _figures(summary: dict[str, Any]) -> Row:
    row: Row = {"served": share_served(summary), "delay, s": round(summary["mean_delay"])}
    for name in "utility", "fare":
        for figure in "std", "min":
            share = summary[f"{name}_{figure}"] / summary[f"{name}_mean"]
            row[f"{name} {figure}"] = f"{share:.3f}"
    return row | {"driven, M s": f"{summary['drive_seconds'] / 1e6:.2f}"}


def targets(_: Path) -> Rows:
    """An hour of taxi trips on two days. Spreads and minima are shares of the mean."""
    for name, vehicles, fairness in (
        ("manhattan", 2000, None),
        ("manhattan", 1000, 0),
        ("midtown", 100, 0),
    ):
        for day in 1, 2:
            scenario = read_scenario(*hour(name, vehicles, day), Settings(fairness=fairness))
            summary = serve(scenario)[0]
            case = {"map": name.title(), "vehicles": f"{vehicles:,}", "day": day}
            yield case | {"fairness": summary["settings"]["fairness"]} | _figures(summary)


def fairness_curves(scratch: Path) -> Rows:
    """Manhattan, day 1, 2,000 vehicles. `detour` is utility over fares. Also draws fairness.svg."""
    from benchmarks.chart import draw_curves

    curves: dict[str, list[dict[str, Any]]] = {}
    for form in "none", "printed", "announced":
        for fairness in 0, 0.1, 0.2, 0.3, 0.5, 1:
            scenario = read_scenario(*hour("manhattan", 2000), Settings(fairness=fairness))
            summary = serve(scenario, rebalancing=form)[0]
            curves.setdefault(form, []).append(summary)
            detour = {"detour": f"{summary['utility_mean'] / summary['fare_mean']:.3f}"}
            yield {"rebalancing": form, "fairness": fairness} | _figures(summary) | detour
    draw_curves(curves, Path(__file__).parents[1] / "docs" / "fairness.svg")


def parts(_: Path) -> Rows:
    """Day 1 at fairness 0, over several random starts. Long trips are the longest fifth."""
    changes = {
        "all": {},
        "no reordering": {"reorders": False},
        "no resale": {"resale_steps": 0},
        "no cost cap": {"caps_costs": False},
    }
    for name, vehicles, seeds in ("manhattan", 1000, 3), ("midtown", 100, 30):
        files = hour(name, vehicles)[:2]
        starts = [
            read_scenario(*files, vehicles, Settings(fairness=0, seed=s)) for s in range(seeds)
        ]
        for label, rules in changes.items():
            served, long, fares, delay = np.array([_shares(*serve(s, **rules)) for s in starts]).T
            yield {
                "map, starts": f"{name.title()}, {seeds}",
                "rules": label,
                "served": f"{served.mean():.2%}",
                "std over starts": f"{served.std(ddof=1):.2%}",
                "long trips served": f"{long.mean():.1%}",
                "fares served": f"{fares.mean():.1%}",
                "delay, s": round(delay.mean()),
            }


def _shares(summary: dict[str, Any], history: History) -> tuple[float, ...]:
    served, direct = history.served, history.direct_seconds
    long = direct > np.quantile(direct, 0.8)
    fares = direct[served].sum() / direct.sum()
    return served.mean(), served[long].mean(), fares, summary["mean_delay"]
