"""The road map: nodes, one-way roads and named places."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from specs.compiled.bundle import Bundle
from specs.errors import InputError, did_you_mean, quoted
from specs.roads.components import Neighbours, component_labels
from specs.roads.edge_times import EdgeTimes

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

# The travel time to a node that cannot be reached. Twice this, plus a road, still fits 32 bits.
NEVER = 1_000_000_000
MAX_ROAD_SECONDS = 1_000_000
EARTH_RADIUS_METRES = 6_371_000


def id_order(text: str) -> tuple[int, str]:
    """The order in which ids break ties: shorter first, so that v9 comes before v10."""
    return len(text), text


@dataclass(frozen=True, eq=False)
class Roads(Bundle):
    """Roads grouped by node: those of `node` are `first[node]` up to `first[node + 1]`."""

    first: Ints
    far_end: Ints
    seconds: Ints
    stop_only: Flags  # for each node: a route may begin or end there, but not pass through


class RoadMap:
    """A directed map. Nodes are numbered in the order of their ids, and roads in that of `out`.

    Of parallel roads the quickest is kept. A road from a node to itself is dropped, since
    standing still adds no letter to a vehicle's word.
    """

    edge_times: EdgeTimes | None = None  # if the roads' times are known to vary over the day

    def __init__(
        self,
        nodes: Mapping[str, tuple[float, float]],
        roads: Iterable[tuple[str, str, int]],
        places: Mapping[str, Iterable[str]] | None = None,
        stop_only: Iterable[str] = (),
    ) -> None:
        self._lay_nodes(list(nodes), np.array(list(nodes.values()), np.float64), stop_only)
        self.places = places_of(
            (name, self.index[node]) for name, members in (places or {}).items() for node in members
        )
        rows = [(self.index[tail], self.index[head], seconds) for tail, head, seconds in roads]
        self.lay_roads(*np.array(rows, np.int32).reshape(-1, 3).T)

    def _lay_nodes(self, ids: list[str], lat_lon: Floats, stop_only: Iterable[str]) -> None:
        by_text = np.array(sorted(range(len(ids)), key=ids.__getitem__), np.int64)
        order = by_text[np.argsort(np.array(list(map(len, ids)))[by_text], kind="stable")]
        self.ids: list[str] = list(map(ids.__getitem__, order.tolist()))
        self.index = dict(zip(self.ids, range(len(ids)), strict=True))
        self.lat_lon = lat_lon.reshape(-1, 2)[order]
        self.stop_only = np.zeros(len(ids), bool)
        self.stop_only[[self.index[node] for node in stop_only]] = True

    def lay_roads(
        self, tails: Ints, heads: Ints, times: Ints, metres: Floats | None = None
    ) -> None:
        """Replace all roads. A length that is not known is NaN."""
        for derived in "tails", "parts", "metres", "edge_times", "_inward", "_keys":
            vars(self).pop(derived, None)
        keys = self._keys_of(tails, heads)
        order = np.lexsort((times, keys) if metres is None else (metres, times, keys))
        kept = order[(np.diff(keys[order], prepend=-1) > 0) & (tails != heads)[order]]
        tails, heads, times = (each[kept].astype(np.int32) for each in (tails, heads, times))
        self.out = _grouped(self.stop_only, tails, heads, times)
        self.into = _grouped(self.stop_only, heads, tails, times)
        if metres is not None and not np.isnan(metres := metres[kept]).all():
            self.metres = np.where(np.isnan(metres), self.metres, np.round(metres, 1))

    def with_seconds(self, seconds: Ints) -> "RoadMap":
        """The same map with other times, in the order of `out`. A closed road takes NEVER."""
        inward, twin = self._inward, copy(self)
        twin.out = replace(self.out, seconds=seconds)
        twin.into = replace(self.into, seconds=seconds[inward])
        return twin

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, name: str) -> bool:
        """Whether `name` is a node's id or a place's name."""
        return name in self.index or name in self.places

    def nodes_of(self, name: str) -> tuple[int, ...]:
        """The nodes of a place. A node's id names the place of that one node."""
        if name in self.index:
            return (self.index[name],)
        if name in self.places:
            return self.places[name]
        raise self.unknown(name)

    def node_of(self, name: str) -> int:
        """The one node that `name` stands for."""
        nodes = self.nodes_of(name)
        if len(nodes) > 1:
            raise InputError(
                f"{quoted(name)} covers {len(nodes)} nodes, but one is needed here. "
                f"Give a node id, such as {quoted(self.ids[nodes[0]])}."
            )
        return nodes[0]

    def unknown(self, name: str) -> InputError:
        """The error for a name that is not on this map."""
        if name.isdigit():
            return InputError(f"no node has the id {quoted(name)}.")
        names = [*self.places, *(node for node in self.ids[:5000] if not node.isdigit())]
        return InputError(f"no place is called {quoted(name)}.{did_you_mean(name, names)}")

    def roads_between(self, tails: Ints | Longs, heads: Ints | Longs) -> Longs:
        """The number of the road from each tail to its head. There must be one."""
        return self._keys.searchsorted(self._keys_of(tails, heads))

    def has_roads(self, tails: Ints | Longs, heads: Ints | Longs) -> Flags:
        """Whether a road leads from each tail to its head."""
        found: Flags = self._keys[self.roads_between(tails, heads)] == self._keys_of(tails, heads)
        return found

    def _keys_of(self, tails: Ints | Longs, heads: Ints | Longs) -> Longs:
        return tails.astype(np.int64) * len(self) + heads

    @cached_property
    def _keys(self) -> Longs:
        """Each road's, rising, and then one that is above any pair's."""
        return np.append(self._keys_of(self.tails, self.out.far_end), len(self) ** 2)

    @cached_property
    def tails(self) -> Ints:
        """The node that each road leaves."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.out.first))

    @cached_property
    def metres(self) -> Floats:
        """Each road's length. A reader may set it, and else it is the straight line."""
        (lat, lon), (to_lat, to_lon) = (
            np.radians(self.lat_lon[ends]).T for ends in (self.tails, self.out.far_end)
        )
        across = np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
        angle = 2 * np.arcsin(np.sqrt(np.sin((to_lat - lat) / 2) ** 2 + across))
        metres: Floats = np.round(EARTH_RADIUS_METRES * angle, 1)
        return metres

    @cached_property
    def _inward(self) -> Longs:
        """The number of each road of `into`."""
        return np.lexsort((self.tails, self.out.far_end))

    @cached_property
    def parts(self) -> Ints:
        """Each node's strongly connected part. Part 0 is the largest; ties go by first node."""
        out, into = (
            Neighbours(r.first.tolist(), r.far_end.tolist()) for r in (self.out, self.into)
        )
        labels = np.unique(component_labels(out, into), return_inverse=True)[1]
        _, first_node, size = np.unique(labels, return_index=True, return_counts=True)
        parts: Ints = np.argsort(np.lexsort((first_node, -size))).astype(np.int32)[labels]
        return parts


def map_of_nodes(ids: list[str], lat_lon: Floats, stop_only: Iterable[str] = ()) -> RoadMap:
    """A map whose roads are yet to be laid. On a large one, this is quicker than a dictionary."""
    roadmap = RoadMap({}, ())
    roadmap._lay_nodes(ids, lat_lon, stop_only)
    roadmap.lay_roads(*np.zeros((3, 0), np.int32))
    return roadmap


def places_of(members: Iterable[tuple[str, int]]) -> dict[str, tuple[int, ...]]:
    """From pairs of a name and a node, in any order."""
    groups = groupby(sorted(set(members)), key=itemgetter(0))
    return {name: tuple(node for _, node in pairs) for name, pairs in groups}


def _grouped(stop_only: Flags, near: Ints, far: Ints, seconds: Ints) -> Roads:
    """The roads come in the order of their tails, and then of their heads."""
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(len(stop_only) + 1)).astype(np.int32)
    return Roads(first, far[order], seconds[order], stop_only)
