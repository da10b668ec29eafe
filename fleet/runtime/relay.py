"""The relay passes every host's frame to every host, unread. It decides nothing."""

import time
from dataclasses import dataclass

from agents.messages import StepResult, Tick, decode, encode
from fleet.errors import RunError
from fleet.runtime.hosts import Hosts


@dataclass
class Traffic:
    """Messages and bytes count both directions, once for each host that gets them."""

    steps: int = 0
    exchanges: int = 0
    messages: int = 0
    bytes: int = 0


class Relay:
    def __init__(self, hosts: Hosts) -> None:
        self.traffic = Traffic()
        self.longest_decision = 0.0  # the most seconds that a coordinator took to answer
        self.last_assignments = b""
        self._hosts = hosts

    def step(self, tick: Tick) -> list[StepResult]:
        """Broadcast the tick, and then whatever the hosts say, until they end the step."""
        traffic, frames = self.traffic, [encode(tick)]
        traffic.steps += 1
        while True:
            traffic.exchanges += 1
            if self._hosts.coordinated:
                frames = self._with_assignments(frames)
            replies = self._hosts.exchange(traffic.exchanges, frames)
            if len({(reply.ends_step, reply.digest) for reply in replies}) > 1:
                raise RunError(
                    f"at time {tick.time}, hosts disagree about who won an auction. "
                    "Do all nodes run the same version of fairfleet?"
                )
            heard, frames = frames, [reply.frame for reply in replies]
            traffic.messages += len(replies) * (len(heard) + 1)
            traffic.bytes += len(replies) * sum(map(len, heard)) + sum(map(len, frames))
            if replies[0].ends_step:
                self._hosts.end_step()
                return [result for result in map(decode, frames) if isinstance(result, StepResult)]

    def _with_assignments(self, frames: list[bytes]) -> list[bytes]:
        began = time.perf_counter()
        assignments = self._hosts.consult(self.traffic.exchanges, frames).frame
        self.longest_decision = max(self.longest_decision, time.perf_counter() - began)
        self.traffic.messages += len(frames) + 1
        self.traffic.bytes += sum(map(len, frames)) + len(assignments)
        self.last_assignments = assignments or self.last_assignments
        return [*frames, assignments] if assignments else frames
