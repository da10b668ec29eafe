"""Runs independent jobs as Ray tasks, a CPU each. Ray runs a task again if its worker is lost."""

import gc
import pickle
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any, Protocol, TypeVar

import ray

from agents.hosting.release import Release, check_release, our_release
from fleet.errors import RunError
from fleet.runtime.ray_errors import as_run_errors

T = TypeVar("T")
Fetch = Callable[[str], bytes]

_RETRIES = 3
# Enough wait that an autoscaler sees a need for more nodes.
_QUEUED_PER_CPU = 8


class Job(Protocol):
    @property
    def needs(self) -> tuple[str, ...]:
        """The keys of the large inputs that it may fetch."""


def as_completed(
    work: Callable[[Any, Fetch], T], jobs: Mapping[str, Job], fetch: Fetch
) -> Generator[tuple[str, T | RunError], None, None]:
    """Each job's name and result. An input is sent only to the workers that ask for it."""
    stored = lru_cache(maxsize=8)(lambda key: ray.put(fetch(key)))
    task = ray.remote(num_cpus=1, max_retries=_RETRIES)(_task)
    waiting, running = iter(jobs.items()), dict[Any, str]()
    try:
        while True:
            with as_run_errors():
                room = _QUEUED_PER_CPU * max(1, int(ray.cluster_resources().get("CPU", 1)))
                for name, job in islice(waiting, max(0, room - len(running))):
                    inputs = {key: stored(key) for key in job.needs}
                    running[task.remote(our_release(), pickle.dumps((work, job)), inputs)] = name
                if not running:
                    return
                done = ray.wait(list(running), timeout=1)[0]
            for call in done:
                yield running.pop(call), _result_of(call)
    finally:
        for call in running:
            with suppress(RunError), as_run_errors():
                ray.cancel(call, force=True)


def _task(release: Release, pickled: bytes, inputs: dict[str, Any]) -> Any:
    check_release(release)
    gc.set_threshold(100_000)  # as in the commands
    work, job = pickle.loads(pickled)
    return work(job, lambda key: ray.get(inputs[key]))


def _result_of(call: Any) -> Any:
    try:
        return ray.get(call)
    except ray.exceptions.RayTaskError as error:
        return RunError(f"a worker failed: {error.cause}. Every node needs {our_release()}.")
    except ray.exceptions.RayError as error:
        return RunError(f"its worker was lost {_RETRIES + 1} times ({type(error).__name__}).")
