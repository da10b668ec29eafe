"""The auction paper's study, with `--policy auction-paper`, on the Midtown map."""

from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.harness import Rows, city, swept
from fleet.config import read_config

STUDY = Path(__file__).parents[1] / "examples" / "auction-paper.toml"
VARIANTS = ("neither", "correction", "rebalancing", "both")  # in the order of the study's grid
FIGURES = {"served": "served", "utility_min": "least", "utility_std": "std", "utility_mean": "mean"}


def study(scratch: Path) -> Rows:
    """Means over 20 seeds, with 95% intervals. Other rows are paired changes from `neither`."""
    _, _, values, grid = read_config(STUDY)
    table = swept(values | {"network": city("midtown"), "grid": grid}, scratch)
    settings = list(product(grid["demand"], grid["count"]))
    shape = len(settings), len(VARIANTS), len(grid["seed"]), len(FIGURES)
    everything = table.select(*FIGURES).to_numpy().reshape(shape).swapaxes(1, 2)
    for (demand, count), results in zip(settings, everything, strict=True):
        yield from _rows(f"{demand}, {count}", results)
    # A seed fixes the vehicles' starts in every setting, so seeds are what is independent.
    yield from _rows("all nine", np.mean(everything, axis=0))


def _interval(mean: float, margin: float, sign: str, digits: int) -> str:
    return f"{mean:{sign}.{digits}f} ± {margin:.{digits}f}"


def _rows(setting: str, results: np.ndarray) -> Rows:
    """`results` is [seed, variant, figure]."""
    for at, variant in enumerate(VARIANTS):
        values = results[:, at] - (results[:, 0] if at else 0)
        margins = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
        cells = {
            label: _interval(mean, margin, "+" if at else "", digits=int(label == "served"))
            for label, mean, margin in zip(
                FIGURES.values(), values.mean(axis=0), margins, strict=True
            )
        }
        yield {"demand, requests": "" if at else setting, "variant": variant} | cells
