"""An exchange with an actor, as bytes. A socket and a Ray call carry the same."""

import traceback
from collections.abc import Callable, Sequence

import msgpack

from agents.hosting.endpoint import Reply

# Ray sends an argument or a result of over 100 kB through its object store, which for a few
# hundred kB takes twice as long as to send it in pieces.
_PIECE_BYTES, _MOST_PIECES = 96_000, 16


def question(number: int, frames: Sequence[bytes]) -> bytes:
    packed: bytes = msgpack.packb([number, frames])
    return packed


def answer(exchange: Callable[[int, Sequence[bytes]], Reply], asked: bytes) -> bytes:
    try:
        packed: bytes = msgpack.packb(exchange(*msgpack.unpackb(asked)))
    except Exception:  # whatever it was, the relay must hear of it
        packed = msgpack.packb(traceback.format_exc())
    return packed


def reply(answered: bytes) -> Reply:
    """Raises RuntimeError if the host failed."""
    fields = msgpack.unpackb(answered)
    if isinstance(fields, str):
        raise RuntimeError(fields)
    return Reply(*fields)


def count_pieces(size: float) -> int:
    count = int(size // _PIECE_BYTES) + 1
    return count if count <= _MOST_PIECES else 1


def pieces_of(whole: bytes, count: int) -> list[bytes]:
    size = -(-len(whole) // count)
    return [whole[at * size : (at + 1) * size] for at in range(count)]
