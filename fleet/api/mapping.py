"""`fleet.load_map`: a map to use in many runs, with the places that a program names."""

from collections.abc import Collection, Mapping
from typing import Any

from fleet.inputs.memory import Rows
from fleet.inputs.network import Network
from fleet.inputs.row import tidied
from fleet.inputs.sources import text_of
from fleet.scenario import read_map
from fleet.settings import Settings
from specs.errors import InputError, quoted
from specs.roads.roadmap import RoadMap


def load_map(
    network: Network,
    *,
    places: Mapping[str, Any] | None = None,
    speed: float | None = None,
    columns: Mapping[str, str] | None = None,
    edge_times: Rows | None = None,
) -> RoadMap:
    """Read a map once, for many runs. `places` adds names, each for a node or a list of nodes."""
    roadmap = read_map(network, Settings(speed=speed, columns=columns, edge_times=edge_times))[0]
    added = {tidied(text_of(name)): nodes for name, nodes in (places or {}).items()}
    for name, nodes in added.items():
        several = isinstance(nodes, Collection) and not isinstance(nodes, str)
        one_node = isinstance(nodes, tuple) and text_of(nodes) in roadmap
        members = nodes if several and not one_node else [nodes]
        try:
            if not name or name in roadmap.index or not len(members):
                raise InputError("it needs some nodes, and a name that is no node's id.")
            found = {node for each in members for node in roadmap.nodes_of(tidied(text_of(each)))}
        except InputError as error:
            raise InputError(f"the place {quoted(name)}: {error}") from None
        added[name] = tuple(sorted(found))
    roadmap.places = dict(sorted((roadmap.places | added).items()))
    return roadmap
