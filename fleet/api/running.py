"""`fleet run`: from a map, requests and vehicles to a result."""

import logging
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleet.inputs.memory import Rows
from fleet.inputs.network import Network
from fleet.results.staging import Output
from fleet.scenario import Scenario, read_scenario
from fleet.settings import Runtime, Settings, given

if TYPE_CHECKING:
    from agents.rules import Rules
    from fleet.results.history import History
    from fleet.results.result import Result
    from specs.roads.travel import TravelTimes

log = logging.getLogger("fleet")

Inputs = tuple[Network, Rows, Rows | int]


class Progress:
    """Hears how a run is getting on. This one keeps quiet."""

    def stage(self, name: str, total: int | None = None) -> None:
        """A new stage has begun, with `total` things to do if that is known."""

    def done(self, count: int) -> None:
        """So many of the stage's things are done."""


def run(
    network: Network,
    requests: Rows,
    vehicles: Rows | int,
    out: str | Path | None = None,
    *,
    settings: Settings | None = None,
    runtime: Runtime | None = None,
    force: bool = False,
    report: bool = True,
) -> "Result":
    """Serve the requests, and write the run folder `out` if one is named.

    The network is a path, a networkx graph or a loaded map. Requests and vehicles are paths, data
    frames or lists, and `vehicles` may be a count. Bad input raises InputError before anything
    has started.
    """
    inputs, output = (network, requests, vehicles), Output(out, force, report)
    return carry_out(
        inputs, output, given(settings, Settings()), given(runtime, Runtime()), Progress()
    )


def carry_out(
    inputs: Inputs, output: Output, settings: Settings, runtime: Runtime, progress: Progress
) -> "Result":
    with output.staged() as folder:
        progress.stage("Reading")
        scenario = read_scenario(*inputs, settings)
        for warning in scenario.warnings():
            log.warning("%s", warning)
        return result_of(scenario, runtime, folder, output.report, progress)


def result_of(
    scenario: Scenario, runtime: Runtime, folder: Path | None, report: bool, progress: Progress
) -> "Result":
    rules = scenario.rules()
    if note := rules.note_on_bidding(len(scenario.vehicles)):
        log.warning("%s", note)
    history, facts = simulate(scenario, rules, runtime, progress)
    progress.stage("Writing")
    from fleet.results.explaining import explain_rejections
    from fleet.results.result import Result
    from fleet.results.run_folder import write_run
    from fleet.results.summary import summary_of

    explain_rejections(history, rules)
    summary = write_run(folder, history, facts, report) if folder else summary_of(history)
    return Result(history, summary, facts)


def simulate(
    scenario: Scenario,
    rules: "Rules",
    runtime: Runtime,
    progress: Progress = Progress(),  # noqa: B008
    times: "TravelTimes | None" = None,
) -> tuple["History", dict[str, Any]]:
    """What happened, and the facts for runtime.json."""
    began = time.perf_counter()
    progress.stage("Loading kernels")
    # Imported late, so that bad input is refused without the wait for numba.
    from agents.hosting.precompile import precompile
    from agents.state.vehicles import Start
    from fleet.results.history import history_of
    from fleet.runtime.clock import play
    from fleet.runtime.launch import launched
    from fleet.runtime.relay import Relay

    precompile(rules)
    progress.stage("Starting vehicles")
    in_order = [scenario.vehicles[row] for row in scenario.vehicle_order]
    starts = [Start(number, each.node, each.seats) for number, each in enumerate(in_order)]
    with launched(runtime, scenario.roadmap, rules, starts, times) as hosts:
        progress.stage(
            f"Serving requests ({scenario.settings.policy_name})", len(scenario.request_order)
        )
        relay, started = Relay(hosts, rules), time.perf_counter()
        events, moves, round_logs = play(scenario, relay, progress.done)
        host_seconds = relay.timing.host_seconds or [0.0] * len(hosts.workers.hosts)
        facts = {
            "runtime": runtime.kind,
            "actors": len(hosts.workers.hosts),
            "nodes": len(
                {each.placement.node_id for each in hosts.workers.links if each.placement}
            ),
            "startup_seconds": round(started - began, 3),
            "run_seconds": round(time.perf_counter() - started, 3),
            "critical_path_seconds": round(relay.timing.critical_path_seconds, 3),
            "host_cpu_seconds": [round(each, 3) for each in host_seconds],
            **asdict(relay.traffic),
        }
        if rules.central:
            facts["longest_decision_seconds"] = round(relay.longest_decision, 3)
    return history_of(scenario, events, moves, round_logs), facts
