"""Forks a private cluster's Ray workers from one process that has done their imports.

A worker would otherwise spend two seconds on importing Ray and numba and on loading kernels, and
keep its own copy of them all. Ray runs fork_client.py in place of each worker, and that asks here.
"""

import gc
import json
import os
import pickle
import runpy
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path


@contextmanager
def forking(path: str, pickled_rules: bytes) -> Iterator[None]:
    """Clients can connect to `path` at once, and wait until the kernels for the rules are there."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(path)
        listener.listen(socket.SOMAXCONN)
        server = subprocess.Popen(
            [sys.executable, "-P", __file__, str(listener.fileno()), path],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            process_group=0,
        )
    with server:
        try:
            assert server.stdin
            os.write(server.stdin.fileno(), pickled_rules)
            yield
        finally:
            server.kill()


def _serve(listener: socket.socket) -> tuple[list[str], dict[str, str], str]:
    """Returns only in a child, with its client's arguments, environment and folder."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that children leave no zombies
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:  # until the driver ends
        with listener.accept()[0] as client:
            if os.fork():
                continue
            listener.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            os.setpgid(0, 0)  # Ray ends a worker's whole group
            for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
                os.dup2(stream, number)
                os.close(stream)
            with client.makefile() as text:
                arguments, environment, folder = json.loads(text.readline())
            client.sendall(b"!")
            return arguments, environment, folder
    sys.exit()


if __name__ == "__main__":
    gc.disable()
    if (root := str(Path(__file__).parents[2])) not in sys.path:
        sys.path.insert(0, root)  # ahead of any other copy that is installed
    import_module("ray.dag")  # Ray itself imports this late, in every actor
    import_module("agents.actor").precompile(pickle.load(sys.stdin.buffer), with_coordinator=False)
    import_module("agents.hosting.release").our_release()  # the files may change later
    gc.freeze()  # or a child's collections would copy every page
    gc.enable()
    sys.argv, environment, folder = _serve(socket.socket(fileno=int(sys.argv[1])))
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    runpy.run_path(sys.argv[0], run_name="__main__")
