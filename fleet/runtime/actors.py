"""Hosts that are Ray actors."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from agents.hosting import socket_transport
from agents.hosting.endpoint import Reply, Role
from fleet.errors import RunError
from fleet.runtime.transport import Transport

T = TypeVar("T")


class ActorHosts:
    """`actors` have started, and go with `roles`. A lost actor raises ActorLost."""

    def __init__(self, actors: Sequence[Transport], roles: Sequence[Role]) -> None:
        self.actors, self.coordinated = list(actors), roles[-1].starts is None
        self.count = len(actors) - self.coordinated
        self.nodes = len({actor.placement.node_id for actor in actors if actor.placement})
        for actor, role in zip(actors, roles, strict=True):
            actor.call("take", role)
        gathered(actors, Transport.result)

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return asked(self.actors[: self.count], number, frames)

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        return asked(self.actors[-1:], number, frames)[0]

    def end_step(self) -> None:
        """A service needs no snapshots, since it has its store."""


def asked(actors: Sequence[Transport], number: int, frames: Sequence[bytes]) -> list[Reply]:
    question = socket_transport.question(number, frames)
    for actor in actors:
        actor.ask(number, frames, question)
    return gathered(actors, Transport.reply)


def gathered(actors: Iterable[Transport], answer: Callable[[Transport], T]) -> list[T]:
    """Hear all of them out, even if one fails, so that no stale answer is left on a line."""
    answers, errors = [], []
    for actor in actors:
        try:
            answers.append(answer(actor))
        except RunError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return answers
