"""Compiles inner functions no further than their kernels need.

numba optimises and generates machine code for every function together with all that it calls,
so a deep chain of small functions is compiled again at each level. An inner function is never
called from Python, so it can stay LLVM IR until a kernel links it in. The same goes for the parts
of numpy that numba compiles for a kernel. This more than halves the first run's wait. It leans on
numba's internals, which is why numba's version is capped.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary, ll

_WRAPPER = "_ZN7cpython"  # how the name of a function begins that Python can call
_OURS = ("_ZN5specs", "_ZN6agents", "_ZN5fleet")


class _Library(JITCodeLibrary):
    """It gets machine code only if Python can call it."""

    _is_callable, _bitcode = False, b""

    @property
    def codegen(self) -> Any:
        has_no_code = self._finalized and not self._is_callable
        return SimpleNamespace(set_env=lambda *_: None) if has_no_code else self._codegen

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER):  # long, and quick enough as it is
                self._is_callable = True
                function.attributes.add("noinline")
                function.attributes.add("optnone")
            elif function.name.startswith(_OURS) and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")  # or it is compiled at each of its calls
        super().add_ir_module(module)

    @classmethod
    def _unserialize(cls, codegen: Any, state: Any) -> Any:
        """From the cache. Its bitcode is slow to parse, and only compiling needs it."""
        name, _, (object_code, bitcode) = state
        library = codegen.create_library(name)
        library._is_callable, library._bitcode = True, bitcode
        library.enable_object_caching()
        library._set_compiled_object(object_code)
        library._finalize_final_module()
        return library

    def _get_module_for_linking(self) -> Any:
        if self._bitcode:
            self._shared_module, self._bitcode = ll.parse_bitcode(self._bitcode), b""
            self._codegen._engine._load_defined_symbols(self._shared_module)
        return super()._get_module_for_linking()

    def _optimize_functions(self, module: Any) -> None:
        """numba sets up its passes anew for each function, also for one that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not (function.is_declaration or function.name.startswith(_WRAPPER)):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        if self._is_callable:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_callable:
            super()._finalize_final_module()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self._bitcode:
            return int(self._codegen._engine.get_function_address(name))
        return int(super().get_pointer_to_function(name)) if self._is_callable else 0


@contextmanager
def linking_only(context: Any) -> Iterator[None]:
    """For the time that a kernel is compiled or loaded, under numba's lock."""
    codegen = context.codegen()
    before, codegen._library_class = codegen._library_class, _Library
    try:
        yield
    finally:
        codegen._library_class = before


def for_kernels(function: Callable[..., Any], forceinline: bool) -> Any:
    compiled = numba.njit(
        function,
        _nrt=False,
        forceinline=forceinline,
        error_model="numpy",
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    template_for = compiled.get_call_template

    def widened(args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """Compile once for 64-bit integers, not again for each width and each constant."""
        wide = [numba.int64 if isinstance(arg, numba.types.Integer) else arg for arg in args]
        return template_for(tuple(wide), keywords)

    compiled.get_call_template = widened
    return compiled
