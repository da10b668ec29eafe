"""`fleet sweep`, and what it shows on a terminal."""

import json
import sys
import textwrap
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from fleet.cli.flags import Address, Json, NoReport, RuntimeKind, flag
from fleet.cli.parsing import Command

commands = typer.Typer()
_MOST_ROWS = 40


@commands.command(cls=Command, epilog="Example: fleet sweep study.toml --out study")
def sweep(
    config: Annotated[
        Path, Argument(metavar="FILE", help="TOML: flags as keys, and lists of them under [grid].")
    ],
    out: Annotated[Path, flag("DIR", "Gets results.csv and a report. An old one is carried on.")],
    network: Annotated[Path | None, flag("DIR|FILE", "A map in place of the file's.")] = None,
    keep_runs: Annotated[bool, Option("--keep-runs", help="Write each run's folder too.")] = False,
    runtime: RuntimeKind = "ray",
    address: Address = None,
    force: Annotated[bool, Option("--force", help="Make the runs that --out has again.")] = False,
    no_report: NoReport = False,
    as_json: Json = False,
) -> None:
    """Run every combination of a grid, and write one table."""
    from fleet.cli import display
    from fleet.config import read_config
    from fleet.report.sweeps import notes_on, overview
    from fleet.results.staging import Output
    from fleet.results.tables import plain
    from fleet.settings import Runtime
    from fleet.studies.sweeping.statistics import Groups
    from fleet.studies.sweeping.study import carry_out
    from fleet.studies.sweeping.table import table_of

    study, output = read_config(config), Output(out, force, not no_report)
    if network:
        study.values["network"] = str(network.resolve())
        study.grid.pop("network", None)
    with display.progress_bar() as progress:
        record = carry_out(study, output, Runtime(runtime, address), keep_runs, progress)
    groups = Groups(record)
    table, notes = overview(groups), [textwrap.fill(n, 96) for n in notes_on(record, groups)]
    if as_json:
        print(json.dumps(table_of(record, plain).to_dicts()))
    if as_json and groups.seed_is_idle:
        print(f"note: {notes[-1]}", file=sys.stderr)
    if not as_json:
        shown = [display.table([table.header, *table.rows]), ""] * (
            0 < len(table.rows) <= _MOST_ROWS
        )
        print(*shown, *notes, display.whereabouts("The table is results.csv,", out), sep="\n")
    raise typer.Exit(any(row["status"] == "failed" for row in record["rows"]))
