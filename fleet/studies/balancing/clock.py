"""The standard clock: one stream of random ticks that can drive any number of sample paths.

It ticks as fast as events could happen in any state. A tick is a request, an order of the static
controller, or a chance for one vehicle to arrive. A path ignores the ticks that do not apply to it.
"""

from collections.abc import Iterator

import numpy as np

from fleet.inputs.rates import Rates
from fleet.studies.balancing.fluid import static_rates
from specs.compiled.records import Int32, Record, Table, new_table

REQUEST, ORDER, ARRIVAL = range(3)
_BATCH = 2**14  # so many ticks stay in the processor's cache while every path reads them


class Tick(Record):
    time: float
    longest: float  # the vehicle arrives if its trip's mean time is at most this
    kind: Int32
    vehicle: Int32
    start: Int32
    end: Int32


class Clock:
    def __init__(self, rates: Rates, vehicles: int) -> None:
        self.rates, self.vehicles, self.static = rates, vehicles, static_rates(rates)
        driven = (rates.per_hour > 0) | ~np.eye(len(rates.regions), dtype=bool)
        self.quickest = float(rates.seconds[driven].min())
        self._bounds = np.cumsum([rates.per_second, self.static])
        self.per_second = float(self._bounds[-1]) + vehicles / self.quickest

    def ticks(self, random: np.random.Generator, seconds: float) -> Iterator[Table[Tick]]:
        """All the ticks from time 0 to `seconds`, in batches."""
        now = 0.0
        while now < seconds:
            ticks = self._batch(random, now)
            now = ticks["time"][-1]
            yield ticks if now < seconds else ticks[: int(ticks["time"].searchsorted(seconds))]

    def _batch(self, random: np.random.Generator, now: float) -> Table[Tick]:
        ticks, count = new_table(Tick, _BATCH), len(self.rates.regions)
        ticks["time"] = now + random.exponential(1 / self.per_second, _BATCH).cumsum()
        drawn = random.random(_BATCH) * self.per_second
        # Beyond the requests and orders, each vehicle has a stretch as long as the quickest rate.
        slot = np.maximum(drawn - self._bounds[-1], 0) * self.quickest
        vehicle = np.minimum(slot.astype(np.int32), self.vehicles - 1)
        ticks["kind"], ticks["vehicle"] = ARRIVAL, vehicle
        ticks["longest"] = self.quickest / np.maximum(slot - vehicle, 1e-12)
        calls = np.flatnonzero(drawn < self._bounds[-1])
        cells = np.searchsorted(self._bounds, drawn[calls], side="right")
        found = np.unravel_index(cells, (2, count, count))
        ticks["kind"][calls], ticks["start"][calls], ticks["end"][calls] = found
        return ticks
