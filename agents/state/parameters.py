"""The rules and the time, in the form that kernels read."""

from agents.rules import Rules
from agents.state.stops import FEWEST_STOPS, ITINERARY_STOPS, MOST_STOPS
from specs.compiled.records import Record, new_record
from specs.roads.roadmap import RoadMap


class Parameters(Record):
    """Every host of a fleet has the same."""

    now: int
    step: int  # counts the steps
    auction: int  # counts the auctions

    pool: int  # the most requests aboard
    return_every: int  # 0 if vehicles need not return to their starts
    due: int  # when they must next be there
    stop_only: bool  # whether the map has such nodes, by which a stop can be a short cut
    closures: bool  # whether any road may be closed
    delays: bool  # whether vehicles may be later than they planned
    learns: bool  # whether they tell each other what roads took

    fairness: int  # per million
    count_fares: bool
    delay_weight: int
    drive_weight: int
    resale_margin: int
    long_plan: int  # a plan with more stops than this may be too long to add to

    # The fleet's size and load set these, in each step.
    groups: int
    backlogged: bool
    overloaded: bool
    reorders: bool


def new_parameters(roadmap: RoadMap, rules: Rules) -> Parameters:
    params = new_record(Parameters)
    params.pool, params.stop_only = rules.pool or MOST_STOPS, bool(roadmap.stop_only.any())
    params.return_every, params.due = rules.return_every or 0, rules.due_home(0)
    params.fairness, params.count_fares = rules.fairness_per_million, rules.earnings == "fares"
    params.resale_margin, params.learns = rules.resale_margin, rules.truth is not None
    params.delay_weight, params.drive_weight = rules.delay_weight, rules.drive_weight
    params.long_plan = 0 if rules.planner == "exact" else FEWEST_STOPS - ITINERARY_STOPS
    params.groups, params.reorders = 1, rules.reorders
    return params
