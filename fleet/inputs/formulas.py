"""Keeps what the author of a table's formulas should be told."""

import logging
from collections import Counter
from typing import NamedTuple

from fleet.inputs.memory import Origin
from fleet.inputs.row import Row
from fleet.wording import counted
from specs.diagnosis.slips import slip_in, warning_for
from specs.formula.syntax import Formula, shape_of
from specs.roads.roadmap import RoadMap

log = logging.getLogger("fleet")


class Goal(NamedTuple):
    """A request's `spec`. `text` is a formula, and differs from `typed` if that is plain words."""

    typed: str
    text: str
    formula: Formula
    pickup: int | None


class FormulaReview:
    """Each shape of formula gets one warning, at the first row that has a slip in it."""

    def __init__(self, roadmap: RoadMap) -> None:
        self._map = roadmap
        self._warnings: dict[str, str] = {}
        self._slips: Counter[str] = Counter()
        self._worded, self._example = 0, ""

    def add(self, row: Row, goal: Goal) -> None:
        if goal.typed != goal.text:
            self._worded += 1
            self._example = self._example or f"That of {row.unit} {row.line} is `{goal.text}`."
        if slip := slip_in(goal.formula, self._map, goal.pickup):
            shape = shape_of(goal.formula)
            self._slips[shape] += 1
            if shape not in self._warnings:
                warning = warning_for(slip, goal.formula, self._map, goal.pickup)
                self._warnings[shape] = str(row.error("spec", warning))

    def tell(self, path: Origin) -> None:
        if self._worded:
            requests = counted(self._worded, "request")
            log.info("%s: plain words became the formula of %s. %s", path, requests, self._example)
        for shape, warning in self._warnings.items():
            more = self._slips[shape] - 1
            log.warning("%s%s", warning, f" ({more:,} more of this shape.)" * bool(more))
