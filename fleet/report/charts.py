"""The forms of chart that static/charts.js draws."""

from collections.abc import Iterable, Sequence
from typing import Any

from fleet.report.page import Data

# After Okabe and Ito: they differ for every common kind of colour blindness.
BLUE, SKY, GREEN, ORANGE, RED, PINK = (
    "#0072b2",
    "#56b4e9",
    "#009e73",
    "#e69f00",
    "#d55e00",
    "#cc79a7",
)
GREY, PALE = "#8a929b", "#d5dae0"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, "#222831", GREY)


def series(name: str, colour: str, y: Any, x: Any = None, **more: object) -> Data:
    """`more` may say `dashed`, or give the `margins` of intervals."""
    return {"name": name, "colour": colour, "x": x, "y": y, **more}


def plot(
    form: str, title: str, x: str | Data, y: str, lines: Iterable[Data], note: str = ""
) -> Data:
    """`form` is `lines`, `points`, or `steps`, which stack and have one more x than y."""
    axis = {"label": x} if isinstance(x, str) else x
    return {"form": form, "title": title, "x": axis, "y": y, "series": list(lines), "note": note}


def time_axis(origin: str | None) -> Data:
    return {"label": "time of day" if origin else "time, h:mm", "time": True, "origin": origin}


def bars(
    title: str,
    unit: str,
    names: Sequence[str],
    parts: Iterable[Data],
    note: str = "",
    digits: int = 0,
) -> Data:
    """A bar for each name, in which the parts stack."""
    return plot("bars", title, unit, "", parts, note) | {"names": names, "digits": digits}


def intervals(
    title: str, unit: str, names: Sequence[str], line: Data, note: str, digits: int, signed: bool
) -> Data:
    """A point for each name, with its series' `margins` to both sides. `signed` ones show zero."""
    chart = plot("intervals", title, unit, "", [line], note)
    return chart | {"names": names, "digits": digits, "signed": signed}


def dots(title: str, groups: Iterable[Data], note: str = "") -> Data:
    """On the map. A group's `x` are nodes, and its `y` are the dots' areas."""
    return plot("dots", title, "", "", groups, note)
