"""How vehicles adapt their offers to the requests that earlier steps have left unassigned."""

from agents.rules import Rules
from specs.compiled.jit import Record

# While fewer requests wait than one for so many vehicles, only winners reorder their stops.
VEHICLES_PER_STRAGGLER = 200
# A fleet is swamped when more requests wait than this, and than a tenth of its vehicles.
LEAST_BACKLOG = 10
# Swamped this deeply, it is short of seats: reordering stops doubles the work and gains nothing.
DEEP_BACKLOG = 100


def gauge(terms: Record, rules: Rules, backlog: int, vehicles: int) -> bool:
    """Set the terms. True if vehicles may now make offers that they did not make before."""
    swamped = rules.thrifty and backlog > max(LEAST_BACKLOG, vehicles // 10)
    strained = backlog >= vehicles // VEHICLES_PER_STRAGGLER
    widened = swamped < terms["swamped"] or strained > terms["strained"]
    terms["swamped"], terms["strained"] = swamped, strained
    terms["reorders"] = rules.reorders and not (swamped and backlog > DEEP_BACKLOG)
    return bool(widened)
