"""Promises on roads whose times vary, and what they cost."""

from pathlib import Path
from typing import Any

from benchmarks.harness import Row, Rows, city, hour, measure, serve
from fleet.scenario import read_scenario
from fleet.settings import Settings


def _hourly(name: str) -> Path:
    return city("traffic") / f"{name}-hourly.csv.gz"


def _outcome(name: str, vehicles: int, **roads: Any) -> Row:
    settings, row = Settings(time_of_day="18:00", fairness=0, **roads), Row()
    for day in 1, 2:
        summary, _ = serve(read_scenario(*hour(name, vehicles, day), settings))
        served, on_time, requests = (summary[n] for n in ("served", "on_time", "requests"))
        row[f"day {day}: served"] = f"{served / requests:.1%}"
        row[f"day {day}: late, of served"] = f"{1 - on_time / served:.2%}"
        row[f"day {day}: on time, of all"] = f"{on_time / requests:.1%}"
    return row


def rush_hour(_: Path) -> Rows:
    """The hour on its measured road times, which the fleet is told or has to learn."""
    for name, vehicles, flag, noise in (
        ("midtown", 100, "edge_times", 0),
        ("midtown", 100, "edge_times", 0.3),
        ("midtown", 100, "actual_times", 0.3),
        ("manhattan", 2000, "actual_times", 0.3),
    ):
        case: Row = {"map": name.title(), "vehicles": vehicles, "times": flag, "noise": noise}
        yield case | _outcome(name, vehicles, noise=noise, **{flag: _hourly(name)})


def confidence(_: Path) -> Rows:
    """Midtown with 100 vehicles, known times and noise, at several values of --on-time."""
    for noise in 0.3, 0.6:
        for on_time in 0.9, 0.97, 0.99:
            roads = {"noise": noise, "on_time": on_time}
            yield roads | _outcome("midtown", 100, edge_times=_hourly("midtown"), **roads)


def hourly_day(_: Path) -> Rows:
    """A Manhattan day with 2,000 vehicles, on the map's times and on those of each hour."""
    network, _requests, vehicles = hour("manhattan", 2000)
    inputs = network, network / "day1.csv.gz", vehicles
    measure(hour("midtown", 20), "--edge-times", _hourly("midtown"))  # it compiles the kernels
    fixed, hourly = measure(inputs), measure(inputs, "--edge-times", _hourly("manhattan"))
    yield {"times": "fixed"} | fixed.row()
    yield {"times": "hourly"} | hourly.row() | {"÷ fixed": f"{hourly.run.cpu / fixed.run.cpu:.2f}"}
