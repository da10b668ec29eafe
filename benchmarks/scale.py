"""How time, memory and traffic grow with hours, vehicles and the map."""

from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Measured, Row, Rows, hour, measure, multiplied
from fleet.results.tables import write_network
from fleet.synthetic.city import grid_city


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
    small, large = measure((network, requests, 2000)), measure(multiplied(scratch, 10, 3600))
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
