"""A host as the relay sees it: numbered exchanges of frames."""

from collections.abc import Sequence
from typing import NamedTuple

from agents.host import Host
from agents.messages import Report, decode, encode


class Reply(NamedTuple):
    frame: bytes
    ends_step: bool  # if so the frame is a report for the relay, and otherwise for all hosts
    digest: int


class Endpoint:
    """A call that seemed to fail may have run, so asking for an exchange again is harmless."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._number = 0
        self._reply = Reply(b"", True, 0)

    def exchange(self, number: int, frames: Sequence[bytes]) -> Reply:
        """Exchanges count from 1."""
        if number == self._number + 1:
            said = self._host.hear([decode(frame) for frame in frames])
            self._reply = Reply(encode(said), isinstance(said, Report), self._host.digest)
            self._number = number
        elif number != self._number:
            raise ValueError(f"exchange {number} came after exchange {self._number}")
        return self._reply
