"""`fleet size`: from input files to a run folder with the smallest fleet that was found."""

import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fleet.api.running import Progress
from fleet.inputs.memory import Rows
from fleet.inputs.network import Network
from fleet.inputs.requests import read_requests
from fleet.inputs.window import window
from fleet.results.staging import Output
from fleet.scenario import Scenario
from fleet.settings import Settings, check_whole, given
from fleet.studies.fixed_roads import read_fixed_map, refuse_changes
from specs.errors import InputError

if TYPE_CHECKING:
    from fleet.results.result import Result

# These decide what the input is. The other settings are those of a live fleet.
_SETTINGS = ("seats", "max_wait", "max_delay", "seed", "snap", "skip_bad_rows", "start", "end")
_COMPARED = ("vehicles", "paper", "unpooled", "requests", "served", "mean_wait", "mean_delay")


def size(
    network: Network,
    requests: Rows,
    out: str | Path | None = None,
    *,
    settings: Settings | None = None,
    iterations: int | None = None,
    force: bool = False,
    report: bool = True,
) -> "Result":
    """Find a small fleet that serves every request, and write its run folder if `out` is named.

    Without `settings`, riders wait up to 180 s and are delayed by up to 360 s.
    """
    settings = given(settings, Settings(max_wait=180, max_delay=360))
    output, seats = Output(out, force, report), [settings.seats]
    return carry_out(network, requests, output, settings, seats, iterations, Progress())[0]


def carry_out(
    network: Network,
    requests: Rows,
    output: Output,
    settings: Settings,
    seats: Sequence[int],
    iterations: int | None,
    progress: Progress,
) -> list["Result"]:
    """Several `seats` each get a folder `seats-N`."""
    _check(settings, seats)
    if iterations is not None:
        iterations = check_whole("--iterations", iterations, 0, 10**12)
    variants, results = [replace(settings, seats=count) for count in seats], []
    with output.staged() as folder:
        progress.stage("Reading")
        roadmap, zones = read_fixed_map(network, settings, "sizing a fleet")
        demand = read_requests(requests, roadmap, settings, zones)
        for each in variants:
            part = folder / f"seats-{each.seats}" if folder and len(seats) > 1 else folder
            scenario = Scenario(roadmap, demand, [], each)
            results.append(_result_of(scenario, iterations, part, output.report, progress))
        if folder and len(seats) > 1:
            _write_comparison(folder, by_seats(results), output.report)
    return results


def by_seats(results: Sequence["Result"]) -> dict[str, dict[str, Any]]:
    return {str(each.summary["settings"]["seats"]): each.summary for each in results}


def _write_comparison(folder: Path, plans: dict[str, dict[str, Any]], report: bool) -> None:
    table = {seats: {name: plan[name] for name in _COMPARED} for seats, plan in plans.items()}
    (folder / "size.json").write_text(json.dumps(table, indent=2) + "\n")
    if report:
        from fleet.report.sizes import seats_page

        seats_page(plans).write(folder)


def _check(settings: Settings, seats: Sequence[int]) -> None:
    window(settings.start, settings.end)
    refuse_changes(settings, "sizing a fleet")
    for count, times in Counter(seats).items():
        if times > 1:
            raise InputError(f"--seats {count} is given twice; each has one run folder.")
    for name in "pool", "return_every":
        if getattr(settings, name) is not None:
            raise InputError(f"sizing a fleet does not take the setting {name}.")


def _result_of(
    scenario: Scenario,
    iterations: int | None,
    folder: Path | None,
    report: bool,
    progress: Progress,
) -> "Result":
    began = time.perf_counter()
    progress.stage("Loading kernels (the first run compiles them)")
    # Imported late, so that bad input is refused without the wait for numba.
    from fleet.results.result import Result
    from fleet.results.run_folder import write_run
    from fleet.results.summary import summary_of
    from fleet.studies.sizing.methods import sized

    history, figures = sized(scenario, iterations, progress)
    record = scenario.settings.record()
    figures["settings"] = {name: record[name] for name in (*_SETTINGS, "speed")}
    took = round(time.perf_counter() - began, 3)
    facts = {"runtime": "local", "actors": 0, "nodes": 1, "run_seconds": took}
    if not folder:
        return Result(history, summary_of(history) | figures, facts)
    progress.stage("Writing")
    folder.mkdir(exist_ok=True)
    return Result(history, write_run(folder, history, facts, report, figures), facts)
