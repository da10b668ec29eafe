"""The error for a run that fails through no mistake of its caller."""


class RunError(RuntimeError):
    """Ray, a host or the machine failed. The command exits with status 1."""
