"""`fleet balance`, and the table that it prints."""

import json
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from fleet.cli.flags import (
    Force,
    InputFlags,
    Json,
    NoReport,
    flag,
    with_flags,
)
from fleet.cli.parsing import Command
from specs.errors import quoted

commands = typer.Typer()


@commands.command(cls=Command, epilog="Example: fleet balance --rates rates.csv --vehicles 75")
@with_flags
def balance(
    flags: InputFlags,
    vehicles: Annotated[int, flag("COUNT", "The size of the fleet.")],
    rates: Annotated[Path | None, flag("FILE", "A table of from, to, per_hour, seconds.")] = None,
    network: Annotated[Path | None, flag("DIR|FILE", "Instead of --rates: a map,")] = None,
    requests: Annotated[Path | None, flag("FILE", "the trips on it,")] = None,
    regions: Annotated[int | None, flag("K", "and how many regions to divide it into.")] = None,
    weight: Annotated[
        float, flag("W", "The cost is W × share rejected + (1 − W) × share driven empty.")
    ] = 0.5,
    out: Annotated[Path | None, flag("DIR", "Gets balance.json, rates.csv and a report.")] = None,
    force: Force = False,
    no_report: NoReport = False,
    as_json: Json = False,
) -> None:
    """Compare ways of moving empty vehicles between regions."""
    from fleet.cli import display
    from fleet.results.staging import Output
    from fleet.settings import Settings
    from fleet.studies.balancing.study import Study, carry_out

    settings = Settings(**asdict(flags))
    study = Study(
        vehicles=vehicles,
        weight=weight,
        rates=rates,
        network=network,
        requests=requests,
        regions=regions,
        settings=settings,
    )
    with display.progress_bar() as progress:
        results = carry_out(study, Output(out, force, not no_report), progress)
    if as_json:
        print(json.dumps(results))
    else:
        print(table(results, weight))
        if out:
            print(display.whereabouts("The study is", out))


def table(results: dict[str, dict[str, Any]], weight: float) -> str:
    lines = ["control  rejected   empty    cost  95% interval"]
    for name, row in results.items():
        interval = "{:.4f} to {:.4f}".format(*row["intervals"]["cost"]) if name != "bound" else ""
        figures = f"{row['rejected']:10.1%}{row['empty']:8.1%}{row['cost']:8.4f}"
        lines.append(f"{name:<7}{figures}  {interval}".rstrip())
    time, event = results["time"], results["event"]
    levels = ", ".join(f"{quoted(region)} to {n:,}" for region, n in event["levels"].items())
    even = max(time["levels"].values())
    rules = {
        "static": "move empty vehicles at fixed rates",
        "time": f"every {time['trigger']:,} s, fill each region to {even:,}",
        "event": f"when the regions are more than {event['trigger']:,} short, fill {levels}",
    }
    notes = [
        f"The cost is {weight:g} of the share of requests rejected, plus {1 - weight:g} of the "
        "share of the fleet's time driven empty. No controller can beat the bound on average."
    ]
    for name, rule in rules.items():
        notes.append(f"{name}: {rule if results[name]['empty'] else 'the best found never moves'}.")
    unaided = results["none"]["intervals"]["cost"][1]
    for name in "static", "time", "event":
        if results[name]["intervals"]["cost"][0] > unaided:
            notes.append(f"For this fleet, {name} control is worse than none.")
    return "\n".join([*lines, "", *(textwrap.fill(note, 96) for note in notes)])
