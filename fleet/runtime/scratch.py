"""A private temporary folder for Unix sockets, whose paths must fit in about 100 bytes."""

import sys
import tempfile

_LONGEST_PARENT = 18  # Ray adds 78 bytes to this


def socket_folder() -> "tempfile.TemporaryDirectory[str]":
    fits = sys.platform == "win32" or len(tempfile.gettempdir()) <= _LONGEST_PARENT
    parent = None if fits else "/tmp"
    return tempfile.TemporaryDirectory(prefix="ray", dir=parent, ignore_cleanup_errors=True)
