"""The clock of a batch run: releases requests at their times, until all are resolved."""

from collections.abc import Callable

import numpy as np

from agents.events import EVENT, MOVE, Happening
from agents.messages import ASKED, Table, Tick, joined
from fleet.errors import RunError
from fleet.relay import Relay
from fleet.scenario import Scenario


class Intake:
    """Turns requests into ticks. No request is shown before its time."""

    def __init__(self, scenario: Scenario) -> None:
        roadmap, rows = scenario.roadmap, []
        self._specs: dict[int, str] = {}
        self._places: dict[int, str] = {}
        self._customers: dict[int, str] = {}
        in_rounds = scenario.settings.rules().procedure == "rounds"
        for number, row in enumerate(scenario.request_order):
            request = scenario.demand.requests[row]
            if in_rounds:
                self._customers[number] = request.customer
            ends = roadmap.nodes_of(request.dropoff) if request.dropoff else ()
            if request.spec:
                self._specs[number] = request.spec
            elif len(ends) > 1:
                self._places[number] = request.dropoff
            pickup, dropoff = roadmap.node_of(request.pickup), ends[0] if len(ends) == 1 else -1
            limits = request.max_wait, request.max_delay, request.dwell
            rows.append((number, request.time, pickup, dropoff, request.seats_taken, *limits))
        self._asked = np.array(rows, ASKED)
        self._times = np.array(self._asked["time"])
        self._fleet = max(vehicle.seats for vehicle in scenario.vehicles), len(scenario.vehicles)
        self._released = 0

    def next_time(self) -> int | None:
        return int(self._times[self._released]) if self._released < len(self._times) else None

    def tick(self, now: int) -> Tick:
        first, self._released = self._released, int(self._times.searchsorted(now, "right"))
        due = range(first, self._released)
        specs, places, customers = (
            {number: texts[number] for number in due if number in texts}
            for texts in (self._specs, self._places, self._customers)
        )
        asked = self._asked[first : self._released]
        return Tick(now, asked, specs, places, *self._fleet, customers)


def play(
    scenario: Scenario, relay: Relay, on_step: Callable[[int], None]
) -> tuple[Table, Table, list[str]]:
    """Returns all events, moves and minutes. `on_step` is told how many requests are resolved.

    Steps fall on multiples of the interval. Those in which nothing can happen are skipped.
    """
    intake, interval = Intake(scenario), scenario.settings.interval
    events, moves = [np.zeros(0, EVENT)], [np.zeros(0, MOVE)]
    wakes: list[int | None] = []
    resolved, now, minutes = 0, 0, list[str]()
    while resolved < len(scenario.request_order):
        due = [time for time in (*wakes, intake.next_time()) if time is not None]
        if not due:
            raise RunError("the vehicles have stopped, though some requests are unresolved.")
        now = min(due) + -min(due) % interval
        reports = relay.step(intake.tick(now))
        minutes += [report.minutes for report in reports if report.minutes]
        wakes = [report.wake for report in reports]
        events.append(joined([report.events for report in reports]))
        moves.append(joined([report.moves for report in reports]))
        resolved += int(np.count_nonzero(events[-1]["kind"] >= Happening.COMPLETED.value))
        on_step(resolved)
    if every := scenario.settings.return_every:  # the run ends with every vehicle at home
        moves += [report.moves for report in relay.step(intake.tick(now + every - now % every))]
    return joined(events), joined(moves), minutes
