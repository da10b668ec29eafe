"""`fleet compare`: several policies on the same input, with a run folder for each."""

import json
import logging
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from fleet.results.staging import staged_run_folder
from fleet.running import Progress, simulate
from fleet.scenario import read_scenario
from fleet.settings import Runtime, Settings
from specs.errors import InputError

log = logging.getLogger("fleet")

_FIGURES = (
    *("requests", "served", "mean_wait", "mean_delay", "drive_seconds", "empty_seconds"),
    *("utility_min", "utility_mean", "utility_std", "utility_gini", "customer_jain"),
)
# These decide what the input is, so all policies must agree on them.
_OF_INPUT = (
    "seats",
    "max_wait",
    "max_delay",
    "seed",
    "snap",
    "skip_bad_rows",
    "speed",
    "zones",
    "start",
    "end",
)


def compare(
    network: str | Path,
    requests: str | Path,
    vehicles: str | Path | int,
    out: str | Path,
    *,
    settings: Sequence[Settings],
    runtime: Runtime | None = None,
    force: bool = False,
) -> dict[str, dict[str, Any]]:
    """Run each of the `settings` into `out/POLICY`, and return each policy's main figures."""
    files = Path(network), Path(requests), vehicles
    return compare_files(*files, Path(out), settings, runtime or Runtime(), force, Progress())


def compare_files(
    network: Path,
    requests: Path,
    vehicles: str | Path | int,
    out: Path,
    settings: Sequence[Settings],
    runtime: Runtime,
    force: bool,
    progress: Progress,
) -> dict[str, dict[str, Any]]:
    _check_comparable(settings)
    table = {}
    with staged_run_folder(out, force) as folder, ExitStack() as stack:
        progress.stage("Reading")
        common = read_scenario(network, requests, vehicles, settings[0])
        scenarios = [replace(common, settings=each) for each in settings]
        for warning in dict.fromkeys(text for each in scenarios for text in each.warnings()):
            log.warning("%s", warning)
        from fleet.results.run_folder import write_run
        from fleet.runtime.cluster import cluster

        if runtime.kind == "ray":
            stack.enter_context(cluster(runtime.address))
        for scenario in scenarios:
            policy = scenario.settings.policy
            history, facts = simulate(scenario, scenario.rules(), runtime, progress)
            (folder / policy).mkdir()
            summary = write_run(folder / policy, history, facts)
            table[policy] = {name: summary[name] for name in _FIGURES}
            table[policy]["run_seconds"] = facts["run_seconds"]
        (folder / "compare.json").write_text(json.dumps(table, indent=2) + "\n")
    return table


def _check_comparable(settings: Sequence[Settings]) -> None:
    policies = [each.policy for each in settings]
    if not policies:
        raise InputError("give --policy once for each policy to compare.")
    for policy in policies:
        if policies.count(policy) > 1:
            raise InputError(f"--policy {policy} is given twice; each has one run folder.")
    for name in _OF_INPUT:
        if len({getattr(each, name) for each in settings}) > 1:
            raise InputError(f"the policies must share their input, but they differ in {name}.")
