"""A host or the coordinator as the relay sees it: numbered exchanges of frames."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from agents.host import Host
from agents.messages import Message, StepResult, decode, encode
from agents.rules import Rules
from agents.state.restore import StoredState
from agents.state.vehicles import Start
from specs.roads.roadmap import RoadMap
from specs.roads.travel import TravelTimes


class Reply(NamedTuple):
    frame: bytes  # empty if the coordinator has nothing to say
    ends_step: bool  # if so the frame is a result for the relay, and otherwise for all hosts
    digest: int
    cpu_seconds: float  # that it took to hear and to answer


class Member(Protocol):
    @property
    def digest(self) -> int: ...

    def hear(self, messages: Sequence[Message]) -> Message | None: ...


@dataclass(frozen=True)
class Role:
    """What one member of a fleet is to be. The one with no `starts` is the coordinator."""

    rules: Rules
    starts: Sequence[Start] | None = None
    records_shared: bool = False
    stored: StoredState | None = None

    def member(self, roadmap: RoadMap, times: TravelTimes) -> Member:
        if self.starts is not None:
            return Host(roadmap, self.rules, times, self.starts, self.records_shared, self.stored)
        from agents.coordinator.coordinator import Coordinator  # its solvers are slow to import

        return Coordinator(roadmap, self.rules, times, self.stored)


class Endpoint:
    """A call that seemed to fail may have run, so asking for an exchange again is harmless."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self._number = 0
        self._reply = Reply(b"", True, 0, 0)

    def exchange(self, number: int, frames: Sequence[bytes]) -> Reply:
        """Exchanges count from 1."""
        if number == self._number + 1:
            began = time.thread_time()
            said = self.member.hear([decode(frame) for frame in frames])
            frame = encode(said) if said else b""
            ends_step, took = isinstance(said, StepResult), time.thread_time() - began
            self._reply = Reply(frame, ends_step, self.member.digest, took)
            self._number = number
        elif number != self._number:
            raise ValueError(f"exchange {number} came after exchange {self._number}")
        return self._reply
