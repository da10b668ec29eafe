"""A candidate plan, written down road by road and stop by stop, for the schedule to judge.

It follows the automata of the riders aboard, and puts each finish where its formula is satisfied.
"""

from dataclasses import dataclass

import numpy as np

from agents.plan.schedule import Verdict, Violation, World, schedule
from agents.state.automata import Automata, advance, packed_for
from agents.state.requests import RequestTable, itinerary_of, rider_of
from agents.state.stops import FINISH, MOST_STOPS, PICKUP, Stop
from agents.state.vehicles import VehicleRow
from specs.compiled.bundle import Bundle
from specs.compiled.jit import inlined, inner
from specs.compiled.records import Record, Table, new_record, new_table
from specs.formula.automaton import DONE, START, TRAP
from specs.roads.roadmap import Ints, Roads


class End(Record):
    """Where the candidate has got to, and how much of each of its lists is in use."""

    node: int
    roads: int
    stops: int
    formulas: int
    put_off: int


class Progress(Record):
    """A formula whose rider is aboard, and the state of its automaton."""

    request: int
    state: int


@dataclass(frozen=True, eq=False)
class Candidate(Bundle):
    end: End
    stops: Table[Stop]
    roads: Ints
    formulas: Table[Progress]
    put_off: Table[Stop]  # the finishes whose deadlines are later than their itineraries'


def new_candidate(nodes: int) -> Candidate:
    # Enough for any plan of quickest paths. Pages that are never written cost no memory.
    roads = np.empty(MOST_STOPS * (nodes + 256), np.int32)
    stops, formulas = new_table(Stop, MOST_STOPS), new_table(Progress, MOST_STOPS)
    return Candidate(new_record(End), stops, roads, formulas, new_table(Stop, MOST_STOPS))


@inner
def begin(
    candidate: Candidate, requests: RequestTable, vehicle: VehicleRow, plan: Table[Stop]
) -> None:
    """Start where the vehicle is, with those of the plan's riders who are aboard."""
    end = candidate.end
    end.node = vehicle.node
    end.roads = end.stops = end.formulas = end.put_off = 0
    for stop in plan:
        if stop.kind != FINISH:
            continue
        if stop.deadline > rider_of(requests, stop.request).safe_finish_by:
            candidate.put_off[end.put_off] = stop
            end.put_off += 1
        if rider_of(requests, stop.request).aboard:
            _follow(candidate, stop.request, packed_for(requests.automata, stop.request).state)
    _finish_satisfied(candidate, requests)


@inner
def add_road(candidate: Candidate, requests: RequestTable, out: Roads, road: int) -> None:
    end = candidate.end
    candidate.roads[end.roads], end.node = road, out.far_end[road]
    end.roads += 1
    if end.formulas:
        for formula in candidate.formulas[: end.formulas]:
            if formula.state != TRAP:
                formula.state = advance(requests.automata, formula.request, formula.state, end.node)
        _finish_satisfied(candidate, requests)


@inner
def add_stop(candidate: Candidate, requests: RequestTable, stop: Stop) -> None:
    """Make `stop` at the present node."""
    _write(candidate, stop)
    if stop.kind == PICKUP and rider_of(requests, stop.request).formula:
        state = advance(requests.automata, stop.request, START, candidate.end.node)
        _follow(candidate, stop.request, state)
        _finish_satisfied(candidate, requests)


@inner
def judge(world: World, candidate: Candidate, automata: Automata, vehicle: VehicleRow) -> Verdict:
    """Schedule the candidate as far as it goes."""
    stops, route = candidate.stops[: candidate.end.stops], candidate.roads[: candidate.end.roads]
    return schedule(world, automata, vehicle, stops, route)


@inlined
def keeps_promises(
    world: World, candidate: Candidate, automata: Automata, vehicle: VehicleRow
) -> bool:
    """Whether the candidate is complete and breaks no rule. If so, it is scheduled."""
    if candidate.end.formulas:
        return False
    return judge(world, candidate, automata, vehicle).broken == Violation.NONE


@inlined
def formula_of(candidate: Candidate, request: int) -> int:
    """The request's place among `formulas`; -1 if it has none, or is not aboard."""
    for at in range(candidate.end.formulas):
        if candidate.formulas[at].request == request:
            return at
    return -1


@inlined
def _follow(candidate: Candidate, request: int, state: int) -> None:
    formula = candidate.formulas[candidate.end.formulas]
    formula.request, formula.state = request, state
    candidate.end.formulas += 1


@inner
def _finish_satisfied(candidate: Candidate, requests: RequestTable) -> None:
    kept = 0
    for formula in candidate.formulas[: candidate.end.formulas]:
        if formula.state == DONE:
            _write(candidate, itinerary_of(requests, formula.request)[-1])
            for late in candidate.put_off[: candidate.end.put_off]:
                if late.request == formula.request:
                    candidate.stops[candidate.end.stops - 1].deadline = late.deadline
        else:
            candidate.formulas[kept] = formula
            kept += 1
    candidate.end.formulas = kept


@inlined
def _write(candidate: Candidate, stop: Stop) -> None:
    end = candidate.end
    candidate.stops[end.stops] = stop
    made = candidate.stops[end.stops]
    made.node, made.roads_before = end.node, end.roads
    end.stops += 1
