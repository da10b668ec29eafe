"""Small queueing networks, their exact analysis, and a plain simulator."""

import networkx as nx
import numpy as np

from fleet.inputs.rates import Rates
from fleet.studies.balancing.clock import ARRIVAL, ORDER, REQUEST
from fleet.studies.balancing.control import EVENT, STATIC, TIME


def rates_of(per_hour, seconds):
    names = [chr(ord("a") + at) for at in range(len(per_hour))]
    return Rates(names, np.array(per_hour, float), np.array(seconds, float))


def commute():
    """30 an hour go from a to b and 10 come back. Either way takes 360 s."""
    return rates_of([[0, 30], [10, 0]], [[0, 360], [360, 0]])


def random_rates(seed, count):
    """About 200 requests an hour, between regions that lie in a square."""
    random = np.random.default_rng(seed)
    points = random.random((count, 2))
    seconds = 200 + 900 * np.linalg.norm(points[:, None] - points, axis=2)
    per_hour = np.outer(*random.uniform(0.2, 1, (2, count))) * random.uniform(0.5, 1, seconds.shape)
    return rates_of(200 * per_hour / per_hour.sum(), seconds + random.uniform(0, 60, seconds.shape))


def mean_value_analysis(rates, orders, vehicles):
    """The exact shares rejected and driven empty, with `orders` a second for empty moves."""
    calls = rates.per_second + orders
    leaving = calls.sum(axis=1)
    routing = calls / leaving[:, None]
    values, vectors = np.linalg.eig(routing.T)
    visits = np.abs(vectors[:, values.real.argmax()])
    on_the_road, queues = visits @ (routing * rates.seconds).sum(axis=1), np.zeros(len(visits))
    for count in range(1, vehicles + 1):
        stays = visits / leaving * (1 + queues)
        throughput = count / (stays.sum() + on_the_road)
        queues = throughput * stays
    available, asked = throughput * visits / leaving, rates.per_second.sum(axis=1)
    empty = available @ (orders * rates.seconds).sum(axis=1) / vehicles
    return 1 - available @ asked / asked.sum(), empty


class PlainPath:
    """The paper's equations, counted afresh at every event."""

    def __init__(self, rates, control, regions):
        self.rates, self.control, self.timeout = rates, control, control.trigger
        self.idle = [
            [v for v, at in enumerate(regions) if at == r] for r in range(len(rates.regions))
        ]
        self.trips = {}
        self.rejected = self.empty_seconds = 0

    def follow(self, ticks):
        kind, _, trigger = self.control
        self.check()
        for time, longest, event, vehicle, start, end in ticks.tolist():
            while kind == TIME and self.timeout <= time:
                self.fill()
                self.timeout += trigger
            if event == ARRIVAL and vehicle in self.trips:
                if self.rates.seconds[self.trips[vehicle]] <= longest:
                    self.idle[self.trips.pop(vehicle)[1]].append(vehicle)
            elif event == REQUEST and self.idle[start]:
                self.trips[self.idle[start].pop()] = start, end
            elif event == REQUEST:
                self.rejected += 1
            elif event == ORDER and kind == STATIC and self.idle[start]:
                self.send(start, end)
            self.check()

    def check(self):
        kind, _, trigger = self.control
        if kind == EVENT and -sum(min(0, each) for each in self.spare()) > trigger:
            self.fill()

    def spare(self):
        bound_for = [end for _, end in self.trips.values()]
        return [
            min(len(idle) + bound_for.count(region) - level, len(idle))
            for region, (idle, level) in enumerate(zip(self.idle, self.control.levels, strict=True))
        ]

    def fill(self):
        spare, graph = self.spare(), nx.DiGraph()
        if sum(spare) < 0:
            return
        graph.add_node("unused", demand=sum(spare))
        for start, count in enumerate(spare):
            graph.add_node(start, demand=-count)
            graph.add_edge(start, "unused")
            for end in range(len(spare)):
                if count > 0 > spare[end]:
                    graph.add_edge(start, end, weight=round(self.rates.seconds[start, end]))
        flow = nx.min_cost_flow(graph)
        for start, end in np.ndindex(len(spare), len(spare)):
            for _ in range(flow[start].get(end, 0)):
                self.send(start, end)

    def send(self, start, end):
        self.trips[self.idle[start].pop()] = start, end
        self.empty_seconds += self.rates.seconds[start, end]
