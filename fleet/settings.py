"""What a run is asked to do, and where. A bad value fails here, with its flag's name."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from agents.rules import POLICIES, Rules
from specs.errors import InputError, did_you_mean, quoted
from specs.request import MAX_DURATION, MAX_SEATS


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that can change a run's result. A setting left as None takes the policy's default."""

    policy: str = "auction"
    fairness: float | None = None
    rebalance: str | None = None
    bidding: str = "proxy"
    interval: int = 10
    pool: int | None = None
    seats: int = 4
    max_wait: int = 300
    max_delay: int = 600
    seed: int = 0
    snap: float = 200
    skip_bad_rows: bool = False

    def __post_init__(self) -> None:
        check_choice("--policy", self.policy, POLICIES)
        check_choice("--bidding", self.bidding, ("proxy", "open"))
        if self.rebalance is not None:
            check_choice("--rebalance", self.rebalance, ("potential", "none"))
        if self.fairness is not None:
            check_number("--fairness", self.fairness, 0, 100)
        if self.pool is not None:
            check_whole("--pool", self.pool, 1, MAX_SEATS)
        check_whole("--interval", self.interval, 1, 86_400)
        check_whole("--seats", self.seats, 1, MAX_SEATS)
        check_whole("--max-wait", self.max_wait, 0, MAX_DURATION)
        check_whole("--max-delay", self.max_delay, 0, MAX_DURATION)
        check_whole("--seed", self.seed, 0, 2**63 - 1)
        check_number("--snap", self.snap, 0, 1_000_000)

    def resolved(self) -> "Settings":
        """These settings with the policy's defaults filled in."""
        fairness = POLICIES[self.policy].fairness if self.fairness is None else self.fairness
        rebalance = self.rebalance or "potential"
        return replace(self, fairness=float(fairness), rebalance=rebalance, snap=float(self.snap))

    def rules(self) -> Rules:
        policy = POLICIES[self.policy]
        return replace(
            policy,
            interval=self.interval,
            pool=self.pool,
            fairness=policy.fairness if self.fairness is None else self.fairness,
            bidding="open" if self.bidding == "open" else "proxy",
            rebalancing="none" if self.rebalance == "none" else policy.rebalancing,
            usual_wait=min(self.max_wait, self.max_delay),
        )


@dataclass(frozen=True)
class Runtime:
    """Where the vehicles run. It never changes a result."""

    kind: str = "ray"
    address: str | None = None
    actors: int | None = None

    def __post_init__(self) -> None:
        check_choice("--runtime", self.kind, ("ray", "local"))
        if self.actors is not None:
            check_whole("--actors", self.actors, 1, 10_000)
        if self.address is not None and self.kind == "local":
            raise InputError("--address joins a Ray cluster, so it cannot go with --runtime local.")
        if self.address is not None and not self.address.strip():
            raise InputError("--address is empty. Give a Ray cluster's HOST:PORT, or auto.")


def check_choice(flag: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(
            f"{flag} must be one of {', '.join(choices)}, not {quoted(str(value))}."
            + did_you_mean(str(value), choices)
        )


def check_number(flag: str, value: float, least: float, most: float) -> None:
    if not isinstance(value, int | float) or math.isnan(value) or not least <= value <= most:
        raise InputError(f"{flag} must be a number from {least:,} to {most:,}, not {value!r}.")


def check_whole(flag: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(
            f"{flag} must be a whole number from {least:,} to {most:,}, not {value!r}."
        )
