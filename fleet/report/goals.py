"""What a request asks for, as a page shows it: its automaton, its tags, and any remarks."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from fleet.report.page import Data
from specs.diagnosis.alphabet import alphabet_of
from specs.diagnosis.obstacles import obstacle_to
from specs.diagnosis.slips import warnings_on
from specs.diagnosis.tags import tags_of
from specs.formula.parser import parse
from specs.formula.syntax import places_in
from specs.formula.translate import has_spot
from specs.request import Reason
from specs.roads.roadmap import RoadMap

_MOST_OBSTACLES = 500  # each takes a search of the map


def goal_of(spec: str, roadmap: RoadMap) -> Data:
    """`letters` has, for each column of `step`, which of the `places` hold.

    `tags` has, for each state, the three fields of `Tags`. All give places by their positions.
    """
    formula = parse(spec, roadmap)
    if not has_spot():
        return {"places": places_in(formula)}
    alphabet = alphabet_of(formula, roadmap)
    return {
        "places": alphabet.places,
        "letters": list(map(_bits, alphabet.letters)),
        "step": alphabet.step,
        "tags": [
            [list(map(_bits, reach)), _bits(avoid), _bits(throughout)]
            for reach, avoid, throughout in tags_of(formula, alphabet)
        ],
    }


def warnings_on_spec(roadmap: RoadMap, pickup: str, spec: str) -> list[str]:
    """`pickup` is empty if the request is off the map."""
    return warnings_on(parse(spec, roadmap), roadmap, roadmap.node_of(pickup) if pickup else None)


def remarks_on(requests: dict[str, Sequence[Any]], roadmap: RoadMap) -> dict[int, Data]:
    """By row: the `warnings` of a formula with a slip, and the `explanation` of the unreachable."""
    remarks: dict[int, Data] = {}
    obstacle, warnings, spot = cache(obstacle_to), cache(warnings_on_spec), has_spot()
    columns = (requests[name] for name in ("pickup", "dropoff", "spec", "reason"))
    for row, (pickup, dropoff, spec, reason) in enumerate(zip(*columns, strict=True)):
        if spec and not spot:
            continue
        if spec and (slips := warnings(roadmap, pickup, spec)):
            remarks[row] = {"warnings": slips}
        if reason == Reason.UNREACHABLE and obstacle.cache_info().misses < _MOST_OBSTACLES:
            remarks.setdefault(row, {})["explanation"] = obstacle(roadmap, pickup, dropoff, spec)
    return remarks


@cache
def _bits(mask: int) -> list[int]:
    return [at for at in range(mask.bit_length()) if mask >> at & 1]
