"""What OpenStreetMap's tags mean for a car."""

from collections.abc import Mapping

from fleet.inputs.speeds import speed_of

Tags = Mapping[str, str]

_MAIN = ("motorway", "trunk", "primary", "secondary", "tertiary")
_MINOR = ("unclassified", "residential", "living_street", "service", "road")
CLASSES = {*_MAIN, *(f"{name}_link" for name in _MAIN), *_MINOR, "track"}
_NO_STREETS = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_CLOSED = {
    *("no", "private", "permit", "agricultural", "forestry", "delivery"),
    *("emergency", "military", "official", "psv", "bus"),
}
# Any other barrier, such as a gate or a toll booth, lets cars by unless its tags say otherwise.
_OBSTACLES = {
    *("bollard", "block", "jersey_barrier", "planter", "log", "debris", "chain", "rope"),
    *("fence", "wall", "bus_trap", "sump_buster", "cycle_barrier", "motorcycle_barrier"),
    *("stile", "kissing_gate", "turnstile", "full-height_turnstile"),
}
# Nobody asks to be driven to these.
_FURNITURE = {
    *("bench", "waste_basket", "waste_disposal", "grit_bin", "hunting_stand", "clock"),
    *("drinking_water", "vending_machine", "parking_space", "yes", "no"),
}


def speeds_on(way: Tags) -> tuple[float, float]:
    """In km/h, along the way and against it. It is 0 where no car may go."""
    if way["highway"] not in CLASSES or way.get("area") == "yes":
        return 0, 0
    is_open = way["highway"] != "track" and way.get("service") not in _NO_STREETS
    is_open = is_open or any(way.get(mode) in ("yes", "designated") for mode in _MODES[:2])
    forward, backward = (
        _kph_on(way, direction) if is_open and runs and _admits(way, True, direction) else 0
        for direction, runs in zip(("forward", "backward"), _directions_of(way), strict=True)
    )
    return forward, backward


def blocks_cars(node: Tags) -> bool:
    if "barrier" not in node:
        return False
    return not _admits(node, node["barrier"] not in _OBSTACLES and node.get("locked") != "yes")


def is_stopping_allowed(way: Tags) -> bool:
    """Whether riders could get in or out there."""
    is_tunnel = way.get("tunnel", "no") not in ("no", "building_passage")
    return not (is_tunnel or way["highway"].startswith("motorway"))


def kinds_of(element: Tags) -> list[str]:
    """Of amenity, such as `pharmacy`."""
    kinds = (kind.strip() for kind in element.get("amenity", "").split(";"))
    return [kind for kind in kinds if kind and kind not in _FURNITURE]


def _directions_of(way: Tags) -> tuple[bool, bool]:
    is_implied = way["highway"] == "motorway" or way.get("junction") in ("roundabout", "circular")
    keys = *(f"oneway:{mode}" for mode in _MODES[:3]), "oneway"
    oneway = next((way[key] for key in keys if key in way), "yes" if is_implied else "no")
    if oneway == "reversible":  # by the hour, so neither way can be counted on
        return False, False
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _admits(element: Tags, unless_tagged: bool, direction: str = "") -> bool:
    for key in (key for mode in _MODES for key in (f"{mode}:{direction}", mode)):
        if key in element:
            return any(value.strip() not in _CLOSED for value in element[key].split(";"))
    return unless_tagged


def _kph_on(way: Tags, direction: str) -> float:
    limit = way.get(f"maxspeed:{direction}") or way.get("maxspeed", "")
    return speed_of({"highway": way["highway"], "maxspeed": limit})[0]
