"""`fleet balance`: from rates or trips to the four controllers' figures."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleet.api.running import Progress
from fleet.inputs.memory import Rows, origin_of
from fleet.inputs.network import Network
from fleet.inputs.rates import MAX_REGIONS, Rates, read_rates
from fleet.inputs.requests import read_requests
from fleet.inputs.window import window
from fleet.results.staging import Output
from fleet.settings import Settings, check_number, check_whole, flag_of, given
from fleet.studies.balancing.folder import write_balance
from fleet.studies.fixed_roads import read_fixed_map, refuse_changes
from specs.errors import InputError

if TYPE_CHECKING:
    from fleet.studies.balancing.regions import Regions

log = logging.getLogger("fleet")

MAX_VEHICLES = 100_000
_FOR_TRIPS = ("snap", "zones", "start", "end", "speed", "skip_bad_rows")


@dataclass(frozen=True, kw_only=True)
class Study:
    """What is asked. Of the `settings`, only the seed and those that read trips count."""

    vehicles: int
    weight: float
    rates: Rows | None
    network: Network | None
    requests: Rows | None
    regions: int | None
    settings: Settings

    def __post_init__(self) -> None:
        vars(self)["vehicles"] = check_whole("--vehicles", self.vehicles, 1, MAX_VEHICLES)
        vars(self)["weight"] = check_number("--weight", self.weight, 0, 1)
        needed = "network", "requests", "regions"
        named = [name for name in needed if getattr(self, name) is not None]
        if self.rates is not None:
            named += [n for n in _FOR_TRIPS if getattr(self.settings, n) != getattr(Settings, n)]
            if named:
                raise InputError(
                    f"{flag_of(named[0])} is for deriving rates from trips, so it cannot go with "
                    "--rates. Give one or the other."
                )
        elif len(named) < len(needed):
            missing = next(name for name in needed if name not in named)
            raise InputError(
                f"{flag_of(missing)} is missing. " * bool(named)
                + "Give --rates FILE, or --network, --requests and --regions to derive the rates."
            )
        if self.regions is not None:
            vars(self)["regions"] = check_whole("--regions", self.regions, 1, MAX_REGIONS)
        window(self.settings.start, self.settings.end)
        refuse_changes(self.settings, "balancing a fleet")

    def record(self) -> dict[str, Any]:
        values = {"vehicles": self.vehicles, "weight": self.weight, "seed": self.settings.seed}
        if self.rates is not None:
            return values
        read = {n: value for n, value in self.settings.record().items() if n in _FOR_TRIPS}
        return values | {"regions": self.regions} | read


def balance(
    rates: Rows | None = None,
    *,
    vehicles: int,
    network: Network | None = None,
    requests: Rows | None = None,
    regions: int | None = None,
    weight: float = 0.5,
    out: str | Path | None = None,
    settings: Settings | None = None,
    force: bool = False,
    report: bool = True,
) -> dict[str, dict[str, Any]]:
    """The figures of `none`, `static`, `time` and `event` control, and the lower `bound`.

    Give a file of `rates`, or a `network`, its `requests` and a number of `regions`. `settings`
    holds the seed and says how trips are read. Bad input raises InputError.
    """
    study = Study(
        vehicles=vehicles,
        weight=weight,
        rates=rates,
        network=network,
        requests=requests,
        regions=regions,
        settings=given(settings, Settings()),
    )
    return carry_out(study, Output(out, force, report), Progress())


def carry_out(study: Study, output: Output, progress: Progress) -> dict[str, dict[str, Any]]:
    with output.staged() as folder:
        progress.stage("Reading")
        rates, regions = _rates_of(study, progress)
        progress.stage("Loading kernels (the first run compiles them)")
        # Imported late, so that bad input is refused without the wait for numba.
        from fleet.studies.balancing.comparison import compared

        comparison = compared(rates, study.vehicles, study.weight, study.settings.seed, progress)
        if folder:
            write_balance(folder, study.record(), rates, regions, comparison, output.report)
    return comparison.results


def _rates_of(study: Study, progress: Progress) -> tuple[Rates, "Regions | None"]:
    if study.rates is not None:
        return read_rates(origin_of(study.rates, "rates"), study.settings.columns), None
    assert study.network is not None and study.requests is not None and study.regions
    roadmap, zones = read_fixed_map(study.network, study.settings, "balancing a fleet")
    path = origin_of(study.requests, "requests", ("time", "pickup"))
    requests = read_requests(path, roadmap, study.settings, zones).requests
    progress.stage("Deriving regions and rates")
    from fleet.studies.balancing.regions import derive

    rates, regions = derive(path, requests, roadmap, study.regions, study.settings)
    log.info(
        "%s: %s trips in %s s make %s requests an hour.",
        *(path, f"{regions.trips:,}", f"{regions.observed_seconds:,.0f}"),
        f"{rates.per_hour.sum():,.1f}",
    )
    return rates, regions
