"""Calls the schedule and its fast paths directly, on plans that a test puts together."""

from itertools import combinations_with_replacement

import networkx as nx
import numpy as np

from agents.plan.schedule import World, schedule
from agents.rules import Rules
from agents.state.admission import Admission
from agents.state.parameters import new_parameters
from agents.state.stops import Stop
from agents.state.vehicles import VehicleRow
from agents.traffic.forecast import steady_forecast
from specs.compiled.jit import kernel
from specs.compiled.records import as_table, new_record
from specs.roads.travel import new_travel_times
from tests.support.hosts import ask, tick
from tests.support.maps import as_graph


@kernel
def _schedule(world, automata, vehicle, stops, route):
    return schedule(world, automata, vehicle, stops, route)


class Bench:
    """Some requests at second 0, and a vehicle whose home is node 0."""

    def __init__(self, town, *asked, specs=None, **rules):
        self.town, self.rules = town, Rules(**rules)
        self._paths = dict(nx.all_pairs_dijkstra_path(as_graph(town)))
        times = new_travel_times(town, 2**20)
        admission = Admission(town, times, self.rules)
        admission.admit(tick(0, *asked, specs=specs))
        self.requests = requests = admission.requests
        self.world = World(new_parameters(town, self.rules), town.out, times, steady_forecast(town))
        self.itineraries = [
            requests.itineraries[n, : requests.riders[n].stops].copy() for n in range(len(asked))
        ]

    def vehicle(self, **fields):
        vehicle = new_record(VehicleRow)
        for name, value in ({"seats": 4, "room": 20} | fields).items():
            vehicle[name] = value
        return vehicle

    def schedule(self, order, **vehicle):
        """The stops, joined by networkx's quickest paths and scheduled, and the verdict."""
        stops, path = as_table(Stop, (stop.item() for stop in order)), [vehicle.get("node", 0)]
        for stop in stops:
            path += self._paths[path[-1]][stop.node][1:]
            stop.roads_before = len(path) - 1
        route = self.town.roads_between(np.array(path[:-1], int), np.array(path[1:], int))
        return stops, self.judge(stops, route, **vehicle)

    def judge(self, stops, route, **vehicle):
        automata, roads = self.requests.automata, route.astype(np.int32)
        return _schedule(self.world, automata, self.vehicle(**vehicle), stops, roads)


def random_trips(chance, nodes, count):
    """Plain trips and tasks."""
    seats = [chance.choice([0, 1, 1, 2]) for _ in range(count)]
    return [
        ask(
            number,
            chance.randrange(nodes),
            chance.randrange(nodes) if seats[number] else -1,
            seats=seats[number],
            wait=chance.choice([15, 40, 90]),
            delay=chance.choice([40, 90]),
            dwell=chance.choice([0, 3]),
        )
        for number in range(count)
    ]


def random_order(chance, itineraries):
    turns = [number for number, stops in enumerate(itineraries) for _ in stops]
    chance.shuffle(turns)
    left = list(map(iter, itineraries))
    return [next(left[number]) for number in turns]


def merges(plan, itinerary):
    for gaps in combinations_with_replacement(range(len(plan) + 1), len(itinerary)):
        order = list(plan)
        for gap, stop in reversed(list(zip(gaps, itinerary, strict=True))):
            order.insert(gap, stop)
        yield order
