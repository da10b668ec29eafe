"""`fleet size`, and what it shows on a terminal."""

import json
import textwrap
from dataclasses import asdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from fleet.cli.flags import (
    Force,
    InputFlags,
    Json,
    MaxDelay,
    MaxWait,
    Network,
    NoReport,
    Requests,
    flag,
    with_flags,
)
from fleet.cli.parsing import Command
from fleet.wording import SIZING_METHODS, counted

commands = typer.Typer()
_LISTED = 10
_CAUTION = (
    "This fleet knows every request in advance, and sets off before it is made.\n"
    "A live fleet needs more vehicles, as a rule: try fleet run with larger --vehicles."
)


@commands.command(
    cls=Command, epilog="Example: fleet size --network city --requests trips.csv --out plan"
)
@with_flags
def size(
    flags: InputFlags,
    network: Network,
    requests: Requests,
    out: Annotated[Path, flag("DIR", "The run folder to write.")],
    seats: Annotated[
        list[int] | None, flag("N", "Of each vehicle. Repeat it to compare.  [default: 4]")
    ] = None,
    max_wait: MaxWait = 180,
    max_delay: MaxDelay = 360,
    iterations: Annotated[
        int | None, flag("N", "More find a smaller fleet.  [default: up to 150000]")
    ] = None,
    force: Force = False,
    no_report: NoReport = False,
    as_json: Json = False,
) -> None:
    """Find the smallest fleet that serves every request."""
    from fleet.cli import display
    from fleet.results.staging import Output
    from fleet.settings import Settings
    from fleet.studies.sizing.study import by_seats, carry_out

    settings = Settings(max_wait=max_wait, max_delay=max_delay, **asdict(flags))
    seats = seats or [settings.seats]
    files = network, requests, Output(out, force, not no_report)
    with display.progress_bar() as progress:
        plans = by_seats(carry_out(*files, settings, seats, iterations, progress))
    runs = list(plans.values())
    if as_json:
        print(json.dumps(plans if len(runs) > 1 else runs[0]))
        return
    methods = textwrap.fill(SIZING_METHODS, 96)
    print(
        display.table(_fleets(runs)), methods, display.table(_hours(runs)), sep="\n\n", end="\n\n"
    )
    for run in runs:
        if run["unserved"] or run["skipped_rows"] or run["outside_window"]:
            print(_left_out(run), end="\n\n")
    where = display.whereabouts("The plans are" if len(runs) > 1 else "The plan is", out)
    print(_CAUTION, "A plan's vehicles.csv says where its vehicles start.", where, sep="\n")


def _seats(run: dict[str, Any]) -> str:
    return counted(run["settings"]["seats"], "seat")


def _fleets(runs: list[dict[str, Any]]) -> list[list[str]]:
    rows = [
        ["", "", "batch", "", "", "mean", "mean"],
        ["seats", "vehicles", "method", "unpooled", "served", "wait s", "delay s"],
    ]
    for run in runs:
        counts = (
            run["settings"]["seats"],
            run["vehicles"],
            run["paper"]["vehicles"],
            run["unpooled"],
        )
        served = f"{run['served']:,} of {run['requests']:,}"
        times = run["mean_wait"], run["mean_delay"]
        rows.append([*(f"{n:,}" for n in counts), served, *(f"{time:.0f}" for time in times)])
    return rows


def _hours(runs: list[dict[str, Any]]) -> list[list[str]]:
    busy = [{each["hour"]: each["vehicles"] for each in run["by_hour"]} for run in runs]
    rows = [
        ["", *["most in use,"] * len(runs)],
        ["hour from", *(_seats(run) for run in runs)],
    ]
    origin = runs[0]["time_origin"]
    for hour in sorted(set().union(*busy)):
        date = origin and datetime.fromisoformat(origin) + timedelta(hours=hour)
        name = f"{date:%Y-%m-%d %H:%M}" if date else f"{hour}:00"
        rows.append([name, *(f"{each.get(hour, 0):,}" for each in busy)])
    return rows


def _left_out(run: dict[str, Any]) -> str:
    from specs.errors import quoted
    from specs.request import EXPLANATIONS

    lines, unserved = [], run["unserved"]
    if unserved:
        lines.append(f"With {_seats(run)}, {len(unserved):,} cannot be served:")
    for each in unserved[:_LISTED]:
        lines.append(f"  {quoted(each['id'])}: {each['reason']}, as {EXPLANATIONS[each['reason']]}")
    if len(unserved) > _LISTED:
        lines.append("  requests.csv lists them all.")
    if run["skipped_rows"] or run["outside_window"]:
        lines.append(
            f"{run['skipped_rows']:,} rows were skipped as malformed, "
            f"and {run['outside_window']:,} are outside the window."
        )
    return "\n".join(lines)
