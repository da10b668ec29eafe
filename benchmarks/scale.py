"""How time, memory and traffic grow with hours, vehicles and the map."""

from pathlib import Path

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from benchmarks.harness import Measured, Row, Rows, city, hour, measure, multiplied
from fleet.inputs.network import read_network
from fleet.results.tables import write_network
from fleet.synthetic.city import grid_city
from fleet.synthetic.demand import PATTERNS
from specs.roads.roadmap import RoadMap

_KM_A_DEGREE = 111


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
    yield _on_grid(scratch, 317).row()


def map_growth(scratch: Path) -> Rows:
    """The vehicles and trips of `bigmap`, on grids that double in size."""
    for side in 158, 224, 317, 448:
        yield {"nodes": f"{side**2:,}"} | _on_grid(scratch, side).row()


def _on_grid(scratch: Path, side: int) -> Measured:
    count, rng, network = 20_000, np.random.default_rng(0), scratch / f"map-{side}"
    write_network(network, grid_city(side))
    starts = rng.integers(side, size=(count, 2))
    ends = np.clip(starts + rng.integers(-40, 41, size=(count, 2)), 0, side - 1)
    trips = {
        "time": rng.integers(3600, size=count),
        "pickup": starts @ [side, 1],
        "dropoff": ends @ [side, 1],
    }
    pl.DataFrame(trips).write_csv(scratch / "trips.csv")
    return measure((network, scratch / "trips.csv", 2000))


def whole_city(scratch: Path) -> Rows:
    """1,000 vehicles and 10,000 requests in an hour, in Manhattan and in all of Luxembourg."""
    maps = {name: read_network(city(name)) for name in ("manhattan", "luxembourg")}
    for demand, km, formulas in (
        ("trips anywhere", None, 0),
        ("trips within 3 km", 3, 0),
        ("anywhere, a fifth formulas", None, 2_000),
        ("within 3 km, a fifth formulas", 3, 2_000),
    ):
        runs = {}
        for name, roadmap in maps.items():
            _drawn(roadmap, km, formulas).write_csv(scratch / "requests.csv")
            runs[name] = measure((city(name), scratch / "requests.csv", 1000))
            ratio = f"{runs[name].run.cpu / runs['manhattan'].run.cpu:.1f}"
            yield {"demand": demand, "map": name} | runs[name].row() | {"ratio": ratio}


def _drawn(roadmap: RoadMap, km: int | None, formulas: int) -> pl.DataFrame:
    """Pick-ups are uniform. Other places are too, or lie up to `km` from them along each axis."""
    count, rng = 10_000, np.random.default_rng(0)
    nodes = rng.integers(len(roadmap), size=(count, 4))
    if km:
        points = roadmap.lat_lon * [1, np.cos(np.radians(roadmap.lat_lon[0, 0]))] * _KM_A_DEGREE
        near = points[nodes[:, :1]] + rng.uniform(-km, km, (count, 3, 2))
        nodes[:, 1:] = KDTree(points).query(near)[1]
    places = [dict(zip("pabc", row, strict=True)) for row in np.array(roadmap.ids)[nodes].tolist()]
    patterns = [pattern for name, pattern in PATTERNS.items() if name != "trip"]
    specs = [rng.choice(patterns).format(**each) for each in places[:formulas]]
    return pl.DataFrame(
        {
            "time": rng.integers(3600, size=count),
            "pickup": [each["p"] for each in places],
            "dropoff": [None] * formulas + [each["a"] for each in places[formulas:]],
            "spec": specs + [None] * (count - formulas),
        }
    )
