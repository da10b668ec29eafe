"""How time, memory and traffic grow with actors, hours, vehicles and the map."""

from pathlib import Path
from statistics import median

import numpy as np
import polars as pl

from benchmarks.harness import Measured, Row, Rows, hour, measure
from fleet.results.tables import write_network
from fleet.synthetic.city import grid_city

RAY_CALLS = {"FLEET_HOTLINE": "0"}


def two_actors(_: Path) -> Rows:
    """The Manhattan hour with 2,000 vehicles: wall time less start-up, the median of three."""
    inputs, on_ray = hour("manhattan", 2000), ("--runtime", "ray", "--actors", 2)
    ways = {"local": ((), {}), "2 actors": (on_ray, {}), "2 actors, Ray calls": (on_ray, RAY_CALLS)}
    turns = [[measure(inputs, *flags, env=env) for flags, env in ways.values()] for _ in range(3)]
    for at, name in enumerate(ways):
        runs = [turn[at].runtime for turn in turns]
        ratios = [
            turn[at].runtime["run_seconds"] / turn[0].runtime["run_seconds"] for turn in turns
        ]
        yield {
            "runtime": name,
            "start-up, s": f"{median(run['startup_seconds'] for run in runs):.1f}",
            "steps alone, s": f"{median(run['run_seconds'] for run in runs):.1f}",
            "ratio": f"{median(ratios):.2f}",
        }


def many_actors(scratch: Path) -> Rows:
    """A step against the number of actors, with one vehicle each, on ten minutes of Midtown."""
    network, requests, _ = hour("midtown", 20)
    pl.read_csv(requests).filter(pl.col("time") < 600).write_csv(scratch / "trips.csv")
    for count in 2, 10, 20, 40, 60:
        row: Row = {"actors": count}
        for name, env in ("socket", {}), ("Ray calls", RAY_CALLS):
            inputs = network, scratch / "trips.csv", count
            run = measure(inputs, "--runtime", "ray", "--actors", count, env=env).runtime
            row[f"ms a step, {name}"] = round(1000 * run["run_seconds"] / run["steps"])
        yield row | {
            "exchanges a step": f"{run['exchanges'] / run['steps']:.1f}",
            "kB a step": round(run["bytes"] / run["steps"] / 1000),
            "start-up, s": round(run["startup_seconds"]),
        }


def whole_day(_: Path) -> Rows:
    """Manhattan with 2,000 vehicles, for an hour and for a day."""
    network, requests, vehicles = hour("manhattan", 2000)
    short, long = (measure((network, f, vehicles)) for f in (requests, network / "day1.csv.gz"))
    trips = long.summary["requests"] / short.summary["requests"]
    yield {"span": "hour"} | short.row()
    yield {"span": "day"} | long.row() | _ratios(long, short, trips, "a trip")


def tenfold(scratch: Path) -> Rows:
    """The Manhattan hour, and ten copies of each trip at random times with ten times the fleet."""
    network, requests, _ = hour("manhattan", 2000)
    copies = pl.concat([pl.read_csv(requests).drop("id")] * 10)
    times = np.random.default_rng(0).integers(3600, size=len(copies))
    copies.with_columns(time=times).write_csv(scratch / "trips.csv")
    small, large = (
        measure((network, requests, 2000)),
        measure((network, scratch / "trips.csv", 20_000)),
    )
    for vehicles, run in ("2,000", small), ("20,000", large):
        traffic = {
            "messages": f"{run.runtime['messages']:,}",
            "MB": round(run.runtime["bytes"] / 1e6),
        }
        ratios = _ratios(large, small, 1, "in all") if run is large else {}
        yield {"vehicles": vehicles} | run.row() | traffic | ratios


def _ratios(run: Measured, base: Measured, size: float, unit: str) -> Row:
    steps = run.runtime["run_seconds"] / base.runtime["run_seconds"]
    return {
        f"ratio {unit}": f"{run.run.cpu / base.run.cpu / size:.2f}",
        "of steps alone": f"{steps / size:.2f}",
    }


def big_map(scratch: Path) -> Rows:
    """A grid of 100,489 nodes with 2,000 vehicles, and 20,000 trips of up to 40 blocks each way."""
    side, count, rng = 317, 20_000, np.random.default_rng(0)
    write_network(scratch / "map", grid_city(side))
    starts = rng.integers(side, size=(count, 2))
    ends = np.clip(starts + rng.integers(-40, 41, size=(count, 2)), 0, side - 1)
    trips = {
        "time": rng.integers(3600, size=count),
        "pickup": starts @ [side, 1],
        "dropoff": ends @ [side, 1],
    }
    pl.DataFrame(trips).write_csv(scratch / "trips.csv")
    yield measure((scratch / "map", scratch / "trips.csv", 2000)).row()
