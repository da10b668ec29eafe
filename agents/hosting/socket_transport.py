"""Exchanges over a Unix socket, between the relay and an actor on the same machine.

A Ray call takes longer than most exchanges' work. The socket is in a folder that only its owner
can enter, and carries the same frames. Actors on other machines get Ray calls.
"""

import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection

import msgpack

from agents.hosting.endpoint import Reply


def question(number: int, frames: Sequence[bytes]) -> bytes:
    packed: bytes = msgpack.packb([number, frames])
    return packed


def answer(socket: Connection, exchange: Callable[[int, Sequence[bytes]], object]) -> None:
    """Answer questions until the relay hangs up."""
    with socket, suppress(EOFError, OSError):
        while True:
            number, frames = msgpack.unpackb(socket.recv_bytes())
            try:
                socket.send_bytes(msgpack.packb(exchange(number, frames)))
            except Exception:  # whatever it was, the relay must hear of it
                socket.send_bytes(msgpack.packb(traceback.format_exc()))


def reply(socket: Connection) -> Reply:
    """Raises RuntimeError if the host failed, and EOFError or OSError if its process has gone."""
    answered = msgpack.unpackb(socket.recv_bytes())
    if isinstance(answered, str):
        raise RuntimeError(answered)
    return Reply(*answered)
