"""Turns requests into the ticks that hosts hear."""

from collections.abc import Sequence
from typing import NamedTuple

from agents.messages import NewRequest, Tick
from specs.compiled.records import as_table
from specs.request import Request
from specs.roads.roadmap import RoadMap


class Fleet(NamedTuple):
    most_seats: int
    numbers: int  # how many have been given to vehicles
    sizes: list[int]  # the distinct seats of those in service, rising
    retired: int = 0


def tick_of(
    now: int, requests: Sequence[tuple[int, Request]], roadmap: RoadMap, fleet: Fleet
) -> Tick:
    """`requests` come with their numbers, in rising order."""
    rows, specs, places, customers = [], {}, {}, {}
    for number, request in requests:
        ends = roadmap.nodes_of(request.dropoff) if request.dropoff else ()
        if request.spec:
            specs[number] = request.spec
        elif len(ends) > 1:
            places[number] = request.dropoff
        if request.customer:
            customers[number] = request.customer
        pickup, dropoff = roadmap.node_of(request.pickup), ends[0] if len(ends) == 1 else -1
        limits = request.max_wait, request.max_delay, request.dwell
        rows.append((number, request.time, pickup, dropoff, request.seats_taken, *limits))
    asked, (most_seats, numbers, sizes, retired) = as_table(NewRequest, rows), fleet
    return Tick(
        now, asked, specs, places, most_seats, numbers, customers, retired=retired, sizes=sizes
    )
