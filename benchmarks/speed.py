"""Speed beside a peer, and what formulas and quiet hours cost."""

import json
import os
import random
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import polars as pl

from benchmarks.harness import Cost, Inputs, Rows, Skipped, city, hour, measure, process
from fleet.inputs.network import read_network
from specs.formula.automaton import DONE, START, TRAP, Automaton, automaton_of
from specs.formula.letters import letter_by_node
from specs.formula.parser import parse
from specs.formula.spelling import spelled
from specs.product import quickest_route
from specs.roads.roadmap import RoadMap

FORMULAS = {
    "sequence": "F({via} & F {end})",
    "alternatives": "F(({via} | {other}) & F {end})",
    "avoidance": "!{zone} U {end}",
}


def beside_ridepy(scratch: Path) -> Rows:
    """The Manhattan hour with 1,000 vehicles. RidePy's graph is undirected: compare speed only."""
    inputs, python = hour("manhattan", 1000), os.environ.get("RIDEPY_PYTHON")
    if not python:
        raise Skipped("set RIDEPY_PYTHON to a Python that has RidePy (see docs/benchmarks.md).")
    tries = [measure(inputs) for _ in range(3)]
    peer = process(python, Path(__file__).with_name("ridepy_peer.py"), *inputs)
    tries += [measure(inputs) for _ in range(2)]
    ours = sorted(tries, key=lambda each: each.run.cpu)[2]  # the median, from before and after
    served = json.loads(peer.output)["served"] / ours.summary["requests"]
    yield (
        {"dispatcher": "fairfleet"} | ours.row() | {"CPU ratio": f"1/{peer.cpu / ours.run.cpu:.0f}"}
    )
    further = _further_run(inputs, scratch)
    yield {"dispatcher": "a further run of a sweep", "CPU s": f"{further:.2f}"} | {
        "CPU ratio": f"1/{peer.cpu / further:.0f}"
    }
    yield {"dispatcher": "RidePy", "served": f"{served:.2%}", "CPU s": f"{peer.cpu:.1f}"}


def _sweep(inputs: Inputs, scratch: Path, runs: int, *flags: str, cores: str = "") -> Cost:
    """So many seeds of the same input, on these cores or on all."""
    names = zip(("network", "requests", "vehicles"), inputs, strict=True)
    lines = [f"{name} = {json.dumps(str(each))}" for name, each in names]
    (scratch / "study.toml").write_text("\n".join([*lines, f"[grid]\nseed = {[*range(runs)]}"]))
    command = sys.executable, "-m", "fleet", "sweep", scratch / "study.toml", "--force", *flags
    return process(*["taskset", "-c", cores] * bool(cores), *command, "--out", scratch / "study")


def _further_run(inputs: Inputs, scratch: Path) -> float:
    """The CPU seconds that each run adds to a sweep."""
    few, many = (_sweep(inputs, scratch, runs, "--runtime", "local").cpu for runs in (2, 12))
    return (many - few) / 10


def sweep_on_cores(scratch: Path) -> Rows:
    """40 seeds of the Manhattan hour with 1,000 vehicles, on Ray. It needs Linux's taskset."""
    network, requests, _ = hour("manhattan", 1000)
    one, two = (_sweep((network, requests, 1000), scratch, 40, cores=c).wall for c in ("0", "0,1"))
    yield {"one core, s": f"{one:.1f}", "two cores, s": f"{two:.1f}", "ratio": f"{two / one:.2f}"}


def first_demo(scratch: Path) -> Rows:
    """`fleet demo --runtime local` with no kernel compiled, and again."""
    command = sys.executable, "-m", "fleet", "demo", "--runtime", "local", "--force"
    for name in "first", "second":
        cost = process(*command, "--out", scratch / "demo", env={"FLEET_CACHE": str(scratch)})
        yield {"run": name, "CPU s": f"{cost.cpu:.1f}"}


def formulas(scratch: Path) -> Rows:
    """The Manhattan hour with 2,000 vehicles, plain and with every fifth trip as a formula."""
    network, requests, vehicles = hour("manhattan", 2000)
    roadmap, rng = read_network(network), random.Random(0)
    trips = pl.read_csv(requests, infer_schema=False).to_dicts()
    for trip in trips:
        trip["spec"] = None
    for trip in trips[::5]:
        places = _places_for(roadmap, trip["pickup"], trip["dropoff"], rng)
        trip |= {"dropoff": None, "spec": rng.choice(list(FORMULAS.values())).format(**places)}
    pl.DataFrame(trips).write_csv(scratch / "mixed.csv")
    plain, mixed = (
        measure((network, file, vehicles)) for file in (requests, scratch / "mixed.csv")
    )
    yield {"hour": "plain"} | plain.row()
    yield (
        {"hour": "a fifth formulas"}
        | mixed.row()
        | {"ratio": f"{mixed.run.cpu / plain.run.cpu:.1f}"}
    )


