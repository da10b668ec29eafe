"""Ray's own errors become ours."""

from collections.abc import Iterator
from contextlib import contextmanager

from fleet.errors import RunError


@contextmanager
def as_run_errors() -> Iterator[None]:
    """For calls to Ray, which raises many kinds: its own, gRPC's and Python's."""
    try:
        yield
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"Ray failed: {type(error).__name__}: {error}") from error
