"""What befalls roads without notice. Nobody knows of a change before its `time`."""

from dataclasses import dataclass, field

from specs.compiled.records import Record, Table, new_table

FOR_GOOD = 2**60
AS_MAPPED = 0


class Closure(Record):
    """Nobody enters the road from `time` until `until`, which may be FOR_GOOD.

    A later row with the same road and `time` replaces this one, and so can end it early.
    """

    time: int
    road: int
    until: int


class NewTime(Record):
    """From `time` on, the road is known to take so long at any hour, or again AS_MAPPED."""

    time: int
    road: int
    seconds: int


@dataclass(frozen=True)
class RoadChanges:
    """Each table is in the order of `time`."""

    closures: Table[Closure] = field(default_factory=lambda: new_table(Closure, 0))
    new_times: Table[NewTime] = field(default_factory=lambda: new_table(NewTime, 0))

    def __bool__(self) -> bool:
        return bool(len(self.closures) or len(self.new_times))
