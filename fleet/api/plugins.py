"""A researcher's own bid cost or policy, and what it is shown."""

import inspect
import json
import math
import pickle
import re
import sys
import sysconfig
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property, lru_cache
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from fleet.inputs.memory import Request
from specs.errors import InputError, quoted
from specs.request import Request as Checked

if TYPE_CHECKING:
    from agents.messages import Offer as OfferRow
    from agents.messages import Tick
    from specs.compiled.records import Table
    from specs.roads.roadmap import Longs

MAX_COST = 10**9
_LIBRARIES = "stdlib", "purelib", "platlib"


class Offer(NamedTuple):
    """A vehicle can serve a request, and still keep every promise that it has made."""

    request: Request
    vehicle: str
    cost: int  # seconds: the rise in the sum of its completion times, plus the added driving
    earnings: int  # the vehicle's fare seconds so far
    direct_seconds: int  # of the request
    time: int  # now


BidCost = Callable[[Offer], float]
Policy = Callable[[list[Offer]], Iterable[Offer]]


def name_of(plugin: object) -> str:
    name = getattr(plugin, "func", plugin)
    return str(getattr(name, "__name__", type(name).__name__)).strip("<>")


class _Bound:
    """Turns the hosts' numbers into requests and ids for the function. It travels to actors.

    A run knows them all at its start. A service sends `labels` with each tick.
    """

    def __init__(
        self, function: Callable[..., Any], requests: Any = (), vehicles: Any = ()
    ) -> None:
        self._given, self._packed = function, b""
        self._requests, self._vehicles = requests, vehicles

    def __reduce__(self) -> tuple[Any, ...]:
        function = self._packed or packed(self._function, [self._function])
        return _unpacked, (type(self), function, self._names)

    @property
    def _function(self) -> Callable[..., Any]:
        """Unpacked at its first call, where a missing module is an error and not a lost actor."""
        if self._packed:
            self._given, self._packed = pickle.loads(self._packed), b""
        return self._given

    @cached_property
    def _names(self) -> bytes:
        return pickle.dumps((self._requests, self._vehicles))

    def _shown(self, offers: "Table[OfferRow]", direct: "Longs", tick: "Tick") -> list[Offer]:
        rows = offers[["request", "vehicle", "cost", "earnings"]].tolist()
        known, ids = _unlabelled(tick.labels) if tick.labels else (self._requests, self._vehicles)
        requests = {number: public(known[number]) for number in {row[0] for row in rows}}
        return [
            Offer(requests[request], ids[vehicle], cost, earnings, seconds, tick.time)
            for (request, vehicle, cost, earnings), seconds in zip(
                rows, direct.tolist(), strict=True
            )
        ]


def labels_for(requests: Iterable[tuple[int, Checked]], ids: Iterable[tuple[int, str]]) -> str:
    """For a tick: the requests that may get offers, and the vehicles, each with its number."""
    return json.dumps([list(requests), list(ids)])


@lru_cache(maxsize=1)
def _unlabelled(labels: str) -> tuple[dict[int, Checked], dict[int, str]]:
    requests, ids = json.loads(labels)
    return {number: Checked(*fields) for number, fields in requests}, dict(ids)


def public(request: Checked) -> Request:
    values = {name: getattr(request, name) for name in Request.__annotations__}
    return Request(**{name: None if value == "" else value for name, value in values.items()})  # type: ignore[arg-type]


def packed(holder: object, plugins: Sequence[Any]) -> bytes:
    """With the code of its plug-ins, unless that is installed: an actor may not find its file."""
    import cloudpickle  # pickle itself refuses a lambda, or a notebook's function

    with ExitStack() as stack:
        for module in (module for plugin in plugins for module in loose_modules(plugin)):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(holder))
        except (TypeError, pickle.PicklingError) as error:
            names = " or ".join(map(name_of, plugins))
            raise InputError(
                f'{names} cannot be sent to actors ({error}). Try Runtime("local").'
            ) from None


def loose_modules(plugin: Any) -> list[ModuleType]:
    """Unless it is installed: its module, and all those beside it that it imports."""
    module = inspect.getmodule(getattr(plugin, "func", plugin))
    file, libraries = getattr(module, "__file__", None), map(sysconfig.get_path, _LIBRARIES)
    if not module or not file or any(map(Path(file).is_relative_to, libraries)):
        return []
    found = [module]
    for each in found:
        with suppress(OSError):  # a notebook's cell has no file
            lines = re.findall(
                rb"(?m)^(?:from|import) +([^#\n]*)", Path(str(each.__file__)).read_bytes()
            )
            for name in re.findall(r"\w+", b" ".join(lines).decode(errors="replace")):
                other = sys.modules.get(name)
                is_beside = Path(getattr(other, "__file__", None) or "") == Path(file).with_name(
                    f"{name}.py"
                )
                if other and is_beside and other not in found:
                    found.append(other)
    return found


def _unpacked(kind: type[_Bound], function: bytes, names: bytes) -> _Bound:
    bound = kind(callable, *pickle.loads(names))
    vars(bound).update(_packed=function, _names=names)
    return bound


class Pricer(_Bound):
    def __call__(self, offers: "Table[OfferRow]", direct: "Longs", tick: "Tick") -> list[int]:
        """The cost of each offer."""
        costs = list(map(self._function, self._shown(offers, direct, tick)))
        for cost in costs:
            if not isinstance(cost, Real) or not 0 <= float(cost) <= MAX_COST:
                raise InputError(
                    f"the bid cost {name_of(self._function)} returned {cost!r}; "
                    f"a number of seconds from 0 to {MAX_COST:,} is needed."
                )
        return [math.floor(cost + 0.5) for cost in costs]


class Chooser(_Bound):
    def __call__(self, offers: "Table[OfferRow]", direct: "Longs", tick: "Tick") -> list[int]:
        """The rows of the offers that are accepted."""
        shown, who = self._shown(offers, direct, tick), f"the policy {name_of(self._function)}"
        row_of = {(offer.request.id, offer.vehicle): row for row, offer in enumerate(shown)}
        answer = self._function(shown)
        if not isinstance(answer, Iterable):
            raise InputError(f"{who} returned {answer!r}; the offers to accept are needed.")
        pairs = []
        for offer in answer:
            if not isinstance(offer, Offer) or (offer.request.id, offer.vehicle) not in row_of:
                raise InputError(f"{who} accepted {offer!r}, which is none of this batch's offers.")
            pairs.append((offer.request.id, offer.vehicle))
        for kind, names in zip(("request", "vehicle"), zip(*pairs, strict=True), strict=False):
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f"{who} accepted {count} offers of {kind} {quoted(name)} at once.")
        return [row_of[pair] for pair in pairs]
