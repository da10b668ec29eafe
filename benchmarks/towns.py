"""Small towns and crowds: where a dispatcher that is tuned on a busy city goes wrong."""

import csv
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx

import fleet
from benchmarks.harness import Rows, city, hour, measure, share_served

_TOWNS = 60
_RIVALS = {
    "auction": fleet.Settings(),
    "ilp": fleet.Settings(policy="ilp"),
    "auction, no rebalancing": fleet.Settings(rebalance="none"),
}
Table = list[dict[str, Any]]


def town(seed: int) -> tuple[Any, Table, Table]:
    """A line or a grid with 1 to 30 vehicles of mixed sizes, and four hours of requests."""
    chance = random.Random(seed)
    graph = nx.grid_2d_graph(chance.choice([1, 3, 6, 10]), chance.randint(6, 14))
    graph = nx.convert_node_labels_to_integers(graph, label_attribute="place")
    for _, facts in graph.nodes(data=True):
        facts["y"], facts["x"] = (0.003 * along for along in facts["place"])
    for *_, facts in graph.edges(data=True):
        facts["travel_time"] = chance.randint(25, 70)
    nodes, size = list(graph), chance.choice([1, 2, 3, 5, 8, 12, 20, 30])
    vehicles = [
        {"id": f"v{n}", "node": chance.choice(nodes), "seats": chance.choice([2, 4, 4, 4, 6, 16])}
        for n in range(size)
    ]
    requests = [
        {
            "time": time,
            "pickup": pickup,
            "dropoff": dropoff,
            "seats": chance.choice([1, 1, 1, 2, 5]),
        }
        for time, pickup, dropoff in _trips(chance, nodes, size)
    ]
    return graph, requests, vehicles


def _trips(chance: random.Random, nodes: list[int], size: int) -> Iterator[tuple[int, int, int]]:
    hubs = chance.sample(nodes, 3)
    for begin in range(0, 4 * 3600, 3600):
        for _ in range(1 + round(size * chance.choice([0.3, 2, 6]))):  # quiet, usual or busy
            pickup = chance.choice(chance.choice([hubs, nodes]))
            yield begin + chance.randrange(3600), pickup, chance.choice(nodes)
        time, hub = begin + chance.randrange(3600), chance.choice(hubs)
        spread, ends = chance.choice([(1, chance.sample(nodes, 2)), (120, nodes)])  # queue or burst
        for _ in range(chance.randint(2, 3 * size)):
            yield time + chance.randrange(spread), hub, chance.choice(ends)


def small_towns(scratch: Path) -> Rows:
    """The defaults beside `ilp` and no rebalancing, in generated towns."""
    runs: dict[str, Table] = {name: [] for name in _RIVALS}
    for seed in range(_TOWNS):
        inputs = town(seed)
        for name, settings in _RIVALS.items():
            options: dict[str, Any] = {"runtime": fleet.Runtime("local"), "report": False}
            result = fleet.run(*inputs, scratch / "run", settings=settings, force=True, **options)
            if not (verdict := fleet.verify(scratch / "run")).ok:
                raise RuntimeError(f"town {seed} broke a promise: {verdict}")
            runs[name].append(result.summary)
    for name, ours in runs.items():
        leads = [
            (each["served"] - default["served"], each["requests"])
            for each, default in zip(ours, runs["auction"], strict=True)
        ]
        clear = [lead / asked for lead, asked in leads if abs(lead) > max(2, 0.03 * asked)]
        yield {
            "policy": name,
            "served": f"{sum(s['served'] / s['requests'] for s in ours) / _TOWNS:.1%}",
            "empty, s a request": round(
                sum(s["empty_seconds"] / s["requests"] for s in ours) / _TOWNS
            ),
            "towns clearly better": sum(lead > 0 for lead in clear),
            "clearly worse": sum(lead < 0 for lead in clear),
            "greatest lead": "{} of {}".format(*max(leads, key=lambda lead: lead[0] / lead[1])),
        }


def stadium(scratch: Path) -> Rows:
    """The hour with 2,000 vehicles, and 5,000 more riders who leave one place at half past."""
    network, trips, vehicles = hour("manhattan", 2000)
    with (city("manhattan") / trips.name).open() as file:
        rows = [{k: row[k] for k in ("time", "pickup", "dropoff")} for row in csv.DictReader(file)]
    chance, middle = random.Random(0), rows[len(rows) // 2]
    for seconds in 1, 600:
        crowd = [
            middle
            | {"time": int(middle["time"]) + chance.randrange(seconds), "dropoff": row["dropoff"]}
            for row in chance.sample(rows, 5_000)
        ]
        with (scratch / "trips.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(middle))
            writer.writeheader()
            writer.writerows(rows + crowd)
        for policy in "auction", "ilp":
            plain = measure((network, trips, vehicles))
            run = measure((network, scratch / "trips.csv", vehicles), "--policy", policy)
            yield {
                "they leave within, s": seconds,
                "policy": policy,
                "served": share_served(run.summary),
                "CPU ÷ the hour's": f"{run.run.cpu / plain.run.cpu:.2f}",
                "GB": f"{run.run.gigabytes:.2f}",
            }
