"""Means and intervals over a sweep's seeds. Differences are paired by seed."""

import math
import statistics
from collections import defaultdict
from typing import Any, NamedTuple

CONFIDENCE = 0.95
Group = tuple[Any, ...]  # a value of each key of the grid but the seed


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # of Student's t interval; None from a single seed
    seeds: int


class Groups:
    """The finished runs, grouped by all that they differ in but their seeds."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.axes = {key: values for key, values in record["grid"].items() if key != "seed"}
        self.runs: dict[Group, dict[Any, dict[str, Any]]] = defaultdict(dict)
        for row in record["rows"]:
            if row["status"] == "done":
                group = tuple(row["grid"][key] for key in self.axes)
                self.runs[group][row["grid"].get("seed")] = row["figures"]
        self.runs = dict(self.runs)

    @property
    def compared(self) -> str | None:
        """The key whose values are the rivals: the policy, or else the last that varies."""
        varying = [key for key, values in self.axes.items() if len(values) > 1]
        return next((key for key in ("policy", "bid_cost", *varying[::-1]) if key in varying), None)

    @property
    def seed_is_idle(self) -> bool:
        """Whether there were several seeds, and they all gave the same."""
        repeated = [list(runs.values()) for runs in self.runs.values() if len(runs) > 1]
        return bool(repeated) and all(each == runs[0] for runs in repeated for each in runs)

    def mean(self, group: Group, figure: str) -> Estimate | None:
        return estimate([run.get(figure) for run in self.runs[group].values()])

    def difference(self, groups: list[Group], key: str, figure: str) -> Estimate | None:
        """From the groups that have the first value of `key` instead, averaged within each seed."""
        at, by_seed = list(self.axes).index(key), defaultdict(list)
        for group in groups:
            base = self.runs.get((*group[:at], self.axes[key][0], *group[at + 1 :]), {})
            for seed, run in self.runs[group].items():
                if seed in base and None not in (run.get(figure), base[seed].get(figure)):
                    by_seed[seed].append(run[figure] - base[seed][figure])
        return estimate([statistics.fmean(each) for each in by_seed.values()])


def estimate(values: list[float | None]) -> Estimate | None:
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Estimate(known[0], None, 1) if known else None
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
    margin = quantile * statistics.stdev(known) / math.sqrt(len(known))
    return Estimate(statistics.fmean(known), margin, len(known))
