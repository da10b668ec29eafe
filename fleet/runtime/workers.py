"""What a fleet needs of a runtime: links to workers, and a pool that keeps them up."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from agents.hosting.endpoint import Reply
from fleet.errors import RunError

T = TypeVar("T")


class Placement(NamedTuple):
    pid: int
    node: str
    node_id: str


class Link(Protocol):
    """To one `Worker`. An answer raises ActorLost if that has died or hangs."""

    placement: Placement | None  # once it has started

    def call(self, method: str, *args: Any) -> None:
        """`result` has the answer."""

    def result(self) -> Any: ...

    def ask(self, number: int, frames: Sequence[bytes]) -> None:
        """The same for an exchange, which may have a quicker way. `reply` has the answer."""

    def reply(self) -> Reply: ...


class Workers(NamedTuple):
    hosts: list[Link]
    coordinator: Link | None

    @property
    def links(self) -> list[Link]:
        return [*self.hosts, *filter(None, [self.coordinator])]


class Pool(Protocol):
    """Keeps up the workers, as their number changes and as they fail."""

    lost: int  # how many so far

    def resize(self, actors: int | None, vehicles: int) -> Workers | None:
        """Move towards the wanted number, without waiting. Returns those that should work now."""

    def dismiss_the_rest(self) -> None:
        """Those that `resize` has left out stay until this, so that they can hand over."""


def asked(links: Sequence[Link], number: int, frames: Sequence[bytes]) -> list[Reply]:
    for link in links:
        link.ask(number, frames)
    return _gathered(link.reply for link in links)


def called(method: str, arguments: Mapping[Link, Sequence[Any]]) -> list[Any]:
    """They all work at once."""
    for link, own in arguments.items():
        link.call(method, *own)
    return _gathered(link.result for link in arguments)


def _gathered(answers: Iterable[Callable[[], T]]) -> list[T]:
    """Hear all of them out, even if one fails, so that no stale answer is left on a line."""
    heard, errors = [], []
    for answer in answers:
        try:
            heard.append(answer())
        except RunError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return heard
