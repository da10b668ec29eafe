"""Adds to a request's view what its author should know: a slip, or why it was rejected."""

from functools import lru_cache
from typing import Any

from agents.rules import Rules
from fleet.report.goals import warnings_on_spec
from specs.diagnosis.obstacles import obstacle_to
from specs.request import EXPLANATIONS, Reason, Request
from specs.roads.roadmap import RoadMap

_REMEMBERED = 4_096


class Adviser:
    def __init__(self, roadmap: RoadMap, rules: Rules) -> None:
        self._map, self._rules = roadmap, rules
        self._warnings = lru_cache(_REMEMBERED)(warnings_on_spec)
        self._obstacle = lru_cache(_REMEMBERED)(obstacle_to)

    def advised(self, view: dict[str, Any]) -> dict[str, Any]:
        warnings = self._warnings(self._map, view["pickup"], view["spec"]) if view["spec"] else []
        return view | {"explanation": self._explanation(view), "warnings": warnings}

    def _explanation(self, view: dict[str, Any]) -> str | None:
        reason, ride = view["reason"], (view["pickup"], view["dropoff"], view["spec"])
        if reason == Reason.UNREACHABLE:
            return self._obstacle(self._map, *ride)
        if reason == Reason.NO_VEHICLE:
            request = Request("", 0, *ride, view["seats"], dwell=view["dwell"])
            if note := self._rules.note_on_length(view["direct_seconds"], request):
                return note
        return EXPLANATIONS.get(reason)
