"""`fleet size`: from input files to a run folder with the smallest fleet that was found."""

import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleet.inputs.requests import read_requests
from fleet.inputs.times import window
from fleet.results.staging import staged_run_folder
from fleet.running import Progress
from fleet.scenario import Scenario, read_map
from fleet.settings import Settings, check_whole
from specs.errors import InputError

# These decide what the input is. The other settings are those of a live fleet.
_SETTINGS = ("seats", "max_wait", "max_delay", "seed", "snap", "skip_bad_rows", "start", "end")
_COMPARED = ("vehicles", "paper", "unpooled", "requests", "served", "mean_wait", "mean_delay")


def size(
    network: str | Path,
    requests: str | Path,
    out: str | Path,
    *,
    settings: Settings | None = None,
    seats: Sequence[int] = (),
    iterations: int | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Find a small fleet that serves every request, write its run folder, and return the summary.

    Without `settings`, riders wait up to 180 s and are delayed by up to 360 s. Several `seats`
    each get a folder `out/seats-N`, and the result has their summaries by number of seats.
    """
    settings = settings or Settings(max_wait=180, max_delay=360)
    files = Path(network), Path(requests), Path(out)
    return size_files(*files, settings, seats, iterations, force, Progress())


def size_files(
    network: Path,
    requests: Path,
    out: Path,
    settings: Settings,
    seats: Sequence[int],
    iterations: int | None,
    force: bool,
    progress: Progress,
) -> dict[str, Any]:
    _check(settings, seats, iterations)
    variants = [replace(settings, seats=count) for count in seats] or [settings]
    with staged_run_folder(out, force) as folder:
        progress.stage("Reading")
        roadmap, zones = read_map(network, settings)
        demand = read_requests(requests, roadmap, settings, zones)
        scenarios = [Scenario(roadmap, demand, [], each) for each in variants]
        if len(scenarios) == 1:
            return _size_into(folder, scenarios[0], iterations, progress)
        summaries = {
            str(count): _size_into(folder / f"seats-{count}", scenario, iterations, progress)
            for count, scenario in zip(seats, scenarios, strict=True)
        }
        table = {n: {name: each[name] for name in _COMPARED} for n, each in summaries.items()}
        (folder / "size.json").write_text(json.dumps(table, indent=2) + "\n")
        return summaries


def _check(settings: Settings, seats: Sequence[int], iterations: int | None) -> None:
    window(settings.start, settings.end)
    if iterations is not None:
        check_whole("--iterations", iterations, 0, 10**12)
    for count, times in Counter(seats).items():
        if times > 1:
            raise InputError(f"--seats {count} is given twice; each has one run folder.")
    for name in "pool", "return_every":
        if getattr(settings, name) is not None:
            raise InputError(f"sizing a fleet does not take the setting {name}.")


def _size_into(
    folder: Path, scenario: Scenario, iterations: int | None, progress: Progress
) -> dict[str, Any]:
    began = time.perf_counter()
    progress.stage("Loading kernels (the first run compiles them)")
    # Imported late, so that bad input is refused without the wait for numba.
    from fleet.results.run_folder import write_run
    from fleet.sizing.methods import sized

    history, figures = sized(scenario, iterations, progress)
    record = scenario.settings.record()
    figures["settings"] = {name: record[name] for name in (*_SETTINGS, "speed")}
    facts = {"runtime": "local", "actors": 0, "nodes": 1}
    progress.stage("Writing")
    folder.mkdir(exist_ok=True)
    took = round(time.perf_counter() - began, 3)
    return write_run(folder, history, {**facts, "run_seconds": took}, figures)
