"""The planners' workspace: the world that they plan in, and scratch space."""

from dataclasses import dataclass, replace

from agents.plan.candidate import Candidate, new_candidate
from agents.plan.frontier import Frontier, new_frontier
from agents.plan.reorder import Reordering, new_reordering
from agents.plan.schedule import World
from agents.plan.slack import Cursor
from agents.state.parameters import Parameters
from agents.state.stops import ITINERARY_STOPS, MOST_STOPS, Stop
from agents.traffic.forecast import steady_forecast
from agents.traffic.knowledge import RoadKnowledge
from specs.compiled.records import Table, new_table
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


@dataclass(frozen=True, eq=False)
class Workspace(World):
    """Of what kernels write, nothing but `params` outlasts the call."""

    cursors: Table[Cursor]
    order: Table[Stop]  # stops in a proposed order, not yet routed
    reordering: Reordering
    frontier: Frontier
    candidate: Candidate


def new_workspace(roadmap: RoadMap, times: TravelTimes, params: Parameters) -> Workspace:
    return Workspace(
        params,
        roadmap.out,
        times,
        steady_forecast(roadmap),
        cursors=new_table(Cursor, ITINERARY_STOPS),
        order=new_table(Stop, MOST_STOPS),
        reordering=new_reordering(),
        frontier=new_frontier(),
        candidate=new_candidate(len(roadmap)),
    )


def with_roads(work: Workspace, roads: RoadKnowledge) -> Workspace:
    work.params.closures = len(roads.known.closures) > 0
    return replace(work, out=roads.map.out, times=roads.times, forecast=roads.forecast)
