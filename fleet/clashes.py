"""`agents` and `specs` are common names, so a user's own folder may hide one of ours."""

import sys
from contextlib import AbstractContextManager, chdir, nullcontext
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_OURS = ("specs", "agents")
_ROOT = Path(__file__).resolve().parents[1]


def out_of_their_way() -> AbstractContextManager[None]:
    """For `ray.init`, which puts the current folder first on every worker's import path."""
    found = [PathFinder.find_spec(name, [str(Path.cwd())]) for name in (*_OURS, "fleet")]
    # A folder with no __init__.py hides a package only if that is not on the path: if editable.
    editable = str(_ROOT) not in sys.path
    hidden = any(spec and (spec.origin or editable) for spec in found)
    return chdir(_ROOT) if hidden else nullcontext()


def claim_names() -> None:
    """Import our two packages from beside this one.

    A program that could import other code under one of the names is told so. A command just
    goes ahead, as nothing in it wants the other code.
    """
    command = Path(sys.argv[0]).name == "fleet" or sys.orig_argv[1:3] == ["-m", "fleet"]
    for name in _OURS:
        present = sys.modules.get(name)
        found = present.__spec__ if present else PathFinder.find_spec(name)
        origin = found and found.origin and Path(found.origin).resolve()
        if origin and origin.parents[1] == _ROOT and present:
            continue
        if present or (not command and origin and origin.parents[1] != _ROOT):
            raise ImportError(
                f"fairfleet has a package named {name!r}, and {origin or present} has that name "
                "too. Rename it, start Python in another folder, or use the `fleet` command."
            )
        ours = PathFinder.find_spec(name, [str(_ROOT)])
        assert ours and ours.loader
        sys.modules[name] = module_from_spec(ours)
        ours.loader.exec_module(sys.modules[name])
