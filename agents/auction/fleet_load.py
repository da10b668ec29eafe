"""How vehicles adapt their offers to the backlog: the requests that earlier steps left waiting."""

from agents.rules import Rules
from agents.state.parameters import Parameters

# While fewer requests wait than one for so many vehicles, only winners reorder their stops.
VEHICLES_PER_WAITING = 200
# A fleet is overloaded when more requests wait than this, and than a tenth of its vehicles.
LEAST_BACKLOG = 10
# With this backlog too, it is short of seats: reordering stops doubles the work and gains nothing.
DEEP_BACKLOG = 100


def adapt_to_load(params: Parameters, rules: Rules, backlog: int, vehicles: int) -> bool:
    """True if vehicles may now make offers that they did not make before."""
    overloaded = rules.caps_costs and backlog > max(LEAST_BACKLOG, vehicles // 10)
    backlogged = backlog >= vehicles // VEHICLES_PER_WAITING
    widened = overloaded < params.overloaded or backlogged > params.backlogged
    params.overloaded, params.backlogged = overloaded, backlogged
    params.reorders = rules.reorders and not (overloaded and backlog > DEEP_BACKLOG)
    return widened
