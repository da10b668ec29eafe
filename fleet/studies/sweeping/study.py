"""`fleet sweep`: runs what is missing of a grid, and writes its table and its report."""

import logging
import tempfile
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agents.hosting.release import our_release
from fleet.api.running import Progress
from fleet.config import OF_RUN, Config, read_config
from fleet.errors import RunError
from fleet.results.formats import SWEEP_FORMAT
from fleet.results.staging import Output, staged_file
from fleet.settings import Runtime, given
from fleet.studies.sweeping import folder as stored
from fleet.studies.sweeping.grid import Cell, cells_of, label_of
from fleet.studies.sweeping.inputs import Inputs
from fleet.studies.sweeping.job import Job, Outcome, forget, run_job
from fleet.studies.sweeping.table import Record, row_of, table_of
from fleet.wording import counted

if TYPE_CHECKING:
    import polars as pl

log = logging.getLogger("fleet")


def sweep(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    runtime: Runtime | None = None,
    keep_runs: bool = False,
    force: bool = False,
    report: bool = True,
) -> "pl.DataFrame":
    """Run a grid, from a TOML file or a dictionary with its keys. Returns a row for each run.

    Runs that `out` already has are not made again, unless by `force`. A run that fails has its
    cause in the column `error`.
    """
    from fleet.results.tables import plain

    config, output = read_config(study), Output(out, force, report)
    return table_of(
        carry_out(config, output, given(runtime, Runtime()), keep_runs, Progress()), plain
    )


def carry_out(
    config: Config, output: Output, runtime: Runtime, keep_runs: bool, progress: Progress
) -> Record:
    cells, folder = cells_of(config), None if output.folder is None else Path(output.folder)
    outcomes: dict[str, Outcome] = {}
    with tempfile.TemporaryDirectory() as scratch, _each_message_once(), ExitStack() as stack:
        progress.stage("Reading")
        inputs = Inputs(Path(scratch), str(our_release()))
        keys = list(map(inputs.key_of, cells))
        distinct = dict(zip(keys, cells, strict=True))
        if folder:
            stored.check_usable(folder)
            earlier = {key: stored.stored_run(folder, key, keep_runs) for key in distinct}
            outcomes = {key: each for key, each in earlier.items() if each and not output.force}
        # Map by map, so that a worker seldom has to change.
        left = [key for key in distinct if key not in outcomes]
        left.sort(key=lambda key: inputs.map_key(distinct[key]))
        jobs = {key: inputs.job_for(distinct[key], keep_runs and bool(folder)) for key in left}

        def record() -> Record:
            return _record_of(config, cells, keys, outcomes)

        if folder:
            stack.enter_context(stored.held(folder, record()))
            stack.callback(lambda: _write(folder, record(), output.report))
        if outcomes:
            log.info(
                "%s has %s of the %s already.", folder, len(outcomes), counted(len(distinct), "run")
            )
        progress.stage("Running", len(distinct))
        progress.done(len(outcomes))
        for key, outcome in stack.enter_context(
            closing(_outcomes(jobs, distinct, inputs, runtime))
        ):
            if folder and outcome.summary:
                stored.store_run(folder, key, outcome)
            outcomes[key] = outcome._replace(files=None)
            _tell(distinct[key], outcome)
            progress.done(len(outcomes))
        return record()


def _outcomes(
    jobs: dict[str, Job], cells: dict[str, Cell], inputs: Inputs, runtime: Runtime
) -> Generator[tuple[str, Outcome], None, None]:
    if runtime.kind == "local" or not jobs:
        try:
            yield from ((key, run_job(job, inputs.fetch)) for key, job in jobs.items())
        finally:
            forget()
        return
    from fleet.runtime.cluster import cluster

    with cluster(runtime.address, cells[next(iter(jobs))].settings.rules()):
        from fleet.runtime.tasks import as_completed

        with closing(as_completed(run_job, jobs, inputs.fetch)) as results:
            for key, result in results:
                yield key, Outcome(error=str(result)) if isinstance(result, RunError) else result


def _tell(cell: Cell, outcome: Outcome) -> None:
    for warning in outcome.warnings:
        log.warning("%s", warning)
    if not outcome.summary:
        values = ", ".join(f"{key} {value}" for key, value in cell.labels.items())
        log.warning("the run%s failed: %s", f" with {values}" * bool(values), outcome.error)


def _record_of(
    config: Config, cells: list[Cell], keys: list[str], outcomes: dict[str, Outcome]
) -> Record:
    fixed = (key for key in config.values if key in OF_RUN and key not in config.grid)
    return {
        "format": SWEEP_FORMAT,
        "settings": {key: label_of(config.values[key]) for key in fixed},
        "grid": {key: list(map(label_of, values)) for key, values in config.grid.items()},
        "rows": [
            row_of(cell.labels, key, outcomes.get(key))
            for cell, key in zip(cells, keys, strict=True)
        ],
    }


def _write(folder: Path, record: Record, report: bool) -> None:
    """Also after Ctrl-C, with the runs that have ended."""
    from fleet.report.page import FILE
    from fleet.report.sweeps import sweep_page
    from fleet.results.tables import texts

    stored.write_json(folder / stored.RECORD, record)
    with staged_file(folder / stored.TABLE, force=True) as file:
        table_of(record, texts).write_csv(file)
    (folder / FILE).unlink(missing_ok=True)
    if report:
        sweep_page(record).write(folder)
    if pending := sum(row["status"] == "pending" for row in record["rows"]):
        log.warning(
            "%s still to be made. The same command goes on from here.", counted(pending, "run")
        )


@contextmanager
def _each_message_once() -> Iterator[None]:
    """A file is read again for each setting that bears on it."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
