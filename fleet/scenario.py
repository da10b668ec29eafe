"""Everything that a run is given, and the numbers by which hosts know its parts."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fleet.inputs.network import read_network
from fleet.inputs.requests import Demand, read_requests
from fleet.inputs.vehicles import Vehicle, read_vehicles
from fleet.settings import Settings
from specs.roadmap import RoadMap, id_order


@dataclass(frozen=True)
class Scenario:
    roadmap: RoadMap
    demand: Demand
    vehicles: list[Vehicle]
    settings: Settings

    @cached_property
    def request_order(self) -> list[int]:
        """For each request number, its row. Numbers go by time and id, and skip `off_map`."""
        requests = self.demand.requests
        on_map = (row for row, request in enumerate(requests) if not request.off_map)
        return sorted(on_map, key=lambda row: (requests[row].time, id_order(requests[row].id)))

    @cached_property
    def vehicle_order(self) -> list[int]:
        """For each vehicle number, its row. Numbers go by id."""
        return sorted(range(len(self.vehicles)), key=lambda row: id_order(self.vehicles[row].id))


def read_scenario(
    network: Path, requests: Path, vehicles: Path | str | int, settings: Settings
) -> Scenario:
    roadmap = read_network(network)
    demand = read_requests(requests, roadmap, settings)
    return Scenario(roadmap, demand, read_vehicles(vehicles, roadmap, settings), settings)
