"""`fleet route`: the quickest route that satisfies one formula."""

from pathlib import Path
from typing import Any

from fleet.inputs.network import Network
from fleet.inputs.sources import text_of
from fleet.inputs.table import tidied
from fleet.results.staging import staged_file
from fleet.scenario import read_map
from fleet.settings import Settings
from specs.errors import InputError
from specs.formula.parser import parse
from specs.formula.syntax import shape_of
from specs.formula.trial import Trial


def route(
    network: Network,
    start: Any,
    formula: str,
    *,
    speed: float | None = None,
    zones: str | Path | None = None,
    out: str | Path | None = None,
    force: bool = False,
) -> dict[str, Any] | None:
    """`{"seconds": 412, "path": ["893", ...]}`, or None if no route satisfies the formula.

    `out` names an HTML file to draw it in.
    """
    roadmap = read_map(network, Settings(speed=speed, zones=zones))[0]
    start, formula = tidied(text_of(start)), tidied(formula)
    try:
        node = roadmap.node_of(start)
    except InputError as error:
        raise InputError(f"--from: {error}") from None
    parsed = parse(formula, roadmap)
    with Trial() as trial:
        trial.check(shape_of(parsed))
    # Imported late, so that bad input is refused without the wait for numba.
    from specs.formula.automaton import automaton_of
    from specs.product import quickest_route

    found = quickest_route(roadmap, automaton_of(parsed, roadmap), node)
    if out is not None:
        from fleet.report.routes import route_page

        with staged_file(Path(out), force) as file:
            file.write_text(route_page(roadmap, start, formula, found).html(), "utf-8")
    if found is None:
        return None
    return {"seconds": found.seconds, "path": [roadmap.ids[node] for node in found.nodes]}
