"""Teaches numba to take a `Bundle`: as a pointer to a struct that Python has filled in."""

from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, register_model, unbox

_known: dict[tuple[Any, ...], Any] = {}


class BundleType(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, types.Type], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.name, self.members


def bundle_type(name: str, members: list[tuple[str, Any]]) -> BundleType:
    return BundleType(name, tuple((field, _type_of(value)) for field, value in members))


def _type_of(value: Any) -> Any:
    """numba works out a record's type afresh each time, which takes as long as a short run."""
    if not isinstance(value, np.ndarray | np.void):
        return numba.typeof(value)
    key = type(value), value.dtype, value.ndim, value.flags.writeable, value.flags.aligned
    if key not in _known:
        _known[key] = numba.typeof(value)
    return _known[key]


register_model(BundleType)(models.OpaqueModel)


@unbox(BundleType)
def _unbox(_: BundleType, bundle: Any, unboxer: Any) -> NativeValue:
    address = unboxer.pyapi.object_getattr_string(bundle, "_address")
    pointer = unboxer.pyapi.long_as_voidptr(address)
    unboxer.pyapi.decref(address)
    return NativeValue(pointer, is_error=unboxer.pyapi.c_api_error())


@infer_getattr
class _Members(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> types.Type | None:
        return dict(bundle.members).get(name)


@lower_getattr_generic(BundleType)
def _load(context: Any, builder: Any, bundle: BundleType, pointer: Any, name: str) -> Any:
    names, kinds = zip(*bundle.members, strict=True)
    layout = context.get_value_type(numba.types.Tuple(kinds))
    struct = builder.bitcast(pointer, layout.as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, struct, 0, names.index(name)))
    # Bundles are frozen, so the load may be moved out of a loop.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value
