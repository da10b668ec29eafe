"""`fleet route`: the quickest route that satisfies one formula."""

import logging
from datetime import time
from pathlib import Path
from typing import Any, NamedTuple

from fleet.inputs.memory import Rows
from fleet.inputs.network import Network
from fleet.inputs.row import tidied
from fleet.inputs.sources import text_of
from fleet.results.staging import staged_file
from fleet.scenario import FIXED_TIMES, read_map
from fleet.settings import Settings
from specs.diagnosis.slips import warnings_on
from specs.errors import InputError
from specs.formula.syntax import shape_of
from specs.formula.trial import Trial
from specs.formula.words import read_goal

log = logging.getLogger("fleet")


class Sought(NamedTuple):
    compiled: str  # the formula, if plain words were given
    found: dict[str, Any] | None
    obstacle: str = ""


def route(
    network: Network,
    start: Any,
    formula: str,
    *,
    speed: float | None = None,
    zones: str | Path | None = None,
    edge_times: Rows | None = None,
    time_of_day: str | time | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> dict[str, Any] | None:
    """`{"seconds": 412, "path": ["893", ...]}`, or None if no route satisfies the formula.

    Plain words add the key `formula`, and a slip adds `warnings`. `out` names an HTML file to
    draw the route in. All roads take the times that they have at `time_of_day`.
    """
    settings = Settings(speed=speed, zones=zones, edge_times=edge_times, time_of_day=time_of_day)
    sought = seek(network, start, formula, settings, out, force)
    if sought.obstacle:
        log.info("no route satisfies the formula: %s.", sought.obstacle)
    return sought.found


def seek(
    network: Network,
    start: Any,
    typed: str,
    settings: Settings,
    out: str | Path | None,
    force: bool,
) -> Sought:
    roadmap = read_map(network, settings)[0]
    if roadmap.edge_times:
        frozen = roadmap.edge_times.at(settings.second_of_day, roadmap.out.seconds)
        roadmap = roadmap.with_seconds(frozen)
    elif settings.second_of_day:
        log.warning("%s", FIXED_TIMES)
    start, typed = tidied(text_of(start)), tidied(typed)
    try:
        node = roadmap.node_of(start)
    except InputError as error:
        raise InputError(f"--from: {error}") from None
    text, formula = read_goal(typed, roadmap)
    with Trial() as trial:
        trial.check(shape_of(formula))
    # Imported late, so that bad input is refused without the wait for numba.
    from specs.diagnosis.obstacles import obstacle_to
    from specs.formula.automaton import automaton_of
    from specs.product import quickest_route

    for warning in (warnings := warnings_on(formula, roadmap, node)):
        log.warning("%s", warning)
    quickest = quickest_route(roadmap, automaton_of(formula, roadmap), node)
    if out is not None:
        from fleet.report.routes import route_page

        with staged_file(Path(out), force) as file:
            file.write_text(route_page(roadmap, start, text, quickest).html(), "utf-8")
    compiled = text if text != typed else ""
    if quickest is None:
        return Sought(compiled, None, obstacle_to(roadmap, start, "", text))
    found = {"seconds": quickest.seconds, "path": [roadmap.ids[node] for node in quickest.nodes]}
    remarks = {"formula": compiled, "warnings": warnings}
    return Sought(compiled, found | {name: each for name, each in remarks.items() if each})
