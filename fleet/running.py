"""`fleet run`: from input files to a run folder."""

import logging
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleet.results.staging import staged_run_folder
from fleet.scenario import Scenario, read_scenario
from fleet.settings import Runtime, Settings

if TYPE_CHECKING:
    from agents.rules import Rules
    from fleet.results.history import History

log = logging.getLogger("fleet")


class Progress:
    """Hears how a run is getting on. This one keeps quiet."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A new stage has begun, with `total` things to do if that is known."""

    def done(self, count: int) -> None:
        """So many of the stage's things are done."""


def run(
    network: str | Path,
    requests: str | Path,
    vehicles: str | Path | int,
    out: str | Path,
    *,
    settings: Settings | None = None,
    runtime: Runtime | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Serve the requests, write the run folder `out`, and return its summary.

    `vehicles` is a file or a count. Bad input raises InputError before anything has started.
    """
    files = Path(network), Path(requests), vehicles
    return run_files(*files, Path(out), settings or Settings(), runtime or Runtime(), force)


def run_files(
    network: Path,
    requests: Path,
    vehicles: str | Path | int,
    out: Path,
    settings: Settings,
    runtime: Runtime,
    force: bool,
    progress: Progress = Progress(),  # noqa: B008 (it has no state)
) -> dict[str, Any]:
    with staged_run_folder(out, force) as folder:
        progress.stage("Reading")
        scenario = read_scenario(network, requests, vehicles, settings)
        for warning in scenario.warnings():
            log.warning("%s", warning)
        history, facts = simulate(scenario, scenario.rules(), runtime, progress)
        progress.stage("Writing")
        from fleet.results.run_folder import write_run

        return write_run(folder, history, facts)


def simulate(
    scenario: Scenario,
    rules: "Rules",
    runtime: Runtime,
    progress: Progress = Progress(),  # noqa: B008
) -> tuple["History", dict[str, Any]]:
    """What happened, and the facts for runtime.json."""
    began = time.perf_counter()
    progress.stage("Loading kernels (the first run compiles them)")
    # Imported late, so that bad input is refused without the wait for numba.
    from agents.rehearsal import rehearse
    from agents.vehicles import Start
    from fleet.clock import play
    from fleet.relay import Relay
    from fleet.results.history import history_of
    from fleet.runtime.launch import launched

    rehearse(rules)
    progress.stage("Starting vehicles")
    in_order = [scenario.vehicles[row] for row in scenario.vehicle_order]
    starts = [Start(number, each.node, each.seats) for number, each in enumerate(in_order)]
    with launched(runtime, scenario.roadmap, rules, starts) as hosts:
        progress.stage(
            f"Serving requests ({scenario.settings.policy})", len(scenario.request_order)
        )
        relay, started = Relay(hosts), time.perf_counter()
        events, moves, minutes = play(scenario, relay, progress.done)
        facts = {
            "runtime": runtime.kind,
            "actors": hosts.count,
            "nodes": hosts.nodes,
            "startup_seconds": round(started - began, 3),
            "run_seconds": round(time.perf_counter() - started, 3),
            **asdict(relay.traffic),
        }
        if hosts.coordinated:
            facts["longest_decision_seconds"] = round(relay.longest_decision, 3)
    return history_of(scenario, events, moves, minutes), facts
