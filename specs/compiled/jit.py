"""How hot loops are compiled.

A `kernel` is called from Python, may allocate, and is cached on disk. An `inner` function is
compiled into the kernels that call it. It may not allocate, which spares it numba's reference
counting: with tuples of arrays as arguments, that counting costs more than the work.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, overload, typeof_impl

from specs.compiled.cache import enable_cache
from specs.compiled.inner import for_kernels
from specs.compiled.interpreted import interpreted
from specs.compiled.records import RecordClass, empty_table, new_table

F = TypeVar("F", bound=Callable[..., Any])
_COMPILING = not numba.config.DISABLE_JIT

# numba tests every signed index for being negative. In the hottest loops that shows.
unsigned = cast(Callable[[Any], int], np.uint32 if _COMPILING else int)
# The items of a list must have one type, and `int` leaves 32 bits as they are.
wide = cast(Callable[[Any], int], np.int64 if _COMPILING else int)
# Sums are widened to 64 bits. Narrowed again, twice as many fit one vector instruction.
narrow = cast(Callable[[Any], int], np.int32 if _COMPILING else int)


def kernel(function: F) -> F:
    """Compile `function` on its first call, or load it from the cache."""
    if not _COMPILING:
        return cast(F, interpreted(function))
    compiled = numba.njit(function, no_cfunc_wrapper=True)
    enable_cache(compiled)
    return cast(F, compiled)


def inner(function: F) -> F:
    """Let kernels call `function`."""
    return cast(F, for_kernels(function, forceinline=False)) if _COMPILING else function


def inlined(function: F) -> F:
    """Let kernels call `function`, which is so small that the call would cost more."""
    return cast(F, for_kernels(function, forceinline=True)) if _COMPILING else function


def view(function: F) -> F:
    """Let kernels call `function`, which returns a slice of an array.

    Without reference counting no array can be returned, so numba pastes the body into the caller.
    """
    return cast(F, numba.njit(inline="always")(function))


def wrapping_product(value: int, factor: int, addend: int) -> int:
    """`value * factor + addend`, wrapped to 64 signed bits.

    numba lets LLVM assume that signed arithmetic never overflows, so what a plain product gives
    then depends on how the code around it is optimised.
    """
    return (value * factor + addend + 2**63) % 2**64 - 2**63


@intrinsic  # type: ignore[untyped-decorator]
def _wrapping_product(_: Any, value: Any, factor: Any, addend: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.add(builder.mul(args[0], args[1]), args[2])

    return numba.int64(numba.int64, numba.int64, numba.int64), generate


overload(wrapping_product, inline="always", strict=False)(
    lambda *_: lambda value, factor, addend: _wrapping_product(value, factor, addend)
)
# In a kernel, a record's class stands for its dtype, and so tables can be made there.
typeof_impl.register(RecordClass, lambda kind, _: numba.typeof(kind.DTYPE))
overload(new_table, inline="always", strict=False)(lambda *_: lambda kind, n: np.zeros(n, kind))
overload(empty_table, inline="always", strict=False)(lambda *_: lambda kind, n: np.empty(n, kind))
