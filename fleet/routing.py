"""`fleet route`: the quickest route that satisfies one formula."""

from pathlib import Path
from typing import Any

from fleet.inputs.table import tidied
from fleet.scenario import read_map
from fleet.settings import Settings
from specs.errors import InputError
from specs.formula.parser import parse
from specs.formula.syntax import shape_of
from specs.formula.trial import Trial


def route(
    network: str | Path,
    start: str,
    formula: str,
    *,
    speed: float | None = None,
    zones: str | Path | None = None,
) -> dict[str, Any] | None:
    """`{"seconds": 412, "path": ["893", ...]}`, or None if no route satisfies the formula."""
    roadmap = read_map(Path(network), Settings(speed=speed, zones=zones))[0]
    try:
        node = roadmap.node_of(tidied(start))
    except InputError as error:
        raise InputError(f"--from: {error}") from None
    parsed = parse(tidied(formula), roadmap)
    with Trial() as trial:
        trial.check(shape_of(parsed))
    # Imported late, so that bad input is refused without the wait for numba.
    from specs.formula.automaton import automaton_of
    from specs.product import quickest_route

    found = quickest_route(roadmap, automaton_of(parsed, roadmap), node)
    if found is None:
        return None
    return {"seconds": found.seconds, "path": [roadmap.ids[node] for node in found.nodes]}
