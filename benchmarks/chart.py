"""Draws what fairness and rebalancing buy and cost."""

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
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fairfleet"}):
        figure.savefig(path, metadata={"Date": None})
