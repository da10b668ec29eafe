"""What a central policy is. To add one, write its class and list it in `rules.POLICIES`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol, TypeVar

from agents.rules import Rules

Question = TypeVar("Question", contravariant=True)
Memory = dict[str, Any]


@dataclass(frozen=True)
class Decision:
    """`routes` has the requests that each vehicle is to serve, in order, all by their numbers."""

    routes: Mapping[int, list[int]]
    log: dict[str, Any] = field(default_factory=dict)  # for the run folder's rounds.jsonl


class Policy(Protocol[Question]):
    """Is asked about a `Batch` or a `Round`, as the rules' `procedure` says.

    All that it needs to remember goes in `memory`, as JSON values: a service stores that.
    """

    def __init__(self, rules: Rules, memory: Memory) -> None: ...

    def decide(self, question: Question, /) -> Decision: ...


def policy_of(rules: Rules, memory: Memory) -> Policy[Any]:
    """Imported by name, so that only a coordinator that needs a solver pays for it."""
    module, _, name = rules.central.rpartition(".")
    policy: Policy[Any] = getattr(import_module(module), name)(rules, memory)
    return policy
