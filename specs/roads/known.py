"""The roads as the input gives them: the map, its times by the hour, and the changes so far."""

import numpy as np

from specs.compiled.records import Table, joined, new_table
from specs.roads.changes import AS_MAPPED, FOR_GOOD, Closure, NewTime
from specs.roads.edge_times import DAY, no_edge_times
from specs.roads.roadmap import NEVER, Ints, Longs, RoadMap


class KnownRoads:
    """Every array has a cell for each road. `time_of_day` is the second of the day at second 0."""

    def __init__(self, roadmap: RoadMap, time_of_day: int) -> None:
        self._mapped, self.time_of_day = roadmap.out.seconds, time_of_day
        self.edge_times = roadmap.edge_times or no_edge_times(len(self._mapped))
        self.closures, self.new_times = new_table(Closure, 0), new_table(NewTime, 0)

    def hear(self, closures: Table[Closure], new_times: Table[NewTime]) -> None:
        """They are no earlier than those heard before, but for closures that are replaced."""
        if len(closures):
            latest = {(time, road): at for at, (time, road, _) in enumerate(closures.tolist())}
            kept = [(time, road) not in latest for time, road, _ in self.closures.tolist()]
            standing = self.closures.compress(np.array(kept, bool))
            self.closures = joined([standing, closures[sorted(latest.values())]])
        if len(new_times):
            self.new_times = joined([self.new_times, new_times])

    def forget(self, before: int) -> None:
        """Drop the changes that have made no difference since then."""
        self.closures = self.closures.compress(self.closures["until"] > before)
        needed = self.new_times["time"] > before
        needed[self._in_force(before)] = True
        self.new_times = self.new_times.compress(needed)

    def seconds_at(self, time: int) -> Ints:
        """Closed roads have the times that they would take."""
        fixed = self.fixed_at(time)
        hourly = self.edge_times.at((self.time_of_day + time) % DAY, self._mapped)
        return np.where(fixed == AS_MAPPED, hourly, fixed)

    def open_at(self, time: int) -> Ints:
        """Closed roads take NEVER."""
        return np.where(self.reopenings(time) > time, np.int32(NEVER), self.seconds_at(time))

    def slowest(self, time: int, until: int) -> Ints:
        """The most that each road takes if it is entered from `time` until `until`."""
        rows, seconds = self.edge_times, self.seconds_at(time)
        soon = (rows.start - (self.time_of_day + time) % DAY) % DAY < until - time
        soon &= self.fixed_at(time)[rows.road] == AS_MAPPED
        np.maximum.at(seconds, rows.road[soon], rows.seconds[soon])
        return seconds

    def fixed_at(self, time: int) -> Ints:
        """The new times that are in force, and AS_MAPPED for the other roads."""
        fixed = np.full(len(self._mapped), AS_MAPPED, np.int32)
        rows = self.new_times[self._in_force(time)]
        fixed[rows["road"]] = rows["seconds"]
        return fixed

    def reopenings(self, time: int) -> Longs:
        """When each road opens, by the closures that have begun. It is past for an open road."""
        begun = self.closures.compress(self.closures["time"] <= time)
        opens = np.zeros(len(self._mapped), np.int64)
        np.maximum.at(opens, begun["road"], begun["until"])
        return opens

    def last_change(self, time: int) -> int:
        """The roads have been as they are at `time` since then."""
        changes, today = self.edge_times.changes, (self.time_of_day + time) % DAY
        hourly = time - int(((today - changes) % DAY).min()) if len(changes) else -FOR_GOOD
        times = np.r_[self.closures["time"], self.closures["until"], self.new_times["time"]]
        return int(times[times <= time].max(initial=hourly))

    def next_change(self, time: int) -> int:
        """When the hour next changes some road's time, or FOR_GOOD."""
        changes, today = self.edge_times.changes, (self.time_of_day + time) % DAY
        return time + 1 + int(((changes - today - 1) % DAY).min()) if len(changes) else FOR_GOOD

    def next_reopening(self, time: int) -> int:
        untils = self.closures["until"]
        return int(untils[untils > time].min(initial=FOR_GOOD))

    def _in_force(self, time: int) -> Longs:
        """The row of each road's last new time."""
        rows = np.flatnonzero(self.new_times["time"] <= time)[::-1]
        return rows[np.unique(self.new_times["road"][rows], return_index=True)[1]]
