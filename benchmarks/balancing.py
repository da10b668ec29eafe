"""When to move empty vehicles: in the queueing model, and on a real fleet."""

import json
import sys
from pathlib import Path

from benchmarks.harness import Row, Rows, city, hour, measure, process, share_served


def _balanced(*flags: object) -> Row:
    cost = process(sys.executable, "-m", "fleet", "balance", *flags, "--json")
    results, row = json.loads(cost.output), {}
    for name in "none", "static", "time", "event":
        low, high = results[name]["intervals"]["cost"]
        row[name] = f"{results[name]['cost']:.4f} ± {(high - low) / 2:.4f}"
    return row | {
        "bound": f"{results['bound']['cost']:.4f}",
        "paper's bound": f"{results['bound']['paper']['cost']:.4f}",
        "s": f"{cost.wall:.0f}",
    }


def controllers(_: Path) -> Rows:
    """The cost on six regions of Manhattan at 300 requests an hour, with 95% intervals."""
    rates = city("manhattan") / "six-regions.csv"
    for vehicles, weight in (50, 0.5), (75, 0.5), (100, 0.5), (125, 0.5), (75, 0.2), (75, 0.9):
        flags = "--rates", rates, "--vehicles", vehicles, "--weight", weight
        yield {"vehicles": vehicles, "weight": weight} | _balanced(*flags)


def from_trips(_: Path) -> Rows:
    """The cost at weight 0.5, with regions and rates derived from the hour's trips."""
    for name, regions, vehicles in (
        ("midtown", 4, 300),
        ("manhattan", 6, 2000),
        ("manhattan", 6, 5000),
        ("manhattan", 20, 5000),
        ("manhattan", 50, 5000),
    ):
        files = "--network", city(name), "--requests", city(name) / "day1-18h.csv"
        case = {"map": name.title(), "regions": regions, "vehicles": f"{vehicles:,}"}
        yield case | _balanced(*files, "--regions", regions, "--vehicles", vehicles)


def live_threshold(_: Path) -> Rows:
    """The Manhattan hour under each way of rebalancing. Spreads are shares of the mean."""
    for vehicles, day in (2000, 1), (2000, 2), (3000, 1), (3000, 2):
        for form in "none", "threshold", "potential":
            measured = measure(hour("manhattan", vehicles, day), "--rebalance", form)
            summary = measured.summary
            yield {
                "vehicles": f"{vehicles:,}",
                "day": day,
                "`--rebalance`": form,
                "served": share_served(summary),
                "wait, s": round(summary["mean_wait"]),
                "delay, s": round(summary["mean_delay"]),
                "utility std": f"{summary['utility_std'] / summary['utility_mean']:.3f}",
                "driven, M s": f"{summary['drive_seconds'] / 1e6:.2f}",
                "empty, M s": f"{summary['empty_seconds'] / 1e6:.2f}",
                "CPU s": f"{measured.run.cpu:.1f}",
            }
