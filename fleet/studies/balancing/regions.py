"""Divides a map into regions by its trips, and counts the trips between them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from fleet.inputs.memory import Origin
from fleet.inputs.rates import LEAST_PER_HOUR, MAX_PER_HOUR, Floats, Rates
from fleet.inputs.snapping import in_space
from fleet.settings import Settings
from fleet.studies.balancing.trips import Trips, observed_seconds, trips_of
from specs.errors import InputError, quoted
from specs.request import Request
from specs.roads.roadmap import MAX_ROAD_SECONDS, NEVER, Longs, RoadMap
from specs.roads.travel import TravelTimes, new_travel_times, table_of

_RESTARTS, _MOST_ROUNDS = 8, 100
_ROW_BYTES = 2**27


class Regions(NamedTuple):
    roadmap: RoadMap
    of_node: Longs
    centres: Longs  # a node for each, from south to north
    trips: int
    observed_seconds: float


def derive(
    path: Origin, requests: list[Request], roadmap: RoadMap, count: int, settings: Settings
) -> tuple[Rates, Regions]:
    """The rates are rounded as they are written, so that their file gives the same result."""
    times = new_travel_times(roadmap, _ROW_BYTES)
    trips = trips_of(path, requests, roadmap, times)
    observed = observed_seconds(path, requests, settings)
    of_node, centres = _divided(path, trips, roadmap, count, settings.seed)
    pairs = of_node[trips.starts] * count + of_node[trips.ends]
    made = np.bincount(pairs, minlength=count**2).reshape(count, count)
    spent = np.bincount(pairs, trips.seconds, count**2).reshape(count, count)
    seconds = np.where(made, spent / np.maximum(made, 1), _between(centres, roadmap, times))
    seconds = np.clip(seconds, made.astype(bool) | ~np.eye(count, dtype=bool), MAX_ROAD_SECONDS)
    per_hour = np.round(made * 3600 / observed, 6)
    if per_hour.sum() < LEAST_PER_HOUR or per_hour.max() > MAX_PER_HOUR:
        raise InputError(
            f"{path}, time: {len(pairs):,} trips in {observed:,g} s make no usable rate. "
            "Give the span that they stand for with --start and --end."
        )
    rates = Rates([str(number + 1) for number in range(count)], per_hour, np.rint(seconds))
    return rates, Regions(roadmap, of_node, centres, len(pairs), observed)


def _divided(
    path: Origin, trips: Trips, roadmap: RoadMap, count: int, seed: int
) -> tuple[Longs, Longs]:
    """Cluster the trips' ends. Every node belongs to the nearest centre, as the crow flies."""
    points = in_space(roadmap.lat_lon)
    visits = np.bincount(np.r_[trips.starts, trips.ends], minlength=len(roadmap))
    used = np.flatnonzero(visits)
    spots, first, spot_of = np.unique(points[used], axis=0, return_index=True, return_inverse=True)
    if count > len(spots):
        raise InputError(
            f"--regions {count} is too many: the trips of {path} begin and end at only "
            f"{len(spots):,} different spots."
        )
    random = np.random.default_rng(seed)
    weights = np.bincount(spot_of.ravel(), visits[used]).astype(float)
    tries = [_clustered(spots, weights, count, random) for _ in range(_RESTARTS)]
    best = min(tries, key=lambda chosen: weights @ _squares(spots, spots[chosen]).min(axis=1))
    centres = used[first[best]]
    centres = centres[np.lexsort(roadmap.lat_lon[centres].T[::-1])]
    return _squares(points, points[centres]).argmin(axis=1), centres


def _clustered(spots: Floats, weights: Floats, count: int, random: np.random.Generator) -> Longs:
    """k-means from a k-means++ start. Each centre is held to a spot, so no cluster is empty."""
    centres = np.zeros(0, np.int64)
    while len(centres) < count:
        odds = weights * (_squares(spots, spots[centres]).min(axis=1) if len(centres) else 1)
        centres = np.r_[centres, random.choice(len(spots), p=odds / odds.sum())]
    for _ in range(_MOST_ROUNDS):
        nearest, before = _squares(spots, spots[centres]).argmin(axis=1), centres.copy()
        for cluster in range(count):
            members = np.flatnonzero(nearest == cluster)
            mean = np.average(spots[members], axis=0, weights=weights[members])
            centres[cluster] = members[_squares(spots[members], mean[None]).argmin()]
        if np.array_equal(centres, before):
            break
    return centres


def _squares(points: Floats, centres: Floats) -> Floats:
    squares: Floats = cdist(points, centres, "sqeuclidean")
    return squares


def _between(centres: Longs, roadmap: RoadMap, times: TravelTimes) -> Floats:
    """The times from centre to centre, which stand in for pairs that no trip joins."""
    seconds = table_of(times, centres, centres)
    if (seconds >= NEVER).any():
        start, end = (roadmap.ids[node] for node in centres[np.argwhere(seconds >= NEVER)[0]])
        raise InputError(
            f"no route joins the regions around the nodes {quoted(start)} and {quoted(end)} "
            "without passing a stop-only node. Try fewer --regions."
        )
    return seconds.astype(float)
