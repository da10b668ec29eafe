"""Works out the time of an OpenStreetMap road from whatever it is tagged with."""

import math
import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from specs.errors import InputError
from specs.roads.roadmap import MAX_ROAD_SECONDS, Floats, Ints

TIME_TAGS = {"travel_time", "length", "speed_kph", "maxspeed", "highway"}
EDGE_TAGS = {*TIME_TAGS, "metres", "oneway", "from", "to"}
# For a road with no usable speed limit. A link has its road's class.
CLASS_KPH = {
    "motorway": 100,
    "trunk": 80,
    "primary": 50,
    "secondary": 45,
    "tertiary": 40,
    "unclassified": 30,
    "residential": 30,
    "service": 20,
    "track": 15,
    "cycleway": 15,
    "living_street": 10,
    "pedestrian": 5,
    "footway": 5,
    "path": 5,
    "steps": 2,
}
OTHER_KPH = 30
# A limit may name a country's kind of road. These are the usual values, and those that differ.
_KIND_KPH = {
    "walk": 5,
    "living_street": 10,
    "bicycle_road": 30,
    "cyclestreet": 30,
    "urban": 50,
    "rural": 90,
    "trunk": 110,
    "motorway": 130,
    "nsl_restricted": 48.28,
    "nsl_single": 96.56,
    "nsl_dual": 112.65,
}
_COUNTRY_KPH: dict[str, dict[float, str]] = {
    "living_street": {7: "de", 20: "be bg by cz es hu ru sk tr ua"},
    "urban": {30: "be-bru ph", 40: "ar", 60: "by ru", 70: "uz"},
    "rural": {70: "be-bru be-vlg se", 80: "ch dk fi fr nl no ph rs", 100: "at de uz", 110: "ar"},
    "trunk": {90: "es sk", 100: "at ch fi nl pt ro rs", 120: "be bg"},
    "motorway": {110: "by ru se uz", 112.65: "gb uk", 120: "be ch es fi pt", 140: "bg pl"},
}
_IMPLICIT = re.compile(rf"(?:([a-z-]+):)?\b({'|'.join(_KIND_KPH)})\b(?!:?[0-9])")
_KPH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{1,2})?)(?![0-9]) ?(mph|knots)?")


def whole_seconds(seconds: float) -> int:
    return max(1, math.floor(seconds + 0.5))


def whole_seconds_of(seconds: Floats) -> Ints:
    return np.maximum(1, np.floor(seconds + 0.5)).astype(np.int32)


def time_of(road: Mapping[str, str], straight_metres: float) -> tuple[float, str]:
    """Its seconds, and what they came from. The caller says where an InputError is."""
    seconds, method = _amount(road, "travel_time"), "travel_time"
    if seconds is None:
        (kph, method), metres = speed_of(road), _amount(road, "length")
        if metres is None:
            metres, method = straight_metres, f"{method} on a straight line"
        seconds = 3.6 * metres / kph
    if seconds > MAX_ROAD_SECONDS:
        raise InputError(
            f"by its {method}, the road takes {seconds:,.0f} s; the limit is {MAX_ROAD_SECONDS:,}."
        )
    return seconds, method


def speed_of(road: Mapping[str, str]) -> tuple[float, str]:
    """In km/h, and what that came from."""
    if kph := _amount(road, "speed_kph"):
        return kph, "speed_kph"
    if kph := _mean_limit(road.get("maxspeed", "")):
        return kph, "maxspeed"
    classes = re.findall(r"[a-z_]+", road.get("highway", "")) or [""]
    speeds = [CLASS_KPH.get(name.removesuffix("_link"), OTHER_KPH) for name in classes]
    return sum(speeds) / len(speeds), "the default speed of their class"


def sources_in(methods: Counter[str]) -> str:
    """How many roads have their times from each."""
    sources = (f"{count:,} from {method}" for method, count in methods.most_common())
    return ", ".join(sources) or "from nothing"


def _amount(road: Mapping[str, str], name: str) -> float | None:
    try:
        value = float(road.get(name, ""))
    except ValueError:
        return None
    return value if 0 <= value < math.inf else None


def _mean_limit(text: str) -> float | None:
    """Of `50`, `25 mph`, `DE:rural`, `50;60` or `['30', '50']`. `signals` and `none` have none."""
    limits = [
        float(number.replace(",", ".")) * _KPH_PER_UNIT.get(unit, 1)
        for number, unit in _LIMIT.findall(text.lower())
    ]
    for country, kind in _IMPLICIT.findall(text.lower()):
        own = (kph for kph, names in _COUNTRY_KPH.get(kind, {}).items() if country in names.split())
        limits.append(next(own, _KIND_KPH[kind]))
    limits = [limit for limit in limits if limit]
    return sum(limits) / len(limits) if limits else None
