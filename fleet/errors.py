"""The errors for a run that fails through no mistake of its caller."""


class RunError(RuntimeError):
    """Ray, a host or the machine failed. The command exits with status 1."""

    ids: tuple[object, ...] = ()  # of the requests that a client was submitting, in their order


class ActorLost(RunError):
    """An actor died or hangs. Another can take its place."""

    at_start = ""  # why it could not start, if its node is at fault
