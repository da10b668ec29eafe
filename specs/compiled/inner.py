"""Compiles inner functions no further than their kernels need.

numba optimises and generates machine code for every function together with all that it calls,
so a deep chain of small functions is compiled again at each level. An inner function is never
called from Python, so it can stay unoptimised LLVM IR until a kernel links it in. This halves
the first run's wait. It leans on numba's internals, which is why numba's version is capped.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnly(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkOnlyCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "inner"), *rest)


def for_kernels(function: Callable[..., Any], forceinline: bool) -> Any:
    compiled = numba.njit(
        function,
        _nrt=False,
        forceinline=forceinline,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        pipeline_class=_LinkOnlyCompiler,
    )
    template_for = compiled.get_call_template

    def widened(args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Compile once for 64-bit integers, not again for each width and each constant."""
        wide = [numba.int64 if isinstance(arg, numba.types.Integer) else arg for arg in args]
        return template_for(tuple(wide), keywords)

    compiled.get_call_template = widened
    return compiled
