"""Records: rows of numbers that kernels read by attribute, and whose fields mypy checks.

    class Move(Record):
        depart: int
        road: Int32

A `Table[Move]` is a plain numpy array of `Move.DTYPE`. Outside kernels, read whole columns, as in
`moves["depart"]`: the rows of a table that a kernel has returned have no attributes there.
"""

import inspect
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

Int32 = Annotated[int, "<i4"]
UInt32 = Annotated[int, "<u4"]
_FORMATS = {int: "<i8", Int32: "<i4", UInt32: "<u4", float: "<f8", bool: "?"}

# mypy must not see numpy's own attributes, or a misspelt field could pass for one of them.
if TYPE_CHECKING:
    _Row = object
else:
    _Row = np.void


class RecordClass(type):
    """The class of `Move` itself, by which numba knows it as a dtype."""


class Record(_Row, metaclass=RecordClass):
    """A subclass has the fields of its parent, and then those that it annotates."""

    DTYPE: ClassVar[np.dtype[np.void]]
    _fields: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls, packed: bool = False) -> None:
        """A `packed` record has no padding, as a stored format may require."""
        cls._fields = dict(cls._fields)
        for name, kind in inspect.get_annotations(cls).items():
            if kind not in _FORMATS:
                raise TypeError(f"{cls.__name__}.{name} must be int, Int32, UInt32, float or bool")
            cls._fields[name] = _FORMATS[kind]
            setattr(cls, name, _field(name))
        layout = np.dtype(list(cls._fields.items()), align=not packed)
        cls.DTYPE = np.dtype((cls, layout))


def _field(name: str) -> property:
    return property(lambda row: row[name].item(), lambda row, value: row.__setitem__(name, value))


R = TypeVar("R", bound=Record)
_Rows = slice | NDArray[Any] | list[int] | list[str]
_Cells = tuple[NDArray[Any], NDArray[Any]]


class Table(Protocol[R]):
    """A one-dimensional array of records."""

    @property
    def dtype(self) -> np.dtype[np.void]: ...
    @property
    def data(self) -> memoryview: ...
    @overload
    def __getitem__(self, index: int, /) -> R: ...
    @overload
    def __getitem__(self, index: _Rows, /) -> "Table[R]": ...
    @overload
    def __getitem__(self, index: str, /) -> NDArray[Any]: ...
    @overload
    def __setitem__(self, index: int, value: R, /) -> None: ...
    @overload
    def __setitem__(self, index: _Rows | str, value: object, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[R]: ...
    def compress(self, kept: NDArray[Any], /) -> "Table[R]": ...
    def take(self, rows: NDArray[Any], /) -> "Table[R]": ...
    def copy(self) -> "Table[R]": ...
    def tobytes(self) -> bytes: ...
    def tolist(self) -> list[tuple[Any, ...]]: ...


class Grid(Protocol[R]):
    """A two-dimensional array of records."""

    @overload
    def __getitem__(self, index: tuple[int, int], /) -> R: ...
    @overload
    def __getitem__(self, index: int | tuple[int, slice] | _Cells, /) -> Table[R]: ...
    @overload
    def __getitem__(self, index: _Rows, /) -> "Grid[R]": ...
    @overload
    def __getitem__(self, index: str, /) -> NDArray[Any]: ...
    def __setitem__(self, index: object, value: object, /) -> None: ...


def new_table(kind: type[R], count: int) -> Table[R]:
    """All fields are 0. Kernels may call this too."""
    return cast(Table[R], np.zeros(count, kind.DTYPE))


def empty_table(kind: type[R], count: int) -> Table[R]:
    """The same, but the fields hold anything. Pages that are never written cost no memory."""
    return cast(Table[R], np.empty(count, kind.DTYPE))


def new_record(kind: type[R]) -> R:
    return new_table(kind, 1)[0]


def new_grid(kind: type[R], rows: int, columns: int) -> Grid[R]:
    return cast(Grid[R], np.zeros((rows, columns), kind.DTYPE))


def as_table(kind: type[R], rows: Iterable[tuple[Any, ...]]) -> Table[R]:
    return cast(Table[R], np.array(list(rows), kind.DTYPE))


def from_bytes(kind: type[R], parts: Iterable[bytes | memoryview]) -> Table[R]:
    return cast(Table[R], np.frombuffer(bytearray().join(parts), kind.DTYPE))


def joined(tables: Sequence[Table[R]]) -> Table[R]:
    """Tables of one type, end to end. numpy's own `concatenate` is slow on records."""
    cells = bytearray().join([table.data for table in tables if len(table)])
    return cast(Table[R], np.frombuffer(cells, tables[0].dtype))
