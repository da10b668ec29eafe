"""What a planner works with: the map, the rules and scratch space, as arrays."""

from dataclasses import dataclass

import numpy as np

from agents.auction.positions import Positions, new_positions
from agents.plan.frontier import Frontier, new_frontier
from agents.plan.reorder import Reordering, new_reordering
from agents.rules import Rules
from agents.state.requests import ITINERARY_STOPS
from agents.state.stops import STOP
from agents.state.vehicles import FEWEST_STOPS, MOST_STOPS
from specs.compiled.bundle import Bundle
from specs.compiled.jit import Record, Records
from specs.roads.roadmap import Ints, RoadMap, Roads
from specs.roads.travel import TravelTimes

PARAMETERS = np.dtype(
    [
        (name, "i8")
        for name in (
            "now",
            "auction",  # counts the auctions of the run
            "return_every",  # 0 if vehicles need not return to their starts
            "due",  # when they must next be there
            "stop_only",  # whether the map has such nodes, by which a stop can be a short cut
            "pool",
            "fairness",  # per million
            "count_fares",
            "shortlist",
            "delay_weight",
            "drive_weight",
            "resale_margin",
            "backlogged",
            "overloaded",
            "turn",  # counts the steps
            "reorders",
            "crowded",  # a plan with more stops than this may be too long to add to
        )
    ]
)
# Where a draft has got to: its place and time, and how much of each list is in use.
PEN = np.dtype(
    [(name, "i8") for name in ("node", "time", "roads", "stops", "party", "late", "home")]
)
# A request whose automaton a draft or a search follows. `trial` is scratch for its state.
MEMBER = np.dtype([(name, "i8") for name in ("request", "state", "trial")])
# One stop of an itinerary, being tried before the plan's stop number `gap`.
CURSOR = np.dtype(
    [
        (name, "i8")
        for name in ("gap", "node", "free", "shift", "delays", "follows", "boarded", "best")
    ]
)


@dataclass(frozen=True, eq=False)
class Candidate(Bundle):
    """A plan in the making, with the route that it drives."""

    pen: Record
    stops: Records
    roads: Ints
    party: Records


@dataclass(frozen=True, eq=False)
class Workspace(Bundle):
    params: Record
    out: Roads
    times: TravelTimes
    cursors: Records
    order: Records  # stops in a proposed order, not yet routed
    candidate: Candidate
    frontier: Frontier
    where: Positions
    orders: Reordering


def new_workspace(roadmap: RoadMap, times: TravelTimes, rules: Rules, vehicles: int) -> Workspace:
    params = np.zeros(1, PARAMETERS)[0]
    params["return_every"], params["due"] = rules.return_every or 0, rules.due_home(0)
    params["stop_only"] = roadmap.stop_only.any()
    params["pool"] = rules.pool or MOST_STOPS
    params["fairness"] = rules.fairness_per_million
    params["count_fares"] = rules.earnings == "fares"
    params["shortlist"] = rules.shortlist or 0
    params["delay_weight"], params["drive_weight"] = rules.delay_weight, rules.drive_weight
    params["resale_margin"] = rules.resale_margin
    params["crowded"] = 0 if rules.planner == "exact" else FEWEST_STOPS - ITINERARY_STOPS
    params["reorders"] = rules.reorders
    candidate = Candidate(
        pen=np.zeros(1, PEN)[0],
        stops=np.zeros(MOST_STOPS, STOP),
        # Enough for any plan of quickest paths. Pages that are never written cost no memory.
        roads=np.empty(MOST_STOPS * (len(roadmap) + 256), np.int32),
        party=np.zeros(MOST_STOPS, MEMBER),
    )
    cursors, order = np.zeros(ITINERARY_STOPS, CURSOR), np.zeros(MOST_STOPS, STOP)
    return Workspace(
        params,
        roadmap.out,
        times,
        cursors,
        order,
        candidate,
        new_frontier(),
        new_positions(vehicles, len(roadmap)),
        new_reordering(),
    )
