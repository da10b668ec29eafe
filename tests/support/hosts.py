"""Talks to hosts through messages alone."""

from dataclasses import replace

import numpy as np

from agents.events import EventKind
from agents.host import Host
from agents.messages import NewRequest, StepResult, Tick
from agents.rules import POLICIES
from agents.state.vehicles import Start
from specs.roads.travel import new_travel_times


def host_of(roadmap, vehicles, policy="auction", **rules):
    """A vehicle is its number, node and seats."""
    chosen = replace(POLICIES[policy], **{"rebalancing": "none", **rules})
    return Host(
        roadmap, chosen, new_travel_times(roadmap, 2**20), [Start(*vehicle) for vehicle in vehicles]
    )


def ask(number, pickup, dropoff=-1, *, time=0, seats=1, wait=300, delay=600, dwell=0):
    return number, time, pickup, dropoff, seats, wait, delay, dwell


def tick(time, *requests, specs=None, places=None):
    return Tick(time, np.array(list(requests), NewRequest.DTYPE), specs or {}, places or {}, 4, 10)


def step(host, message):
    """All that a lone host says in one step. The last is its report."""
    said = [host.hear([message])]
    while not isinstance(said[-1], StepResult):
        said.append(host.hear([said[-1]]))
    return said


def events(report, kind: EventKind, field="time"):
    found = report.events[report.events["kind"] == kind]
    return dict(zip(found["request"].tolist(), found[field].tolist(), strict=True))
