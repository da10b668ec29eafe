"""Simulated vehicles follow their orders, and report what they do."""

from dataclasses import dataclass

from agents.motion.orders import ENTERED, REACHED, SERVED, Orders, Report, orders_of
from agents.plan.schedule import service_time
from agents.state.stops import FINISH, Stop
from agents.state.vehicles import Vehicles
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner, kernel
from specs.compiled.records import Int32, Record, Table, empty_table, new_table
from specs.roads.roadmap import Ints, Roads
from specs.roads.travel import TravelTimes, first_road, seconds


class TruePosition(Record):
    """Where a vehicle truly is. Those who decide know only what it has reported."""

    free: int  # the end of its present road or dwell
    crossings: int  # how many roads it has entered
    node: Int32
    driving: bool  # it has yet to report that it reached `node`


@dataclass(frozen=True, eq=False)
class Simulation(Bundle):
    roads: Roads  # with the seconds that they truly take
    times: TravelTimes  # for the way home
    return_every: int
    positions: Table[TruePosition]

    def reports(self, vehicles: Vehicles, routes: Ints, now: int) -> Table[Report]:
        return _advance(self, vehicles, routes, now)


def new_simulation(
    roads: Roads, times: TravelTimes, return_every: int | None, vehicles: Vehicles
) -> Simulation:
    """The vehicles begin where they are thought to be."""
    positions = new_table(TruePosition, len(vehicles.rows))
    positions["node"], positions["free"] = vehicles.rows["node"], vehicles.rows["ready"]
    return Simulation(roads, times, return_every or 0, positions)


@kernel
def _advance(simulation: Simulation, vehicles: Vehicles, routes: Ints, now: int) -> Table[Report]:
    homeward, most = len(simulation.roads.first) if simulation.return_every else 0, 0
    for row in range(len(vehicles.rows)):
        vehicle, position = vehicles.rows[row], simulation.positions[row]
        if position.free < now:
            most += 1 + vehicle.stops + 2 * min(vehicle.roads + homeward, now - position.free)
    reports = empty_table(Report, most)
    return reports[: _advance_all(simulation, vehicles, routes, now, reports)]


@inner
def _advance_all(
    simulation: Simulation, vehicles: Vehicles, routes: Ints, now: int, reports: Table[Report]
) -> int:
    count = 0
    for row in range(len(vehicles.rows)):
        position = simulation.positions[row]
        if position.free < now:
            orders = orders_of(vehicles, routes, row)
            count += follow(simulation.roads, position, orders, now, reports[count:])
            if simulation.return_every:
                count += _go_home(simulation, position, orders, now, reports[count:])
            position.free = max(position.free, now)
    return count


@inlined
def follow(
    roads: Roads, position: TruePosition, orders: Orders, until: int, reports: Table[Report]
) -> int:
    """Carry out all of the orders that begins before `until`. Returns the number of reports."""
    count = driven = made = 0
    while position.free < until:
        count = _arrive(position, orders, reports, count)
        if made < len(orders.stops) and orders.stops[made].roads_before == driven:
            time = service_time(orders.stops[made], position.free)
            if time >= until:
                break
            position.free = time
            for stop in orders.stops[made : _made_together(orders.stops, made)]:
                count = _report(reports, count, orders, time, SERVED, stop.request)
                position.free += stop.dwell
                made += 1
        elif driven < len(orders.route):
            count = _enter(roads, position, orders, orders.route[driven], reports, count)
            driven += 1
        else:
            break
    return count


@inlined
def _made_together(stops: Table[Stop], first: int) -> int:
    """Formulas that are satisfied at one node finish in one second. Returns the stop after them."""
    after = first + 1
    while stops[first].kind == FINISH and after < len(stops):
        if stops[after].kind != FINISH or stops[after].roads_before != stops[first].roads_before:
            break
        after += 1
    return after


@inner
def _go_home(
    simulation: Simulation,
    position: TruePosition,
    orders: Orders,
    until: int,
    reports: Table[Report],
) -> int:
    """Set off at the last moment, so that the vehicle can take on more until then."""
    roads, times, every, count = simulation.roads, simulation.times, simulation.return_every, 0
    while position.free < until:
        count = _arrive(position, orders, reports, count)
        due = -(-position.free // every) * every
        leaves = max(position.free, due - seconds(times, position.node, orders.home))
        if position.node == orders.home or leaves >= until:
            break
        position.free, road = leaves, first_road(times, roads, position.node, orders.home)
        count = _enter(roads, position, orders, road, reports, count)
    return count


@inlined
def _enter(
    roads: Roads,
    position: TruePosition,
    orders: Orders,
    road: int,
    reports: Table[Report],
    count: int,
) -> int:
    count = _report(reports, count, orders, position.free, ENTERED, road)
    reports[count - 1].seconds = roads.seconds[road]
    position.node, position.driving = roads.far_end[road], True
    position.free += roads.seconds[road]
    return count


@inlined
def _arrive(position: TruePosition, orders: Orders, reports: Table[Report], count: int) -> int:
    if not position.driving:
        return count
    position.driving = False
    return _report(reports, count, orders, position.free, REACHED, position.node)


@inlined
def _report(
    reports: Table[Report], count: int, orders: Orders, time: int, kind: int, subject: int
) -> int:
    report = reports[count]
    report.time, report.vehicle, report.kind, report.subject = time, orders.vehicle, kind, subject
    return count + 1
