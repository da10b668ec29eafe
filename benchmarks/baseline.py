"""This checkout beside another, for a change that must keep the results or the speed."""

import os
import sys
from pathlib import Path

import polars as pl

import fleet
from agents.rules import POLICIES
from benchmarks.harness import Inputs, Rows, Skipped, hour, process

_REPEATS = 3


def beside_baseline(scratch: Path) -> Rows:
    """The same runs under BASELINE_PYTHON, which has another version of fairfleet installed."""
    if not (other := os.environ.get("BASELINE_PYTHON")):
        raise Skipped("set BASELINE_PYTHON to the Python of another checkout's .venv.")
    midtown, formulas = hour("midtown", 100), scratch / "formulas.csv"
    fleet.generate(midtown[0], formulas, count=1_500, duration=3_600)
    cases: list[tuple[str, Inputs, str]] = [("Midtown-100", midtown, name) for name in POLICIES]
    cases.append(("Manhattan-1000", hour("manhattan", 1000), "auction"))
    for policy in "auction", "auction-paper":
        cases.append(("Midtown-100, formulas", (midtown[0], formulas, midtown[2]), policy))
    for name, (network, requests, vehicles), policy in cases:
        flags = "--network", network, "--requests", requests, "--vehicles", vehicles
        flags += ("--policy", policy, "--runtime", "local", "--no-report", "--force", "--out")
        seconds: dict[str, list[float]] = {"ours": [], "theirs": []}
        for _ in range(_REPEATS):  # in turn, and the first may have to compile
            for side, python in ("ours", sys.executable), ("theirs", other):
                line = python, "-P", "-m", "fleet", "run", *flags, scratch / side
                seconds[side].append(process(*line).cpu)
        tables = [_tables(scratch / side) for side in seconds]
        ours, theirs = map(min, seconds.values())
        yield {
            "case": name,
            "policy": policy,
            "same moves and outcomes": "yes" if all(map(_agree, *tables)) else "no",
            "CPU s": f"{ours:.1f}",
            "÷ baseline": f"{ours / theirs:.2f}",
        }


def _tables(run: Path) -> list[pl.DataFrame]:
    return [pl.read_csv(run / file, infer_schema=False) for file in ("moves.csv", "requests.csv")]


def _agree(ours: pl.DataFrame, theirs: pl.DataFrame) -> bool:
    """A later version may have more columns."""
    shared = [name for name in ours.columns if name in theirs.columns]
    return ours[shared].equals(theirs[shared])
