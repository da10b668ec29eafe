"""The input of the studies that plan on roads which never change."""

import logging

from fleet.inputs.network import Network, has_edge_times, read_roads
from fleet.inputs.zones import Zones
from fleet.scenario import read_zones
from fleet.settings import OF_ROADS, Settings
from specs.errors import InputError
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")


def refuse_changes(settings: Settings, study: str) -> None:
    for name in OF_ROADS:
        if getattr(settings, name) != getattr(Settings, name):
            raise InputError(
                f"{study} plans on fixed times, so it does not take the setting {name}."
            )


def read_fixed_map(
    network: Network, settings: Settings, study: str
) -> tuple[RoadMap, Zones | None]:
    roadmap = read_roads(network, settings.speed, settings.columns)
    if has_edge_times(network):
        log.warning("%s uses the times of edges.csv, and not the map's edge times.", study)
        roadmap.edge_times = None
    return roadmap, read_zones(settings, roadmap)
