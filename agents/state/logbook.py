"""Writes events from inside kernels."""

from agents.state.events import EventKind
from specs.compiled.jit import Records, inlined


@inlined
def add_event(
    events: Records, count: int, time: int, kind: EventKind, request: int, value: int
) -> int:
    """Write the event after the first `count`, and return the new count."""
    event = events[count]
    event.time, event.kind, event.request, event.value = time, kind.value, request, value
    return count + 1
