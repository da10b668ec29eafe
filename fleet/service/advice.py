"""Adds to a request's view what its author should know: a slip, or why it was rejected."""

from functools import lru_cache
from typing import Any

from agents.rules import Rules
from specs.diagnosis.obstacles import obstacle_to
from specs.diagnosis.slips import warnings_on
from specs.formula.parser import parse
from specs.request import EXPLANATIONS, Reason, Request
from specs.roads.roadmap import RoadMap

_REMEMBERED = 4_096


class Adviser:
    def __init__(self, roadmap: RoadMap, rules: Rules) -> None:
        self._map, self._rules = roadmap, rules
        self._warnings = lru_cache(_REMEMBERED)(self._warnings_on)
        self._obstacle = lru_cache(_REMEMBERED)(obstacle_to)

    def advised(self, view: dict[str, Any]) -> dict[str, Any]:
        warnings = self._warnings(view["spec"], view["pickup"]) if view["spec"] else []
        return view | {"explanation": self._explanation(view), "warnings": warnings}

    def _warnings_on(self, spec: str, pickup: str) -> list[str]:
        node = self._map.node_of(pickup) if pickup else None
        return warnings_on(parse(spec, self._map), self._map, node)

    def _explanation(self, view: dict[str, Any]) -> str | None:
        reason, ride = view["reason"], (view["pickup"], view["dropoff"], view["spec"])
        if reason == Reason.UNREACHABLE:
            return self._obstacle(self._map, *ride)
        if reason == Reason.NO_VEHICLE:
            request = Request("", 0, *ride, view["seats"], dwell=view["dwell"])
            if note := self._rules.note_on_length(view["direct_seconds"], request):
                return note
        return EXPLANATIONS.get(reason)
