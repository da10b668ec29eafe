"""The relay merges what the hosts say, and passes that to every host. It decides nothing."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from agents.hosting.endpoint import Reply
from agents.merging import merged
from agents.messages import StepResult, Tick, decode, encode, expect
from agents.rules import Rules
from fleet.errors import RunError
from fleet.runtime.hosts import Hosts
from fleet.runtime.timing import Timing

Frames = Sequence[bytes]


@dataclass
class Traffic:
    """Messages and bytes count both directions, and every copy that is sent."""

    steps: int = 0
    exchanges: int = 0
    messages: int = 0
    bytes: int = 0

    def count(self, heard: Frames, replies: Sequence[Reply]) -> None:
        self.messages += len(replies) * len(heard) + len(replies)
        self.bytes += len(replies) * sum(map(len, heard)) + sum(len(r.frame) for r in replies)


class Relay:
    def __init__(self, hosts: Hosts, rules: Rules) -> None:
        self.traffic, self.timing = Traffic(), Timing()
        self.longest_decision = 0.0  # the most seconds that a coordinator took to answer
        self.last_assignments = b""
        self._hosts, self._rules = hosts, rules

    def step(self, tick: Tick) -> list[StepResult]:
        """Broadcast the tick, and then whatever the hosts say, until they end the step."""
        traffic, frame = self.traffic, encode(tick)
        traffic.steps += 1
        while True:
            traffic.exchanges += 1
            frames = self._with_assignments(frame) if self._rules.central else [frame]
            with self.timing.waiting():
                replies = self._hosts.exchange(traffic.exchanges, frames)
            if len({(reply.ends_step, reply.digest) for reply in replies}) > 1:
                raise RunError(f"at time {tick.time}, hosts disagree about who won an auction.")
            traffic.count(frames, replies)
            self.timing.add_parallel([reply.cpu_seconds for reply in replies])
            if replies[0].ends_step:
                with self.timing.waiting():
                    self._hosts.end_step()
                return [expect(StepResult, decode(reply.frame)) for reply in replies]
            frame = replies[0].frame
            if len(replies) > 1:
                said = [decode(reply.frame) for reply in replies]
                frame = encode(merged(said, self._rules, tick.in_service))

    def _with_assignments(self, frame: bytes) -> list[bytes]:
        began = time.perf_counter()
        with self.timing.waiting():
            reply = self._hosts.consult(self.traffic.exchanges, [frame])
        self.longest_decision = max(self.longest_decision, time.perf_counter() - began)
        self.traffic.count([frame], [reply])
        self.timing.add_serial(reply.cpu_seconds)
        self.last_assignments = reply.frame or self.last_assignments
        return [frame, reply.frame] if reply.frame else [frame]
