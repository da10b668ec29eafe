"""The rules that every vehicle of a fleet agrees on, and the policies that set them."""

from dataclasses import dataclass, replace
from typing import Literal

MILLION = 1_000_000


@dataclass(frozen=True)
class Rules:
    """The defaults are those of `--policy auction`. Times and costs are in seconds."""

    interval: int = 10
    pool: int | None = None
    fairness: float = 0.25
    bidding: Literal["proxy", "open"] = "proxy"
    # `announced` and `printed` are the two forms of rebalancing by potential utility.
    rebalancing: Literal["announced", "printed", "none"] = "announced"
    rebalance_steps: int = 3
    # The wait that riders usually allow. Rebalancing takes its distances from it.
    usual_wait: int = 300
    planner: Literal["insertion", "exact"] = "insertion"
    # Whether an insertion may also change the order of the stops that are there.
    reorders: bool = True
    # What the correction evens out: the fares of all requests won, or seat-seconds so far.
    earnings: Literal["fares", "utility"] = "fares"
    auctions_per_step: int = 2
    # How many vehicles may bid for one request. None lets all of them.
    shortlist: int | None = 8
    epsilon: int = 10
    # An insertion costs `delay_weight` percent of the rise in the sum of completion times,
    # plus `drive_weight` percent of the added driving.
    delay_weight: int = 100
    drive_weight: int = 100
    # Whether busy vehicles hold back their dearest offers while the fleet is swamped.
    thrifty: bool = True
    # A rider who still waits is put up for auction again every so many steps. 0 is never.
    resale_steps: int = 3
    # What a resale must save.
    resale_margin: int = 10

    @property
    def fairness_per_million(self) -> int:
        """`fairness` as a whole number, so that every machine computes the same corrections."""
        return round(self.fairness * MILLION)


POLICIES = {
    "auction": Rules(),
    "auction-paper": replace(
        Rules(),
        rebalancing="printed",
        rebalance_steps=1,
        planner="exact",
        earnings="utility",
        auctions_per_step=1,
        shortlist=None,
        thrifty=False,
        resale_steps=0,
    ),
}
