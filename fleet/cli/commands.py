"""The commands and their flags. Each imports its work late, so that `--help` stays quick."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _flag(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text)


Network = Annotated[Path, _flag("DIR", "The map: nodes.csv, edges.csv and perhaps places.csv.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Force = Annotated[bool, Option("--force", help="Replace what an earlier run left at --out.")]
Seed = Annotated[int, _flag("N", "Seed for all that is random.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fairfleet {version('fairfleet')}")
        raise typer.Exit


@app.callback()
def fleet(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Run a fleet of vehicles that share temporal-logic requests in a fair auction."""


@app.command(epilog="Example: fleet demo --out run")
def demo(
    out: Annotated[Path | None, _flag("DIR", "Keep the run folder here.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Serve a mix of formulas in a generated city, on Ray."""
    from fleet.audit.replay import verify
    from fleet.cli import display
    from fleet.demo import run_demo

    with tempfile.TemporaryDirectory() as scratch, display.progress_bar() as progress:
        folder = out or Path(scratch, "run")
        summary, examples = run_demo(folder, force, progress)
        progress.stage("Verifying")
        verdict = verify(folder)
    if as_json:
        print(json.dumps({**summary, "examples": [asdict(example) for example in examples]}))
    else:
        print(*map(display.example, examples), display.summary(summary), sep="\n\n")
        print(display.verdict(verdict))
        print(f"The run is in {out}." if out else "Add --out DIR to keep the map and the run.")
    raise typer.Exit(0 if verdict.ok else 1)


@app.command(
    epilog="Example: fleet run --network city --requests trips.csv --vehicles 20 --out run"
)
def run(
    network: Network,
    requests: Annotated[Path, _flag("FILE", "CSV, JSON Lines or Parquet, gzipped or not.")],
    vehicles: Annotated[str, _flag("FILE|COUNT", "A file, or a number to start at random nodes.")],
    out: Annotated[Path, _flag("DIR", "The run folder to write.")],
    force: Force = False,
    no_report: Annotated[
        bool, Option("--no-report", help="Write no report.html. This version draws none anyway.")
    ] = False,
    seed: Seed = 0,
    seats: Annotated[int, _flag("N", "Seats of a vehicle that states none.")] = 4,
    pool: Annotated[int | None, _flag("N", "The most requests aboard at once.")] = None,
    max_wait: Annotated[int, _flag("S", "For a request that states none.")] = 300,
    max_delay: Annotated[
        int, _flag("S", "For a request that states none; includes the wait.")
    ] = 600,
    interval: Annotated[int, _flag("S", "Seconds between steps.")] = 10,
    policy: Annotated[str, _flag("auction|auction-paper", "Ours, or the paper's.")] = "auction",
    fairness: Annotated[
        float | None, _flag("X", "How hard to even out earnings; 0 is not at all.  [default: 0.25]")
    ] = None,
    rebalance: Annotated[
        str | None, _flag("potential|none", "Whether idle vehicles move.  [default: potential]")
    ] = None,
    bidding: Annotated[str, _flag("proxy|open", "Both find the same winners.")] = "proxy",
    runtime: Annotated[str, _flag("ray|local", "Both give the same result.")] = "ray",
    address: Annotated[str | None, _flag("HOST:PORT|auto", "Join this Ray cluster.")] = None,
    actors: Annotated[
        int | None, _flag("N", "How many actors share the vehicles.  [default: one each]")
    ] = None,
    snap: Annotated[float, _flag("METRES", "How far coordinates may be from a node.")] = 200,
    skip_bad_rows: Annotated[
        bool, Option("--skip-bad-rows", help="Report malformed requests and go on.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Serve a file of requests, and write a run folder."""
    from fleet.cli import display
    from fleet.running import run_files
    from fleet.settings import Runtime, Settings

    settings = Settings(
        policy=policy,
        fairness=fairness,
        rebalance=rebalance,
        bidding=bidding,
        interval=interval,
        pool=pool,
        seats=seats,
        max_wait=max_wait,
        max_delay=max_delay,
        seed=seed,
        snap=snap,
        skip_bad_rows=skip_bad_rows,
    )
    where = Runtime(runtime, address, actors)
    with display.progress_bar() as progress:
        summary = run_files(network, requests, vehicles, out, settings, where, force, progress)
    print(json.dumps(summary) if as_json else f"{display.summary(summary)}\nThe run is in {out}.")


@app.command(epilog="Example: fleet route --network city --from Ferry '!Midtown U Airport'")
def route(
    formula: Annotated[str, Argument(metavar="FORMULA", help="A co-safe formula over places.")],
    network: Network,
    start: Annotated[str, _flag("PLACE", "A node id, or a place of one node.", "--from")],
    as_json: Json = False,
) -> None:
    """Find the quickest route that satisfies a formula."""
    from fleet.cli import display
    from fleet.routing import route

    found = route(network, start, formula)
    print(json.dumps(found) if as_json else display.route(found))


@app.command(epilog="Example: fleet verify run")
def verify(
    folder: Annotated[Path, Argument(metavar="DIR", help="A run folder.")], as_json: Json = False
) -> None:
    """Replay a run folder against every promise."""
    from fleet.audit.replay import verify
    from fleet.cli import display

    verdict = verify(folder)
    print(json.dumps(asdict(verdict)) if as_json else display.verdict(verdict))
    raise typer.Exit(0 if verdict.ok else 1)


@app.command(
    epilog="Example: fleet generate --network city --count 300 --duration 1000 --out trips.csv"
)
def generate(
    network: Network,
    count: Annotated[int, _flag("N", "How many requests.")],
    duration: Annotated[int, _flag("S", "Over how many seconds.")],
    out: Annotated[Path, _flag("FILE", "A .csv, .jsonl or .parquet file, perhaps .gz.")],
    demand: Annotated[str, _flag("MAP", "center, corner, two-peaks or uniform.")] = "uniform",
    pattern: Annotated[
        list[str] | None,
        _flag("NAME", "trip, sequence, either-then or then-either; repeatable.  [default: all]"),
    ] = None,
    seed: Seed = 0,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write random requests for a map."""
    from fleet.synthetic.demand import PATTERNS, generate

    generate(
        network,
        out,
        count=count,
        duration=duration,
        demand=demand,
        patterns=pattern or list(PATTERNS),
        seed=seed,
        force=force,
    )
    result = {"requests": count, "out": str(out)}
    print(json.dumps(result) if as_json else f"Wrote {count:,} requests to {out}.")
