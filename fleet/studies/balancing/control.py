"""The four controllers, and their parameters."""

from typing import NamedTuple

KINDS = ("none", "static", "time", "event")
NONE, STATIC, TIME, EVENT = range(len(KINDS))


class Control(NamedTuple):
    """`levels` are how many vehicles each region should have, idle there or on their way to it.

    The time-driven controller fills them every `trigger` seconds. The event-driven one does when
    the regions are more than `trigger` vehicles short in all.
    """

    kind: int
    levels: tuple[int, ...] = ()
    trigger: int = 0
