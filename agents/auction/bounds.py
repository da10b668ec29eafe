"""Lower bounds on what a request would cost a vehicle. They need no look at its plan."""

from agents.auction.positions import Position
from agents.plan.cost import weighted
from agents.plan.schedule import World
from agents.state.parameters import Parameters
from specs.compiled.jit import inlined
from specs.roads.travel import seconds


@inlined
def least_cost(params: Parameters, seen: Position, until_done: int, may_reorder: bool) -> int:
    """The cost if nobody else were delayed, and the plan grew only to the end of this ride.

    Reordering may win that driving back from the other riders' times.
    """
    added = 0 if seen.planned >= 0 and may_reorder else until_done - max(seen.planned, 0)
    return weighted(params, until_done, max(added, 0)) // 100


@inlined
def least_insertion(world: World, seen: Position, until_done: int, end: int) -> int:
    """A closer bound, for a plan whose stops keep their order. The ride ends at the node `end`.

    Either it ends after the plan's last stop, or it ends before and puts that stop off.
    """
    after = max(until_done, seen.planned + seconds(world.times, seen.end, end))
    shift = max(0, until_done + seconds(world.times, end, seen.end) - seen.planned)
    last = weighted(world.params, after, after - seen.planned)
    before = weighted(world.params, until_done + shift, shift) if shift <= seen.spare else last
    return min(last, before) // 100
