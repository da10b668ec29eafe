"""Runs fleets for the benchmarks. Every run is verified."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fleet
from fleet.api.running import simulate
from fleet.results.history import History
from fleet.results.run_folder import write_run
from fleet.scenario import Scenario

Row = dict[str, object]
Rows = Iterator[Row]
Inputs = tuple[Path, Path, Path | int]


class Skipped(Exception):
    """The case needs something that is not here."""


def city(name: str) -> Path:
    folder = Path(os.environ.get("FLEET_DATA", Path(__file__).parents[2] / "shared" / "data"), name)
    if not folder.is_dir():
        raise Skipped(f"set FLEET_DATA to the folder that holds {name}/ (see docs/benchmarks.md).")
    return folder


def hour(name: str, vehicles: int, day: int = 1) -> Inputs:
    folder = city(name)
    return folder, folder / f"day{day}-18h.csv", folder / f"vehicles-{vehicles}.csv"


def multiplied(scratch: Path, factor: int, seconds: int, day: int = 1) -> Inputs:
    """The start of the Manhattan hour, with so many times its trips and its 2,000 vehicles."""
    network, requests, _ = hour("manhattan", 2000, day)
    copies = pl.concat([pl.read_csv(requests).drop("id")] * factor)
    copies = copies.with_columns(time=np.random.default_rng(0).integers(3600, size=len(copies)))
    file = scratch / f"day{day}-times-{factor}.csv"
    copies.filter(pl.col("time") < seconds).write_csv(file)
    return network, file, 2000 * factor


@dataclass(frozen=True)
class Cost:
    """What a whole process took."""

    wall: float
    cpu: float
    gigabytes: float
    output: str


@dataclass(frozen=True)
class Measured:
    run: Cost
    verify: Cost
    summary: dict[str, Any]
    runtime: dict[str, Any]

    def row(self) -> Row:
        return {
            "requests": f"{self.summary['requests']:,}",
            "served": share_served(self.summary),
            "CPU s": f"{self.run.cpu:.1f}",
            "steps alone, s": f"{self.runtime['run_seconds']:.1f}",
            "GB": f"{self.run.gigabytes:.2f}",
            "verify ÷ run": f"{self.verify.wall / self.run.wall:.2f}",
        }


def process(*args: object, env: dict[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        child = subprocess.Popen(list(map(str, args)), stdout=output, env=os.environ | (env or {}))
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        if child.returncode:
            raise RuntimeError(f"{child.args} failed: {output.read()}")
        gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
        return Cost(wall, usage.ru_utime + usage.ru_stime, gigabytes, output.read())


def measure(
    inputs: Inputs, *flags: object, env: dict[str, str] | None = None, python: str = sys.executable
) -> Measured:
    """Time `fleet run` and `fleet verify` as a user would, with the kernels compiled."""
    _compile()
    command = python, "-P", "-m", "fleet"
    files = "--network", inputs[0], "--requests", inputs[1], "--vehicles", inputs[2]
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "run")
        local = () if "--runtime" in flags else ("--runtime", "local")
        options = "--out", out, "--no-report", "--json", *local, *flags
        run = process(*command, "run", *files, *options, env=env)
        runtime = json.loads((out / "runtime.json").read_text())
        return Measured(run, process(*command, "verify", out), json.loads(run.output), runtime)


@cache
def _compile() -> None:
    process(sys.executable, "-m", "agents.hosting.precompile")
    process(
        sys.executable,
        "-m",
        "fleet",
        "verify",
        Path(__file__).parents[1] / "tests/samples/run-format-1",
    )


def serve(scenario: Scenario, **rules: Any) -> tuple[dict[str, Any], History]:
    """Run in this process, with rules that have no flag."""
    chosen = replace(scenario.rules(), **rules)
    history, facts = simulate(scenario, chosen, fleet.Runtime("local"))
    with tempfile.TemporaryDirectory() as folder:
        summary = write_run(Path(folder), history, facts)
        if not (verdict := fleet.verify(folder)).ok:
            raise RuntimeError(f"a benchmark run broke a promise: {verdict}")
    return summary, history


def swept(study: dict[str, Any], scratch: Path) -> pl.DataFrame:
    """Run a grid on all cores. Its runs' folders are in `scratch/sweep/runs`."""
    table = fleet.sweep(study, scratch / "sweep", keep_runs=True, report=False)
    for run, error in table.select("run", "error").rows():
        if error or not (error := fleet.verify(scratch / "sweep" / "runs" / run)).ok:
            raise RuntimeError(f"a benchmark run failed: {error}")
    return table


def share_served(summary: dict[str, Any]) -> str:
    return f"{summary['served'] / summary['requests']:.2%}"


def print_table(rows: list[Row]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    for cells in (
        columns,
        ["---"] * len(columns),
        *([row.get(c, "") for c in columns] for row in rows),
    ):
        print("|", " | ".join(map(str, cells)), "|", flush=True)
