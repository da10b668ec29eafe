"""Hosts that are Ray actors."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from agents.hosting import socket_transport as hotline
from agents.hosting.endpoint import Reply, Role
from fleet.errors import RunError
from fleet.runtime.transport import Post

T = TypeVar("T")


class ActorHosts:
    """`posts` have started, and go with `roles`. A lost actor raises ActorLost."""

    def __init__(self, posts: Sequence[Post], roles: Sequence[Role]) -> None:
        self.posts, self.coordinated = list(posts), roles[-1].starts is None
        self.count = len(posts) - self.coordinated
        self.nodes = len({post.placement.node_id for post in posts if post.placement})
        for post, role in zip(posts, roles, strict=True):
            post.call("take", role)
        gathered(posts, Post.result)

    def exchange(self, number: int, frames: Sequence[bytes]) -> list[Reply]:
        return asked(self.posts[: self.count], number, frames)

    def consult(self, number: int, frames: Sequence[bytes]) -> Reply:
        return asked(self.posts[-1:], number, frames)[0]

    def rest(self) -> None:
        """A service needs no snapshots, since it has its store."""


def asked(posts: Sequence[Post], number: int, frames: Sequence[bytes]) -> list[Reply]:
    question = hotline.question(number, frames)
    for post in posts:
        post.ask(number, frames, question)
    return gathered(posts, Post.reply)


def gathered(posts: Iterable[Post], answer: Callable[[Post], T]) -> list[T]:
    """Hear all of them out, even if one fails, so that no stale answer is left on a line."""
    answers, errors = [], []
    for post in posts:
        try:
            answers.append(answer(post))
        except RunError as error:
            errors.append(error)
    if errors:
        raise errors[0]
    return answers
