"""How small a fleet `fleet size` finds, and what that costs."""

import json
import sys
from pathlib import Path

import fleet
from benchmarks.harness import Row, Rows, city, hour, process, share_served


def hours(scratch: Path) -> Rows:
    """The hour on both days, and a longer search on the first."""
    for name, longer in ("midtown", 1_000_000), ("manhattan", 300_000):
        for day in 1, 2:
            yield _sized(scratch, name, f"day{day}-18h.csv")
        yield _sized(scratch, name, "day1-18h.csv", "--iterations", longer)
    for seats in 1, 2, 6:
        yield _sized(scratch, "manhattan", "day1-18h.csv", "--seats", seats)


def whole_day(scratch: Path) -> Rows:
    """All of Manhattan's first day."""
    yield _sized(scratch, "manhattan", "day1.csv.gz")


def live_fleet(scratch: Path) -> Rows:
    """What the auction serves of Manhattan's hour under the same limits, from random starts."""
    network, requests, _ = hour("manhattan", 2_000)
    settings, local = fleet.Settings(max_wait=180, max_delay=360), fleet.Runtime("local")
    for vehicles in 1_750, 2_000, 2_250, 2_500:
        out = scratch / str(vehicles)
        summary = fleet.run(
            network, requests, vehicles, out, settings=settings, runtime=local
        ).summary
        yield {"vehicles": f"{vehicles:,}", "served": share_served(summary)}


def _sized(scratch: Path, name: str, requests: str, *flags: object) -> Row:
    out, files = scratch / "plan", ("--network", city(name), "--requests", city(name) / requests)
    options = "--out", out, "--force", "--json", *flags
    cost = process(sys.executable, "-m", "fleet", "size", *files, *options)
    if not (verdict := fleet.verify(out)).ok:
        raise RuntimeError(f"a plan broke a promise: {verdict}")
    found = json.loads(cost.output)
    return {
        "map": name,
        "requests": requests,
        "seats": found["settings"]["seats"],
        "iterations": f"{found['iterations']:,}",
        "vehicles": f"{found['vehicles']:,}",
        "paper": f"{found['paper']['vehicles']:,}",
        "unpooled": f"{found['unpooled']:,}",
        "s": f"{cost.wall:.0f}",
        "GB": f"{cost.gigabytes:.1f}",
    }
