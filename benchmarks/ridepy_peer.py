"""Runs RidePy's C++ insertion dispatcher on a network, requests and vehicles.

It runs in an environment of its own, so it imports nothing from fairfleet. RidePy's C++ graph
is undirected: each pair of nodes gets the quicker of its two roads.
"""

import csv
import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ridepy import data_structures_cython, fleet_state, vehicle_state_cython
from ridepy.util import dispatchers_cython, spaces_cython

MAX_WAIT, MAX_DELAY = 300, 600


def rows(path: Path) -> Iterator[dict[str, str]]:
    yield from csv.DictReader(path.read_text().splitlines())


def street_graph(network: Path) -> spaces_cython.Graph:
    slowest_first = sorted(rows(network / "edges.csv"), key=lambda road: -float(road["seconds"]))
    streets = {
        frozenset((int(r["from"]), int(r["to"]))): float(r["seconds"]) for r in slowest_first
    }
    nodes = [int(node["id"]) for node in rows(network / "nodes.csv")]
    return spaces_cython.Graph(nodes, [(min(s), max(s)) for s in streets], list(streets.values()))


def trips(path: Path, graph: spaces_cython.Graph) -> Iterator[object]:
    for number, trip in enumerate(rows(path)):
        asked, ends = float(trip["time"]), (int(trip["pickup"]), int(trip["dropoff"]))
        windows = asked, asked + MAX_WAIT, asked, asked + graph.t(*ends) + MAX_DELAY
        yield data_structures_cython.TransportationRequest(number, asked, *ends, *windows)


def main(network: Path, requests: Path, vehicles: Path) -> None:
    graph, listed = street_graph(network), dict(enumerate(rows(vehicles)))
    simulation = fleet_state.SlowSimpleFleetState(
        space=graph,
        dispatcher=dispatchers_cython.BruteForceTotalTravelTimeMinimizingDispatcher(graph.loc_type),
        vehicle_state_class=vehicle_state_cython.VehicleState,
        initial_locations={number: int(row["node"]) for number, row in listed.items()},
        seat_capacities={number: int(row["seats"]) for number, row in listed.items()},
    )
    events = Counter(event["event_type"] for event in simulation.simulate(trips(requests, graph)))
    print(json.dumps({"served": events["DeliveryEvent"]}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
