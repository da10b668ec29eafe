"""Works out the time of an OpenStreetMap road from whatever it is tagged with."""

import math
import re
from collections.abc import Mapping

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
_KPH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"([0-9]{1,3}(?:[.,][0-9]{1,2})?)(?![0-9]) ?(mph|knots)?")


def whole_seconds(seconds: float) -> int:
    return max(1, math.floor(seconds + 0.5))


def seconds_on(road: Mapping[str, str], straight_metres: float) -> tuple[float, str]:
    """Its time, and what that came from."""
    if (seconds := _amount(road, "travel_time")) is not None:
        return seconds, "travel_time"
    if kph := _amount(road, "speed_kph"):
        method = "speed_kph"
    elif kph := _mean_limit(road.get("maxspeed", "")):
        method = "maxspeed"
    else:
        classes = re.findall(r"[a-z_]+", road.get("highway", "")) or [""]
        speeds = [CLASS_KPH.get(name.removesuffix("_link"), OTHER_KPH) for name in classes]
        kph, method = sum(speeds) / len(speeds), "the default speed of their class"
    if (metres := _amount(road, "length")) is None:
        metres, method = straight_metres, f"{method} on a straight line"
    return 3.6 * metres / kph, method


def _amount(road: Mapping[str, str], name: str) -> float | None:
    try:
        value = float(road.get(name, ""))
    except ValueError:
        return None
    return value if 0 <= value < math.inf else None


def _mean_limit(text: str) -> float | None:
    """Of `50`, `25 mph`, `50;60` or `['30', '50']`. Words such as `signals` have none."""
    limits = [
        float(number.replace(",", ".")) * _KPH_PER_UNIT.get(unit, 1)
        for number, unit in _LIMIT.findall(text.lower())
    ]
    limits = [limit for limit in limits if limit]
    return sum(limits) / len(limits) if limits else None
