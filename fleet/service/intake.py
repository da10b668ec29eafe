"""Checks what clients send against the map, with the readers of the files."""

import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from pydantic import BaseModel

from fleet.inputs.batch import OneRow
from fleet.inputs.request_fields import RequestReader, requests_of
from fleet.inputs.row import Row, tidied
from fleet.inputs.snapping import Snapper
from fleet.inputs.speeds import whole_seconds
from fleet.inputs.vehicles import Vehicle, node_named
from fleet.inputs.zones import Zones
from fleet.service import limits
from fleet.service.bodies import NewRequest, NewVehicle, RoadUpdate
from fleet.service.limits import Refusal
from fleet.service.roads import Updates
from fleet.service.screening import Arrival
from fleet.settings import Settings
from specs.errors import InputError, quoted
from specs.formula.trial import Trial
from specs.roads.changes import AS_MAPPED
from specs.roads.roadmap import RoadMap


class _Item(Row):
    """An object of a JSON body, as if it were a row of a file."""

    def __init__(self, body: BaseModel, place: str) -> None:
        self._values, self._place = body.__dict__, place
        self.ordinal = zlib.crc32(self.text("id").encode())  # the same id, the same node of a zone

    def text(self, column: str) -> str:
        value = self._values.get(column)
        return "" if value is None else tidied(str(value))

    def required(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise self.error(column, "this is required.")

    def error(self, column: str, cause: object) -> InputError:
        return InputError(f"{self._place}{column}: {cause}")

    def is_decimal(self, mark: str) -> bool:
        return mark == "."

    def id(self) -> str:
        if (name := self.text("id")) in (".", ".."):
            raise self.error("id", f"{quoted(name)} cannot be part of a URL.")
        return name


def _items(body: BaseModel | Sequence[BaseModel]) -> list[_Item]:
    if isinstance(body, BaseModel):
        return [_Item(body, "")]
    return [_Item(each, f"item {at}, ") for at, each in enumerate(body, 1)]


def _road_between(roadmap: RoadMap, tail: int, head: int) -> int | None:
    first = int(roadmap.out.first[tail])
    heads = roadmap.out.far_end[first : roadmap.out.first[tail + 1]].tolist()
    return first + heads.index(head) if head in heads else None


class Intake:
    """Any thread may use it. Only clients with new shapes of formula wait for one another."""

    def __init__(
        self, roadmap: RoadMap, settings: Settings, trial: Trial, zones: Zones | None = None
    ) -> None:
        self._map, self._settings, self._trial = roadmap, settings, trial
        self._reader = RequestReader(roadmap, settings, Snapper(roadmap, settings.snap), zones)
        self._helper = threading.Lock()
        self._queue = threading.Semaphore(limits.FORMULA_CLIENTS)

    def requests(self, body: NewRequest | Sequence[NewRequest]) -> list[Arrival]:
        """They are as yet without a time."""
        found, new_shapes, states = [], 0, 0

        def check(shape: str) -> None:
            nonlocal new_shapes, states
            if self._trial.knows(shape):
                states = self._trial.check(shape)
                return
            if (new_shapes := new_shapes + 1) > limits.NEW_SHAPES:
                raise InputError(f"the limit is {limits.NEW_SHAPES} new shapes of formula a list.")
            with self._turn():
                states = self._trial.check(shape)

        for item in _items(body):
            for column in "pickup_zone", "dropoff_zone":
                if item.text(column) and not self._reader.zones:
                    raise item.error(column, "the service was started without --zones.")
            states = 0
            columns = self._reader.fields(OneRow(item), check).columns
            found.append(Arrival(requests_of([item.id()], [0], columns)[0], states))
        return found

    def vehicles(self, body: NewVehicle | Sequence[NewVehicle]) -> list[Vehicle]:
        found = []
        for item in _items(body):
            if item.text("start") and item.text("node"):
                raise item.error("start", "this is another name for node; give one of them.")
            node = item.parsed(
                "start" if item.text("start") else "node", partial(node_named, roadmap=self._map)
            )
            found.append(Vehicle(item.id(), node, int(item.text("seats") or self._settings.seats)))
        return found

    def roads(self, body: Sequence[RoadUpdate]) -> Updates:
        """Of two items that say the same kind of thing of one road, the later counts."""
        updates = Updates()
        for at, item in enumerate(body, 1):
            if ("seconds" in item.model_fields_set) == (item.closed is not None):
                both = ", not both" * (item.closed is not None)
                raise InputError(f"item {at}: give seconds or closed{both}.")
            road = self._road(item, f"item {at}")
            if item.closed is not None:
                updates.closed[road] = item.closed
            else:
                updates.seconds[road] = whole_seconds(item.seconds) if item.seconds else AS_MAPPED
        return updates

    def _road(self, item: RoadUpdate, place: str) -> int:
        ends = []
        for field, name in ("from", item.tail), ("to", item.head):
            try:
                ends.append(node_named(tidied(name), self._map))
            except InputError as error:
                raise InputError(f"{place}, {field}: {error}") from None
        tail, head = ends
        if (road := _road_between(self._map, tail, head)) is None:
            cause = f"no road leads from {quoted(item.tail)} to {quoted(item.head)}."
            is_one_way = _road_between(self._map, head, tail) is not None
            raise InputError(f"{place}: {cause}" + " There is one the other way." * is_one_way)
        return road

    @contextmanager
    def _turn(self) -> Iterator[None]:
        if not self._queue.acquire(blocking=False):
            raise Refusal(
                429, f"the limit is {limits.FORMULA_CLIENTS} clients with new formulas at a time."
            )
        try:
            with self._helper:
                yield
        finally:
            self._queue.release()
