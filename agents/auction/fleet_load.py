"""How vehicles adapt their offers to the requests that earlier steps have left unassigned."""

from agents.rules import Rules
from specs.compiled.jit import Record

# While fewer requests wait than one for so many vehicles, only winners reorder their stops.
VEHICLES_PER_STRAGGLER = 200
# A fleet is swamped when more requests wait than this, and than a tenth of its vehicles.
LEAST_BACKLOG = 10
# Swamped this deeply, it is short of seats: reordering stops doubles the work and gains nothing.
DEEP_BACKLOG = 100


def gauge(params: Record, rules: Rules, backlog: int, vehicles: int) -> bool:
    """Set the terms. True if vehicles may now make offers that they did not make before."""
    overloaded = rules.caps_costs and backlog > max(LEAST_BACKLOG, vehicles // 10)
    backlogged = backlog >= vehicles // VEHICLES_PER_STRAGGLER
    widened = overloaded < params["overloaded"] or backlogged > params["backlogged"]
    params["overloaded"], params["backlogged"] = overloaded, backlogged
    params["reorders"] = rules.reorders and not (overloaded and backlog > DEEP_BACKLOG)
    return bool(widened)
