"""Finds a user's bid cost or policy by `module:name`, or by `path/to/file.py:name`."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

from specs.errors import InputError, did_you_mean, quoted


def is_plugin_name(value: object) -> bool:
    return isinstance(value, str) and ":" in value


def beside(text: str, folder: Path) -> str:
    """The same plug-in, named so that it is found from anywhere, if its file is in `folder`."""
    module, _, name = text.rpartition(":")
    file = folder / (module if module.endswith(".py") else f"{module}.py")
    return f"{file}:{name}" if module and file.is_file() else text


def load_plugin(flag: str, text: str) -> Callable[..., Any]:
    """A module is sought in the current folder first. A class is given no arguments."""
    where, _, name = text.rpartition(":")
    if not where or not name:
        raise InputError(f"{flag} must look like module:name, not {quoted(text)}.")
    file = Path(where).resolve() if where.endswith(".py") else None
    sys.path.insert(0, folder := str(file.parent if file else Path.cwd()))
    try:
        importlib.invalidate_caches()
        module = importlib.import_module(file.stem if file else where)
    except Exception as error:  # it is the user's code
        raise InputError(
            f"{flag} {text}: cannot import it ({type(error).__name__}: {error})."
        ) from None
    finally:
        sys.path.remove(folder)
    if file and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise InputError(f"{flag} {text}: another module is called {file.stem}. Rename the file.")
    try:
        found = reduce(getattr, name.split("."), module)
    except AttributeError:
        hint = did_you_mean(name, vars(module))
        raise InputError(f"{flag} {text}: the module has no {quoted(name)}.{hint}") from None
    try:
        plugin = found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(
            f"{flag} {text}: cannot make one ({type(error).__name__}: {error})."
        ) from None
    if not callable(plugin):
        raise InputError(f"{flag} {text}: this is no function, nor a class with __call__.")
    return plugin
