"""A batch: the offers of one step, of which each vehicle and each request gets at most one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from agents.coordinator.policy import Decision
from agents.messages import Offer, Tick
from specs.compiled.records import Table
from specs.roads.roadmap import Longs

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Batch:
    """Each array has one entry for each offer. They are sorted by vehicle, then by request."""

    offers: Table[Offer]
    direct: Longs  # the request's direct seconds
    resale: NDArray[np.bool_]
    saving: Longs  # what the seller of a resale would save
    seller_earnings: Longs  # without the fare of what it sells
    tick: Tick | None = None

    def accepting(self, chosen: Longs) -> Decision:
        return Decision(
            {vehicle: [request] for request, vehicle, *_ in self.offers[chosen].tolist()}
        )


def heaviest_matching(vehicle: Longs, request: Longs, weight: Floats) -> Longs:
    """The edges of a matching of the greatest total weight. It has none of weight 0 or less."""
    rows, columns = (np.unique(ends, return_inverse=True)[1] for ends in (vehicle, request))
    shape = rows.max(initial=-1) + 1, columns.max(initial=-1) + 1
    weights, edge = np.zeros(shape), np.zeros(shape, np.int32)
    weights[rows, columns], edge[rows, columns] = np.maximum(weight, 0), np.arange(len(weight))
    pairs = linear_sum_assignment(weights, maximize=True)
    chosen: Longs = edge[pairs][weights[pairs] > 0].astype(np.int64)
    return chosen
