"""What reading costs, as files grow."""

import sys
from datetime import datetime
from pathlib import Path

import polars as pl

from benchmarks.harness import Rows, city, process

_READ = """
import sys
from pathlib import Path
from fleet import Settings
from fleet.scenario import read_scenario
network, requests, *window = sys.argv[1:]
settings = Settings(**dict(zip(("start", "end"), window)))
print(len(read_scenario(Path(network), Path(requests), 1, settings).demand.requests))
"""


def reading(scratch: Path) -> Rows:
    """A day of trips as dated taxi records, ten such days, and one hour out of those ten."""
    network = city("manhattan")
    day = pl.read_csv(network / "day1.csv.gz")
    for days in 1, 10:
        trips = pl.concat(day.with_columns(pl.col("time") + 86_400 * n) for n in range(days))
        when = datetime(2016, 4, 1) + pl.duration(seconds="time")
        records = trips.select("pickup", "dropoff", tpep_pickup_datetime=when)
        records.write_csv(scratch / f"{days}.csv")
        records.write_parquet(scratch / f"{days}.parquet")
    hour = "2016-04-05 18:00", "2016-04-05 19:00"
    for name, window in ("1.csv", ()), ("10.csv", ()), ("10.csv", hour), ("10.parquet", hour):
        cost = process(sys.executable, "-c", _READ, network, scratch / name, *window)
        yield {
            "days, format": name.replace(".", ", "),
            "rows kept": f"{int(cost.output):,}",
            "CPU s": f"{cost.cpu:.1f}",
            "GB": f"{cost.gigabytes:.2f}",
        }
