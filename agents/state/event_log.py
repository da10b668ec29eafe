"""Writes events from inside kernels."""

from agents.events import Event, EventKind
from specs.compiled.jit import inlined
from specs.compiled.records import Table


@inlined
def add_event(
    events: Table[Event], count: int, time: int, kind: EventKind, request: int, value: int
) -> int:
    """Write the event after the first `count`, and return the new count."""
    event = events[count]
    event.time, event.kind, event.request, event.value = time, kind.value, request, value
    return count + 1
