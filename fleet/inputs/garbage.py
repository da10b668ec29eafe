"""Keeps the garbage collector from slowing down the reading of a large file."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_gc() -> Iterator[None]:
    """Millions of new tuples, none of them garbage, would be searched again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes them old, and so seldom searched
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
