"""The central policies: what fairness to customers costs, and what going without a centre does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from agents.coordinator.reassign import Market, trip_utility
from benchmarks.harness import Inputs, Rows, city, hour, measure, serve, share_served
from fleet import Settings
from fleet.inputs.network import read_network
from fleet.scenario import read_scenario
from specs.roads.travel import CAP_BYTES, new_travel_times, table_of

ROUND_POLICIES = ("max-throughput", "mobius", "dedicated", "round-robin")
LYFT = "--pool 1 --max-wait 2700 --max-delay 2700 --patience 600 --horizon 2700 --replan 600"
AERIAL = "--speed 10 --return-every 900 --horizon 300 --replan 300"


def _lyft_inputs(scratch: Path, trips: str) -> Inputs:
    folder = city("manhattan")
    pl.read_csv(folder / "vehicles-1000.csv").head(200).write_csv(scratch / "vehicles.csv")
    return folder, folder / trips, scratch / "vehicles.csv"


def _rounds(inputs: Inputs, flags: str, policies: list[str], large: int) -> Rows:
    most = 0
    for policy in policies:
        run = measure(inputs, *flags.split(), "--policy", *policy.split())
        most, customers = most or run.summary["served"], run.summary["customers"].values()
        yield {
            "policy": policy,
            "served": f"{run.summary['served']:,}",
            "of the most": f"{run.summary['served'] / most:.2f}",
            "Jain": f"{run.summary['customer_jain']:.2f}",
            "least served": min(c["served"] for c in customers if c["requests"] >= large),
            "longest round, s": f"{run.runtime['longest_decision_seconds']:.1f}",
        }


def lyft(scratch: Path) -> Rows:
    """Two hours of Lyft rides, 200 vehicles. `least served` is of zones that ask 100 times."""
    policies = [*ROUND_POLICIES, "mobius --alpha 1"]
    yield from _rounds(_lyft_inputs(scratch, "lyft-2h.csv"), LYFT, policies, 100)


def lyft_day(scratch: Path) -> Rows:
    """All 13 hours of Lyft rides."""
    yield from _rounds(_lyft_inputs(scratch, "lyft.csv.gz"), LYFT, [*ROUND_POLICIES[:3]], 1000)


def aerial(_: Path) -> Rows:
    """Five drones serve five customers' sensing tasks for 90 minutes."""
    folder = city("aerial")
    inputs = folder, folder / "tasks.csv", folder / "vehicles.csv"
    yield from _rounds(inputs, AERIAL, [*ROUND_POLICIES], 0)
    auction = measure(inputs, *AERIAL.split()[:4]).summary
    least = min(customer["served"] for customer in auction["customers"].values())
    jain = f"{auction['customer_jain']:.2f}"
    yield {"policy": "auction", "served": auction["served"], "Jain": jain, "least served": least}


def without_a_centre(_: Path) -> Rows:
    """The auction beside the central matchings, on day 1 with default settings."""
    for name, vehicles in ("midtown", 100), ("manhattan", 1000), ("manhattan", 2000):
        scenario = read_scenario(*hour(name, vehicles), Settings())
        for policy in "auction", "ilp", "reassign":
            summary = serve(replace(scenario, settings=Settings(policy=policy)))[0]
            yield {
                "map, vehicles": f"{name.title()}, {vehicles:,}",
                "policy": policy,
                "served": share_served(summary),
                "delay, s": round(summary["mean_delay"]),
                "utility Gini": f"{summary['utility_gini']:.3f}",
                "driven, M s": f"{summary['drive_seconds'] / 1e6:.2f}",
            }


def reassign_curve(_: Path) -> Rows:
    """One Manhattan batch, set up as the paper's: the mean of 20 draws, and the worst loss."""
    network, requests, _ = hour("manhattan", 1000)
    roadmap, trips = read_network(network), pl.read_csv(requests, infer_schema=False)
    pickup, dropoff = (
        np.array([roadmap.index[node] for node in trips[end]]) for end in ("pickup", "dropoff")
    )
    nodes = np.arange(len(roadmap))
    seconds = table_of(new_travel_times(roadmap, CAP_BYTES), nodes, nodes).astype(np.int64)
    direct = seconds[pickup, dropoff]
    batch = np.flatnonzero(direct >= 400)[:120]
    markets = [_market(seconds[:, pickup[batch]], direct[batch], seed) for seed in range(20)]
    for share in 0, 0.2, 0.4, 0.6, 0.8, 1:
        least, losses = [], []
        for market in markets:
            fairest, most = market.utilities(market.fair).min(), market.utilities(market.efficient)
            utilities = market.utilities(market.reassigned(share * fairest))
            least.append(utilities.min())
            losses.append(1 - utilities.sum() / most.sum())
        yield {
            "λ": share,
            "least utility": round(np.mean(least)),
            "efficiency lost": f"{np.mean(losses):.1%}",
            "at worst": f"{max(losses):.1%}",
        }


def _market(cruising: np.ndarray, direct: np.ndarray, seed: int) -> Market:
    """1.2 vehicles a request, each within 210 s of ten of them. A sixth of them are poor."""
    rng, count = np.random.default_rng(seed), len(direct)
    starts = rng.choice(np.flatnonzero((cruising <= 210).sum(axis=1) >= 10), count * 6 // 5)
    history = np.r_[rng.integers(200, 401, count), rng.integers(50, 101, count // 5)]
    vehicle, request = np.nonzero(cruising[starts] <= 210)
    cost = cruising[starts[vehicle], request] + direct[request]
    return Market(history, vehicle, request, trip_utility(direct[request], cost), cost)


def large_fleets(scratch: Path) -> Rows:
    """The peak memory of central policies, for five minutes of Manhattan's hour."""
    network, trips, _ = hour("manhattan", 2000)
    for policy in "ilp", "reassign", "mobius":
        for vehicles in 3_000, 20_000:
            run = measure((network, trips, vehicles), "--policy", policy, "--end", 300)
            yield {"policy": policy, "vehicles": f"{vehicles:,}", **run.row()}
