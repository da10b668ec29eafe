"""fairfleet's Python API. What is not exported here is internal, and may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fleet.clashes import claim_names

if TYPE_CHECKING:
    from fleet.api.client import Client
    from fleet.api.mapping import load_map
    from fleet.api.plugins import Offer
    from fleet.api.routing import route
    from fleet.api.running import run
    from fleet.audit.replay import Verdict, verify
    from fleet.errors import RunError
    from fleet.inputs.memory import Request
    from fleet.report.drawing import draw
    from fleet.results.result import Result, load
    from fleet.service.exporting import export
    from fleet.settings import Runtime, Settings
    from fleet.studies.balancing.study import balance
    from fleet.studies.comparing import compare
    from fleet.studies.sizing.study import size
    from fleet.studies.sweeping.study import sweep
    from fleet.synthetic.demand import generate
    from specs.errors import InputError
    from specs.roads.roadmap import RoadMap

__all__ = [
    "Client",
    "InputError",
    "Offer",
    "Request",
    "Result",
    "RoadMap",
    "RunError",
    "Runtime",
    "Settings",
    "Verdict",
    "balance",
    "compare",
    "draw",
    "export",
    "generate",
    "load",
    "load_map",
    "route",
    "run",
    "size",
    "sweep",
    "verify",
]

# Imported on first use, so that `fleet --help` stays quick.
_HOMES = {
    "Client": "fleet.api.client",
    "InputError": "specs.errors",
    "Offer": "fleet.api.plugins",
    "Request": "fleet.inputs.memory",
    "Result": "fleet.results.result",
    "RoadMap": "specs.roads.roadmap",
    "RunError": "fleet.errors",
    "Runtime": "fleet.settings",
    "Settings": "fleet.settings",
    "Verdict": "fleet.audit.replay",
    "balance": "fleet.studies.balancing.study",
    "compare": "fleet.studies.comparing",
    "draw": "fleet.report.drawing",
    "export": "fleet.service.exporting",
    "generate": "fleet.synthetic.demand",
    "load": "fleet.results.result",
    "load_map": "fleet.api.mapping",
    "route": "fleet.api.routing",
    "run": "fleet.api.running",
    "size": "fleet.studies.sizing.study",
    "sweep": "fleet.studies.sweeping.study",
    "verify": "fleet.audit.replay",
}

claim_names()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fleet' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