def _places_for(roadmap: RoadMap, start: str, end: str, rng: random.Random) -> dict[str, str]:
    """Two stops in the zones that the trip crosses, and one of those zones to keep out of."""
    direct = quickest_route(roadmap, _automaton(f"F {end}", roadmap), roadmap.node_of(start))
    path = set(direct.nodes.tolist())
    ends = {roadmap.node_of(start), roadmap.node_of(end)}
    zones = {name: nodes for name, nodes in roadmap.places.items() if len(nodes) > 1}
    crossed = [name for name, nodes in zones.items() if not path.isdisjoint(nodes)]
    clear = [name for name, nodes in zones.items() if ends.isdisjoint(nodes)]
    via, other = (roadmap.ids[rng.choice(zones[rng.choice(crossed or clear)])] for _ in "ab")
    zone = rng.choice([name for name in crossed if name in clear] or clear)
    return {"via": via, "other": other, "end": end, "zone": spelled(zone)}


def _automaton(text: str, roadmap: RoadMap) -> Automaton:
    return automaton_of(parse(text, roadmap), roadmap)


def product_route(_: Path) -> Rows:
    """One route on Manhattan, the mean of 20. networkx builds the product and then searches it."""
    roadmap, rng = read_network(city("manhattan")), random.Random(0)
    for name, formula in FORMULAS.items():
        ours = building = searching = 0.0
        for _ in range(20):
            start, end = rng.sample(roadmap.ids, 2)
            automaton = _automaton(formula.format(**_places_for(roadmap, start, end, rng)), roadmap)
            node = roadmap.node_of(start)
            took, route = _timed(quickest_route, roadmap, automaton, node)
            built, product = _timed(_explicit_product, roadmap, automaton)
            first = node, int(automaton.step[START, letter_by_node(automaton, roadmap)[node]])
            searched, seconds = _timed(_search, product, first)
            if seconds != (route.seconds if route else None):
                raise RuntimeError(f"networkx finds {seconds} s, and fairfleet {route}")
            ours, building, searching = ours + took, building + built, searching + searched
        yield {
            "formula": name,
            "fairfleet, ms": f"{ours * 50:.2f}",
            "networkx, ms": f"{(building + searching) * 50:.0f}",
            "ratio": round((building + searching) / ours),
            "ratio to its search alone": round(searching / ours),
        }


def _explicit_product(roadmap: RoadMap, automaton: Automaton) -> nx.DiGraph:
    step, out = automaton.step.tolist(), roadmap.out
    letter = letter_by_node(automaton, roadmap).tolist()
    roads = list(
        zip(roadmap.tails.tolist(), out.far_end.tolist(), out.seconds.tolist(), strict=True)
    )
    product = nx.DiGraph()
    product.add_weighted_edges_from(((node, DONE), "end", 0) for node in range(len(roadmap)))
    product.add_weighted_edges_from(
        ((tail, state), (head, step[state][letter[head]]), seconds)
        for state in range(START, len(step))
        for tail, head, seconds in roads
        if step[state][letter[head]] != TRAP
    )
    return product


def _search(product: nx.DiGraph, first: tuple[int, int]) -> int | None:
    try:
        return nx.single_source_dijkstra(product, first, "end")[0]
    except (nx.NetworkXNoPath, nx.NodeNotFound):
        return None


def _timed(function: Callable[..., Any], *args: object) -> tuple[float, Any]:
    began = time.perf_counter()
    result = function(*args)
    return time.perf_counter() - began, result


def quiet_hours(scratch: Path) -> Rows:
    """The Manhattan hour with 2,000 vehicles, twice, with a pause between."""
    network, requests, vehicles = hour("manhattan", 2000)
    trips = pl.read_csv(requests).drop("id")
    for hours in 2, 1000:
        later = trips.with_columns(pl.col("time") + 3600 * (1 + hours))
        pl.concat([trips, later]).write_csv(scratch / "twice.csv")
        run = measure((network, scratch / "twice.csv", vehicles))
        yield {"quiet hours": f"{hours:,}", "steps": f"{run.runtime['steps']:,}"} | run.row()
