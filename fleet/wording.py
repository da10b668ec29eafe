"""Figures and headings as the terminal and the reports word them."""

from collections.abc import Iterable
from typing import Any

SIZING_METHODS = (
    "The batch method, of Wallar, Alonso-Mora and Rus, plans short batches of shared rides and "
    "chains them. Unpooled is the smallest fleet if nobody shares or waits."
)
CONTROLLERS = (
    "Static control moves empty vehicles at fixed rates. Time-driven control refills the regions "
    "at fixed intervals, and event-driven control whenever they run short. None can beat the "
    "lower bound on average."
)


def has_lateness(runs: Iterable[dict[str, Any]]) -> bool:
    """Of runs' figures. Those that earlier releases stored have no `on_time`, and no lateness."""
    return any(run.get("on_time", run["served"]) != run["served"] for run in runs)


def number(value: float | None, unit: str = "", digits: int = 0) -> str:
    return "–" if value is None else f"{value:,.{digits}f} {unit}".strip()


def share(part: float, whole: float) -> str:
    """Nearly all is never shown as all."""
    if not whole:
        return "–"
    ratio = part / whole
    return f"{min(ratio, 0.9999):.2%}" if 0.9995 <= ratio < 1 else f"{ratio:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
