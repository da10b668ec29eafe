"""A request's direct seconds: on the known times, never learned ones, as they were at its time."""

from collections.abc import Mapping

import numpy as np

from agents.messages import NewRequest
from agents.traffic.knowledge import RoadKnowledge
from specs.compiled.jit import kernel
from specs.compiled.records import Record, Table, new_table
from specs.formula.automaton import Automaton
from specs.product import quickest_route
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap
from specs.roads.travel import TravelTimes, retimed, seconds

_CAP_BYTES = 2**26
_Frozen = tuple[RoadMap, TravelTimes]


class Quote(Record):
    driving: int  # NEVER if there is no route
    cut_off: bool  # closures left no route, so `driving` is that with none


class Quotes:
    def __init__(self, roads: RoadKnowledge) -> None:
        self._roads = roads
        self._frozen: dict[tuple[int, bool], _Frozen] = {}  # by last change, and whether closed

    def of(self, asked: Table[NewRequest], goals: Mapping[int, Automaton]) -> Table[Quote]:
        """`goals` has the automata of those that need more than a look-up."""
        quotes, known = new_table(Quote, len(asked)), self._roads.known
        left, quotes["driving"] = np.arange(len(asked)), NEVER
        while len(left):  # the latest first, with all that saw the same roads
            time = int(asked["time"][left].max())
            since = known.last_change(time)
            rows, left = left[asked["time"][left] >= since], left[asked["time"][left] < since]
            for closed in (True, False) if len(known.closures) else (True,):
                if len(rows := rows[quotes["driving"][rows] == NEVER]):
                    frozen = self._frozen_at(time, since, closed)
                    quotes["driving"][rows] = _driving(*frozen, asked[rows], goals)
                    quotes["cut_off"][rows] = not closed
        return quotes

    def _frozen_at(self, time: int, since: int, closed: bool) -> _Frozen:
        roads = self._roads
        if (since, closed) not in self._frozen:
            self._frozen = {key: kept for key, kept in self._frozen.items() if key[0] == since}
            known = roads.known.open_at(time) if closed else roads.known.seconds_at(time)
            self._frozen[since, closed] = self._with(known)
        return self._frozen[since, closed]

    def _with(self, known: Ints) -> _Frozen:
        roads = self._roads
        if np.array_equal(known, roads.map.out.seconds):
            return roads.map, roads.times
        roadmap = roads.map.with_seconds(known)
        return roadmap, retimed(roads.times, roadmap, _CAP_BYTES)


def _driving(
    roadmap: RoadMap, times: TravelTimes, asked: Table[NewRequest], goals: Mapping[int, Automaton]
) -> Longs:
    driving = _of_trips(times, asked)
    for at, (request, _, pickup, *_) in enumerate(asked.tolist() if goals else ()):
        if request in goals:
            route = quickest_route(roadmap, goals[request], pickup, times)
            driving[at] = route.seconds if route else NEVER
    return driving


@kernel
def _of_trips(times: TravelTimes, asked: Table[NewRequest]) -> Longs:
    driving = np.zeros(len(asked), np.int64)
    for at in range(len(asked)):
        if asked[at].dropoff >= 0:
            driving[at] = seconds(times, asked[at].pickup, asked[at].dropoff)
    return driving
