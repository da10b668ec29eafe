"""Lets a program hear that a kernel is being compiled, without the wait for numba's import."""

from collections.abc import Callable

# Each is called with the name of the kernel's module.
listeners: list[Callable[[str], None]] = []
