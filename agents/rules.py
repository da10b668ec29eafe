"""The rules that every vehicle of a fleet agrees on, and the policies that set them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

from specs.request import Request
from specs.roads.edge_times import EdgeTimes

MILLION = 1_000_000
# The deadline of a vehicle that never has to return to its start.
NEVER_DUE = 2**58
# Open bidding takes an exchange for each round, and a large fleet's auctions have thousands.
MOST_OPEN_BIDDERS = 100
# In a fleet of many sizes, the largest vehicles must not stand idle for good.
MOST_PREMIUMS = 4
# `announced` and `paper` are the two forms of rebalancing by potential utility.
Rebalancing = Literal["announced", "paper", "threshold", "none"]


@dataclass(frozen=True)
class Truth:
    """How simulated roads differ from what is known of them. No vehicle is shown this."""

    actual_times: EdgeTimes | None = None
    noise: float = 0


@dataclass(frozen=True)
class Rules:
    """The defaults are those of `--policy auction`. Times and costs are in seconds."""

    # Who assigns requests: the vehicles, or a coordinator from each step's offers or in rounds.
    procedure: Literal["auction", "batches", "rounds"] = "auction"
    central: str = ""  # the class of the coordinator's policy
    # The settings that this policy takes, besides those that all take.
    settings: tuple[str, ...] = ("fairness", "bidding")

    # In a service, each step's report includes all that must be stored.
    live: bool = False

    interval: int = 10
    pool: int | None = None
    return_every: int | None = None
    patience: int | None = None
    fairness: float = 0.25
    # None is open bidding up to MOST_OPEN_BIDDERS vehicles, and proxy bidding beyond.
    bidding: Literal["proxy", "open"] | None = "proxy"
    rebalancing: Rebalancing = "announced"
    rebalance_steps: int = 3
    # The wait that riders usually allow. Rebalancing takes its distances from it.
    usual_wait: int = 300
    planner: Literal["insertion", "exact"] = "insertion"
    # Whether an insertion may also change the order of the stops that are there.
    reorders: bool = True
    # What the correction evens out: the fares of all requests won, or seat-seconds so far.
    earnings: Literal["fares", "utility"] = "fares"
    # None is as many as it takes, until every request is sold or has no offer.
    auctions_per_step: int | None = None
    # How many vehicles may bid for one request. None lets all of them.
    shortlist: int | None = 8
    # A fleet with more vehicles than this is divided into groups.
    group_size: int = 2048
    epsilon: int = 10
    # An insertion costs `delay_weight` percent of the rise in the sum of completion times,
    # plus `drive_weight` percent of the added driving.
    delay_weight: int = 100
    drive_weight: int = 100
    # What an idle vehicle adds to its offers, for each smaller size of vehicle in the fleet.
    size_premium: int = 25
    # Whether busy vehicles hold back their dearest offers while the fleet is overloaded.
    caps_costs: bool = True
    # A rider who still waits is put up for auction again every so many steps. 0 is never.
    resale_steps: int = 3
    # What a resale must save.
    resale_margin: int = 10

    time_of_day: int = 0  # the second of the day at second 0
    on_time: float = 0.97  # the share of rides that are to keep their deadlines
    roads_change: bool = False  # by the hour or by closures, so their kernels are loaded ahead
    truth: Truth | None = None  # None if the roads take just their known times

    threshold: float = 0.5
    alpha: float = 100
    horizon: int = 2700
    replan: int = 60
    discount: float = 0
    seed: int = 0
    roster: tuple[str, ...] = ()  # the customers to whom vehicles are dedicated, if known ahead

    # From outside the package. Both are given offers, their requests' direct seconds, and the tick.
    pricer: Callable[..., list[int]] | None = None  # returns the offers' costs
    chooser: Callable[..., list[int]] | None = None  # returns which offers are accepted

    @property
    def fairness_per_million(self) -> int:
        """`fairness` as a whole number, so that every machine computes the same corrections."""
        return round(self.fairness * MILLION)

    def bidding_among(self, vehicles: int) -> str:
        return self.bidding or ("open" if vehicles <= MOST_OPEN_BIDDERS else "proxy")

    def note_on_bidding(self, vehicles: int) -> str | None:
        """What to tell the user if the fleet is too large for its policy's open bidding."""
        if self.bidding or self.bidding_among(vehicles) == "open":
            return None
        return (
            f"the paper's open bidding is slow for more than {MOST_OPEN_BIDDERS} vehicles, so "
            f"these {vehicles:,} bid by proxy. The winners are the same; --bidding open insists."
        )

    def limits_on_length(self) -> dict[str, int]:
        """The seconds in which a ride must fit, by the flag that sets them."""
        horizon = self.horizon if self.procedure == "rounds" else None
        limits = {"--horizon": horizon, "--return-every": self.return_every}
        return {flag: limit for flag, limit in limits.items() if limit}

    def note_on_length(self, direct: int, request: Request) -> str | None:
        """Why no vehicle can ever take a request of `direct` seconds, if it is too long."""
        seconds = direct + request.dwell * (request.seats_taken > 0)  # it dwells at its end too
        for flag, limit in self.limits_on_length().items():
            if seconds > limit:
                return f"the ride takes {seconds:,} s, and must fit in {flag} {limit}"
        return None

    def due_home(self, now: int) -> int:
        """The next time after `now` at which every vehicle must be at its start."""
        every = self.return_every
        return (now // every + 1) * every if every else NEVER_DUE

    def plans_on_slowest(self, now: int) -> int | None:
        """Until when, if plans take each road at the slowest that it will be, and not by the hour.

        A round and the way home are judged by one table of times, which must never fall short.
        """
        if self.return_every:
            return self.due_home(now)
        return now + self.horizon if self.procedure == "rounds" else None

    def holds_round(self, now: int) -> bool:
        """Whether this step is the first at or after a multiple of `replan`."""
        return now // self.replan > (now - self.interval) // self.replan


_BATCHES = Rules("batches", shortlist=None)
_ROUNDS = Rules(
    "rounds",
    settings=("alpha", "horizon", "replan", "patience", "discount"),
    rebalancing="none",
    resale_steps=0,
)
# For plug-ins: shortlists, the cost cap, resales and premiums all go by the built-in cost.
UNPRUNED: dict[str, Any] = {
    "shortlist": None,
    "caps_costs": False,
    "resale_steps": 0,
    "size_premium": 0,
}
PLUGGED = Rules("batches", "agents.coordinator.plugged.Plugged", ("patience",), auctions_per_step=2)
POLICIES = {
    "auction": Rules(),
    "auction-paper": Rules(
        bidding=None,
        rebalancing="paper",
        rebalance_steps=1,
        planner="exact",
        earnings="utility",
        auctions_per_step=1,
        shortlist=None,
        caps_costs=False,
        resale_steps=0,
    ),
    "ilp": replace(
        _BATCHES, central="agents.coordinator.ilp.Ilp", settings=("fairness", "patience")
    ),
    "reassign": replace(
        _BATCHES,
        central="agents.coordinator.reassign.Reassign",
        settings=("threshold", "patience"),
        delay_weight=0,
        size_premium=0,
        reorders=False,
        auctions_per_step=1,
        caps_costs=False,
        resale_steps=0,
    ),
    "mobius": replace(_ROUNDS, central="agents.coordinator.mobius.Mobius"),
    "max-throughput": replace(_ROUNDS, central="agents.coordinator.max_throughput.MaxThroughput"),
    "dedicated": replace(_ROUNDS, central="agents.coordinator.dedicated.Dedicated"),
    "round-robin": replace(_ROUNDS, central="agents.coordinator.round_robin.RoundRobin"),
}
