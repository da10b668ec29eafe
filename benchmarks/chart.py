"""Draws the charts of docs/benchmarks.md."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

_PANELS = {
    "Served, %": lambda run: 100 * run["served"] / run["requests"],
    "Utility: std ÷ mean": lambda run: run["utility_std"] / run["utility_mean"],
    "Fare seconds: std ÷ mean": lambda run: run["fare_std"] / run["fare_mean"],
    "Driven, million s": lambda run: run["drive_seconds"] / 1e6,
    "Mean delay, s": lambda run: run["mean_delay"],
    "Utility: least ÷ mean": lambda run: run["utility_min"] / run["utility_mean"],
    "Fare seconds: least ÷ mean": lambda run: run["fare_min"] / run["fare_mean"],
    "Detour: utility ÷ fare seconds": lambda run: run["utility_mean"] / run["fare_mean"],
}
_LINES = {
    "none": ("no rebalancing", "#666666", "s"),
    "printed": ("rebalancing as printed", "#E69F00", "^"),
    "announced": ("announced targets (default)", "#0072B2", "o"),
}


def draw_curves(curves: dict[str, list[dict[str, Any]]], path: Path) -> None:
    figure = Figure((11, 5.4), layout="constrained")
    for panel, (title, value) in zip(figure.subplots(2, 4).flat, _PANELS.items(), strict=True):
        for form, runs in curves.items():
            label, colour, marker = _LINES[form]
            fairness = [run["settings"]["fairness"] for run in runs]
            panel.plot(
                fairness, list(map(value, runs)), marker=marker, color=colour, label=label, ms=4
            )
        panel.set_title(title, fontsize=10)
        panel.set_xlabel("--fairness")
        panel.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *panel.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    _save(figure, path)


def draw_critical_path(
    hosts: Sequence[int], seconds: Sequence[float], network: Sequence[float], path: Path
) -> None:
    figure = Figure((6.5, 3.8), layout="constrained")
    panel, connected = figure.subplots(), [a + b for a, b in zip(seconds, network, strict=True)]
    panel.plot(hosts, connected, "s-", color="#E69F00", label="with 0.5 ms and 10 Gbit/s", ms=4)
    panel.plot(hosts, seconds, "o-", color="#0072B2", label="with an instant network", ms=4)
    panel.plot(
        hosts, [seconds[0] / n for n in hosts], ":", color="#666666", label="perfect scaling"
    )
    panel.set_xscale("log", base=2)
    panel.set_xticks(hosts, list(map(str, hosts)))
    panel.set(xlabel="Hosts", ylabel="Critical path, s", ylim=(0, None))
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fairfleet"}):
        figure.savefig(path, metadata={"Date": None})
