"""Clears away a private cluster, also if the command that started it is killed.

Ray's main processes die with their parent, but its agents linger for a minute, and its folder
for good. So a small process waits for our end, and then sweeps up.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def standing_by(home: str) -> Iterator[None]:
    line = [sys.executable, "-P", __file__, home]
    quiet = subprocess.DEVNULL
    apart = None if sys.platform == "win32" else 0
    with subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=quiet, process_group=apart
    ) as watcher:
        try:
            yield
        finally:
            watcher.kill()


def cluster_processes(home: str) -> set[psutil.Process]:
    """Those in our session that use the cluster's folder. Some may have lost their parents."""
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and _shares_our_session(process):
                paths = [*process.cmdline(), *(file.path for file in process.open_files())]
                if any(f"{home}{os.sep}" in path for path in paths):
                    found |= {process, *process.children(recursive=True)}
    return found


def _shares_our_session(process: psutil.Process) -> bool:
    return sys.platform == "win32" or os.getsid(process.pid) == os.getsid(0)


def end(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=3)


if __name__ == "__main__":
    sys.stdin.read()
    end(cluster_processes(sys.argv[1]))
    shutil.rmtree(sys.argv[1], ignore_errors=True)
