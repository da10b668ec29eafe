"""Which ways a road runs, by the values that maps have for that."""

import logging
import re
from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from fleet.inputs.numbers import as_id
from fleet.inputs.road_list import RoadList, joined
from specs.errors import InputError, quoted

log = logging.getLogger("fleet")


class Way(Enum):
    FORWARD = "true t yes y 1 forward ft one oneway"
    BACKWARD = "-1 reverse backward tf"
    BOTH = "false f no n 0 both b two twoway reversible alternating"


_BY_VALUE = {value: way for way in Way for value in way.value.split()}


def way_of(oneway: str) -> Way:
    """A road that OSMnx has merged has a list. It is two-way only if all its parts are."""
    words = re.findall(
        r"[^][,'\s]+", as_id(oneway).lower().replace("-way", "way").replace(" way", "way")
    )
    if not set(words) <= _BY_VALUE.keys():
        raise InputError(
            f"{quoted(oneway)} is no direction. Write true, false, or -1 for backwards."
        )
    return next(
        (_BY_VALUE[word] for word in words if _BY_VALUE[word] != Way.BOTH),
        Way.BOTH if words else Way.FORWARD,
    )


def one_way_roads(roads: RoadList, ways: Sequence[Way]) -> RoadList:
    """Where a table lists both directions of a two-way road, each keeps its own time."""
    if ways.count(Way.FORWARD) == len(ways):
        return roads
    backward, both = (np.array([way is each for way in ways]) for each in (Way.BACKWARD, Way.BOTH))
    ends = np.array(roads[:2])
    tails, heads = np.where(backward, ends[::-1], ends)
    there, back = (a.astype(np.int64) << 32 | b for a, b in ((tails, heads), (heads, tails)))
    implied = both & ~np.isin(back, there)
    returns = RoadList(*(each[implied] for each in (heads, tails, *roads[2:])))
    return joined([roads._replace(tails=tails, heads=heads), returns])


class Undirected:
    """The edges of an undirected graph. OSMnx notes a one-way street's ends as `from` and `to`."""

    def __init__(self) -> None:
        self.two_way = self._unknown = 0

    def ends_of(self, tail: str, head: str, edge: Mapping[str, str]) -> list[tuple[str, str]]:
        try:
            way = way_of(edge.get("oneway") or "no")
        except InputError:
            way = Way.BOTH
        ends = as_id(edge.get("from", "")), as_id(edge.get("to", ""))
        if way is not Way.BOTH and set(ends) == {tail, head}:
            return [ends[::-1] if way is Way.BACKWARD else ends]
        self.two_way += 1
        self._unknown += way is not Way.BOTH
        return [(tail, head), (head, tail)]

    def warn(self, where: object) -> None:
        if self._unknown:
            log.warning(
                "%s: %s undirected roads are one-way, but no `from` and `to` say which way. "
                "They run both ways; a directed graph would keep their directions.",
                *(where, f"{self._unknown:,}"),
            )
