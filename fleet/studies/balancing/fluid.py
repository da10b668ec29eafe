"""Linear programs that take requests for steady flows: static control, and the lower bounds."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from fleet.errors import RunError
from fleet.inputs.rates import Floats, Rates

_TIE = 1e-5  # at weight 0 or 1, the share that does not count still breaks ties


class Shares(NamedTuple):
    rejected: float  # of the requests
    empty: float  # of the fleet's time

    def cost(self, weight: float) -> float:
        return weight * self.rejected + (1 - weight) * self.empty


def static_rates(rates: Rates) -> Floats:
    """The empty moves a second, by `[from, to]`, that even out every region at the least cost."""
    count, total = len(rates.regions), rates.per_second.sum()
    leaving, reaching = _sums(count, count)
    shares = _minimum(rates.seconds.ravel(), A_eq=reaching - leaving, b_eq=rates.shortage / total)
    moves: Floats = total * shares.reshape(count, count) * (1 - np.eye(count))
    return moves


def resting_shares(rates: Rates, vehicles: int) -> Floats:
    """Roughly where an uncontrolled fleet piles up: in the region that is least often empty.

    Where demand falls into separate groups of regions, each keeps the vehicles that drain into it.
    """
    step = rates.per_hour / (2 * rates.per_hour.sum())
    step += np.diag(1 - step.sum(axis=1))
    for _ in range(64):  # each row tends to the regions' relative availabilities
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    odds = (step / step.max(axis=1, keepdims=True)) ** vehicles
    shares: Floats = rates.per_hour.sum(axis=1) @ (odds / odds.sum(axis=1, keepdims=True))
    return shares / float(shares.sum())


def lower_bound(rates: Rates, vehicles: int, weight: float) -> Shares:
    """The cheapest steady flows that the fleet can carry. No controller beats them on average.

    A region with no vehicle turns riders away wherever they are going, so the unknowns are the
    share served in each region, and the empty moves.
    """
    count, total = len(rates.regions), rates.per_second.sum()
    demand, fleet_time = rates.per_second / total, rates.seconds * total / vehicles
    asked, empty = demand.sum(axis=1), fleet_time.ravel()
    leaving, reaching = _sums(count, count)
    weight = min(max(weight, _TIE), 1 - _TIE)
    found = _minimum(
        np.r_[-weight * asked, (1 - weight) * empty],
        A_eq=np.hstack([demand.T - np.diag(asked), reaching - leaving]),
        b_eq=np.zeros(count),
        A_ub=np.r_[(demand * fleet_time).sum(axis=1), empty][None],
        b_ub=np.ones(1),
        bounds=np.c_[np.zeros(count + count**2), np.ones(count + count**2)],
    )
    return Shares(max(0.0, float(1 - asked @ found[:count])), float(empty @ found[count:]))


def papers_bound(rates: Rates, vehicles: int, weight: float) -> Shares:
    """Each region's shortage is made up by empty vehicles, or else just so many are turned away."""
    total = rates.per_second.sum()
    shortage = rates.shortage / total
    spare, short = shortage < 0, shortage > 0
    if not (spare.any() and short.any()):
        return Shares(0.0, 0.0)
    empty = rates.seconds[np.ix_(spare, short)].ravel() * total / vehicles
    sent = _minimum(
        (1 - weight) * empty - weight,
        A_ub=np.vstack(_sums(int(spare.sum()), int(short.sum()))),
        b_ub=np.r_[-shortage[spare], shortage[short]],
    )
    return Shares(max(0.0, float(shortage[short].sum() - sent.sum())), float(empty @ sent))


def _sums(rows: int, columns: int) -> tuple[Floats, Floats]:
    """The matrices that sum a flattened table's rows, and its columns."""
    return np.repeat(np.eye(rows), columns, axis=1), np.tile(np.eye(columns), rows)


def _minimum(costs: Floats, **constraints: Floats) -> Floats:
    solved = linprog(costs, **constraints, method="highs")
    if not solved.success:
        raise RunError(f"a linear program over the rates failed: {solved.message}")
    flows: Floats = np.where(solved.x > 1e-12, solved.x, 0)
    return flows
