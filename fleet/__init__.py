"""fairfleet's Python API. What is not exported here is internal, and may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fleet.audit.replay import Verdict, verify
    from fleet.balancing.study import balance
    from fleet.client import Client
    from fleet.comparing import compare
    from fleet.errors import RunError
    from fleet.routing import route
    from fleet.running import run
    from fleet.service.exporting import export
    from fleet.settings import Runtime, Settings
    from fleet.sizing.study import size
    from fleet.synthetic.demand import generate
    from specs.errors import InputError

__all__ = [
    "Client",
    "InputError",
    "RunError",
    "Runtime",
    "Settings",
    "Verdict",
    "balance",
    "compare",
    "export",
    "generate",
    "route",
    "run",
    "size",
    "verify",
]

# Imported on first use, so that `fleet --help` stays quick.
_HOMES = {
    "Client": "fleet.client",
    "InputError": "specs.errors",
    "RunError": "fleet.errors",
    "Runtime": "fleet.settings",
    "Settings": "fleet.settings",
    "Verdict": "fleet.audit.replay",
    "balance": "fleet.balancing.study",
    "compare": "fleet.comparing",
    "export": "fleet.service.exporting",
    "generate": "fleet.synthetic.demand",
    "route": "fleet.routing",
    "run": "fleet.running",
    "size": "fleet.sizing.study",
    "verify": "fleet.audit.replay",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fleet' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
