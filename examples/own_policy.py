"""A bid cost and a central policy of your own, beside the built-in auction."""

import networkx as nx

import fleet


def long_trips_first(offer: fleet.Offer) -> float:
    """A bid cost: the auction goes on as before, but short trips seem dearer."""
    return offer.cost + max(0, 300 - offer.direct_seconds)


def first_come(offers: list[fleet.Offer]) -> list[fleet.Offer]:
    """A policy: the rider who has waited longest gets the cheapest vehicle that is left."""
    accepted, riders, vehicles = [], set(), set()
    for offer in sorted(offers, key=lambda offer: (offer.request.time, offer.cost)):
        if offer.request.id not in riders and offer.vehicle not in vehicles:
            accepted.append(offer)
            riders.add(offer.request.id)
            vehicles.add(offer.vehicle)
    return accepted


city = nx.grid_2d_graph(12, 12)
nx.set_edge_attributes(city, 25, "seconds")
trips = fleet.generate(city, count=400, duration=1800, demand="two-peaks", patterns=["trip"])
rivals = [
    fleet.Settings(),
    fleet.Settings(bid_cost=long_trips_first),
    fleet.Settings(policy=first_come),
]
results = fleet.compare(city, trips, 15, settings=rivals, runtime=fleet.Runtime("local"))
for name, result in results.items():
    print(f"{name:<17}{result.summary['served']} served, Gini {result.summary['utility_gini']:.3f}")
