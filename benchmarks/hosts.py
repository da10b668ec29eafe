"""What more hosts and more actors gain, and what they cost."""

import os
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import polars as pl

from benchmarks.chart import draw_critical_path
from benchmarks.harness import Measured, Row, Rows, hour, measure, multiplied, share_served

RAY_CALLS = {"FLEET_HOTLINE": "0"}
LATENCY_SECONDS, BITS_A_SECOND = 0.0005, 1e10
_TURNS = 3


def network_seconds(run: Measured) -> float:
    """Each exchange goes out and back, and every byte passes through the relay's one link."""
    return 2 * LATENCY_SECONDS * run.runtime["exchanges"] + 8 * run.runtime["bytes"] / BITS_A_SECOND


def _median(runs: Sequence[Measured], fact: str) -> float:
    return median(run.runtime[fact] for run in runs)


def curve(scratch: Path) -> Rows:
    """20,000 vehicles and 20 minutes of tenfold trips, --runtime local: the median of three."""
    inputs, counts = multiplied(scratch, 10, 1200), (1, 2, 4, 8, 16, 32)
    baseline, turns, before = os.environ.get("BASELINE_PYTHON"), [], []
    for _ in range(_TURNS):
        turns.append([measure(inputs, "--actors", count) for count in counts])
        before += [measure(inputs, python=baseline)] if baseline else []
    if any(run.summary != turns[0][0].summary for turn in turns for run in turn):
        raise RuntimeError("the packing has changed the result")
    by_count = list(zip(*turns, strict=True))
    paths = [_median(runs, "critical_path_seconds") for runs in by_count]
    cpus = [median(sum(run.runtime["host_cpu_seconds"]) for run in runs) for runs in by_count]
    networks = [network_seconds(run) for run in turns[0]]
    for count, run, path, cpu, network in zip(counts, turns[0], paths, cpus, networks, strict=True):
        yield {
            "hosts": count,
            "critical path, s": f"{path:.1f}",
            "speed-up": f"{paths[0] / path:.1f}",
            "all hosts' CPU ÷ one's": f"{cpu / cpus[0]:.2f}",
            "MB": round(run.runtime["bytes"] / 1e6),
            "a network adds, s": f"{network:.1f}",
        }
    if before:
        yield {"hosts": "1, baseline", "critical path, s": f"{_median(before, 'run_seconds'):.1f}"}
    draw_critical_path(counts, paths, networks, Path(__file__).parents[1] / "docs" / "hosts.svg")


def huge_fleet(scratch: Path) -> Rows:
    """100,000 vehicles and 20 minutes of fiftyfold trips, on 64 hosts under --runtime local."""
    run = measure(multiplied(scratch, 50, 1200), "--actors", 64)
    yield {
        "requests": f"{run.summary['requests']:,}",
        "served": share_served(run.summary),
        "critical path, s": f"{run.runtime['critical_path_seconds']:.0f}",
        "a network adds, s": f"{network_seconds(run):.0f}",
        "all hosts' CPU s": f"{sum(run.runtime['host_cpu_seconds']):.0f}",
        "GB": f"{run.run.gigabytes:.1f}",
    }


def two_actors(scratch: Path) -> Rows:
    """Two actors against --runtime local: wall time less start-up, the median of three."""
    on_ray = "--runtime", "ray", "--actors", 2
    ways = ((), {}), (on_ray, {}), (on_ray, RAY_CALLS)
    for name, inputs in (
        ("2,000", hour("manhattan", 2000)),
        ("20,000", multiplied(scratch, 10, 1200)),
    ):
        turns = [[measure(inputs, *flags, env=env) for flags, env in ways] for _ in range(_TURNS)]
        local, socket, calls = (_median(runs, "run_seconds") for runs in zip(*turns, strict=True))
        yield {
            "vehicles": name,
            "local, s": f"{local:.1f}",
            "by socket ÷ local": f"{socket / local:.2f}",
            "by Ray calls ÷ local": f"{calls / local:.2f}",
        }


def many_actors(scratch: Path) -> Rows:
    """A step against the number of actors, with one vehicle each, on ten minutes of Midtown."""
    network, requests, _ = hour("midtown", 20)
    pl.read_csv(requests).filter(pl.col("time") < 600).write_csv(scratch / "trips.csv")
    for count in 2, 20, 60:
        row: Row = {"actors": count}
        flags = (network, scratch / "trips.csv", count), "--runtime", "ray", "--actors", count
        for name, env in ("socket", {}), ("Ray calls", RAY_CALLS):
            runs = [measure(*flags, env=env) for _ in range(_TURNS)]
            steps = runs[0].runtime["steps"]
            row[f"ms a step, {name}"] = round(1000 * _median(runs, "run_seconds") / steps)
        row["kB a step"] = round(runs[0].runtime["bytes"] / steps / 1000)
        row["start-up, s"] = round(_median(runs, "startup_seconds"))
        if baseline := os.environ.get("BASELINE_PYTHON"):
            before = measure(*flags, python=baseline)
            row["the baseline's"] = round(before.runtime["startup_seconds"])
        yield row
