"""Writes events from inside kernels."""

from agents.state.events import Happening
from specs.compiled.jit import Records, inlined


@inlined
def note(events: Records, count: int, time: int, kind: Happening, request: int, value: int) -> int:
    """Write the event after the first `count`, and return the new count."""
    event = events[count]
    event.time, event.kind, event.request, event.value = time, kind.value, request, value
    return count + 1
