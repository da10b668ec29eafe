"""Ray runs this to set up a worker of a private cluster. It has fork_server.py start the worker.

If that cannot, or if the worker needs an environment of its own, Ray's usual set-up follows.
"""

import json
import os
import socket
import sys
from contextlib import suppress

VARIABLE = "FLEET_FORK_SERVER"  # holds the server's socket, and Ray's own script


def _is_forked(path: str, arguments: list[str]) -> bool:
    with suppress(OSError), socket.socket(socket.AF_UNIX) as server:
        server.connect(path)
        socket.send_fds(server, [b"!"], [0, 1, 2])
        folder = os.getcwd()  # noqa: PTH109 (pathlib would double the time of this script)
        server.sendall(json.dumps([arguments, dict(os.environ), folder]).encode() + b"\n")
        return bool(server.recv(1))
    return False


if __name__ == "__main__":
    path, usual_set_up = json.loads(os.environ[VARIABLE])
    arguments = [each for each in sys.argv[1:] if each != "--language=PYTHON"]
    is_plain = not any(
        each.startswith(("--language", "--serialized-runtime")) for each in arguments
    )
    if not (is_plain and _is_forked(path, arguments)):
        os.execv(sys.executable, [sys.executable, usual_set_up, *sys.argv[1:]])
