"""Where compiled kernels are kept.

numba notices a change only to a kernel's own file. But a kernel also holds the inner functions and
the constants of other modules, as they were when it was compiled. So its folder is named after
every module of ours that its own can reach by imports, and after numba's switches.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from specs.compiled.inner import linking_only
from specs.compiled.progress import listeners

ROOT = Path(__file__).resolve().parents[2]
_CACHE_VARIABLE = "FLEET_CACHE"
# numba reads these from the environment. They change the machine code, but not its own key.
_SWITCHES = ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
# Parsing every file would add a tenth of a second to each start. ruff bans relative imports.
_IMPORT = re.compile(rb"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


def enable_cache(dispatcher: Any) -> None:
    """Keep a kernel's machine code on disk. Of the processes that want it, only one compiles it."""
    dispatcher._cache = kept = _KernelCache(dispatcher.py_func)
    load_or_compile, compile_anew = dispatcher.compile, dispatcher._compiler.compile

    def compile_once(signature: Any) -> Any:
        with global_compiler_lock, kept.locks:
            return load_or_compile(signature)

    def compile_leanly(*signature: Any) -> Any:
        for listener in listeners:
            listener(dispatcher.py_func.__module__)
        with linking_only(dispatcher.targetctx):
            return compile_anew(*signature)

    dispatcher.compile, dispatcher._compiler.compile = compile_once, compile_leanly


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.locks, folder = ExitStack(), cache_folder(function.__code__.co_filename)
        self._lock_file = folder / f"{function.__name__}.lock"
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = users_folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own imports its whole compiler, and scipy. The code needs only its allocator."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors(), linking_only(context):
            return self._load_overload(signature, context) or self._wait_for(signature, context)

    def _wait_for(self, signature: Any, context: Any) -> Any:
        """Another process may be compiling it. If not, keep the others waiting while we do."""
        from filelock import FileLock

        with suppress(OSError):  # without the lock, the work is merely done twice
            self.locks.enter_context(FileLock(self._lock_file))
        return self._load_overload(signature, context)


@cache
def cache_root() -> Path:
    """The first folder that can hold compiled kernels: `FLEET_CACHE`, ours, or the user's."""
    folders = [ROOT / "specs" / "__pycache__"]
    if chosen := os.environ.get(_CACHE_VARIABLE):
        folders.insert(0, Path(chosen))
    with suppress(RuntimeError):  # a container's user may have no home
        folders += [Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fairfleet")]
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return Path(tempfile.mkdtemp(prefix="fairfleet-"))


@cache
def cache_folder(file: str) -> Path:
    """The folder for the kernels that `file` defines."""
    digest = hashlib.sha256(repr([getattr(config, name) for name in _SWITCHES]).encode())
    for source_digest in sorted(_read(path)[0] for path in sources_of(Path(file))):
        digest.update(source_digest)
    return cache_root() / "kernels" / digest.hexdigest()[:12]


def sources_of(file: Path) -> set[Path]:
    """The file, and all of ours that it imports, however indirectly."""
    found, unread = {file}, [file]
    while unread:
        new = _read(unread.pop())[1] - found
        found |= new
        unread += new
    return found


@cache
def _read(file: Path) -> tuple[bytes, frozenset[Path]]:
    """The file's digest, and the files that it imports."""
    source, modules = file.read_bytes(), set()
    for package, listed in _IMPORT.findall(source):
        for name in re.findall(rb"[\w.]+", listed):
            modules |= {package, package + b"." + name} if package else {name}
    return hashlib.sha256(source).digest(), frozenset(filter(None, map(_file_of, modules)))


@cache
def _file_of(module: bytes) -> Path | None:
    parent, _, name = module.rpartition(b".")
    if parent and not ((home := _file_of(parent)) and home.name == "__init__.py"):
        return None
    path = ROOT.joinpath(*parent.decode().split("."), name.decode())
    return next(filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py"))), None)
