"""What a report shows of lateness. It shows nothing of it where nobody could be late."""

import numpy as np

from fleet.report import charts
from fleet.report.charts import BLUE, GREY, RED, series
from fleet.report.page import Data, Tile
from fleet.report.story import Story
from fleet.wording import number, share
from specs.roads.roadmap import Longs

_BAR_SECONDS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 1_800, 3_600)
_FEWEST_POINTS, _RIDES_A_POINT = 6, 150
_TAIL = 0.01


def lateness_tiles(story: Story) -> list[Tile]:
    if story.history.scenario.is_certain:
        return []
    run, late = story.summary, int(np.count_nonzero(story.history.late_seconds))
    detail = f"of all; {share(late, run['served'])} of those served were late"
    return [Tile("On time", share(run["on_time"], run["requests"]), detail if late else "of all")]


def lateness_plots(story: Story) -> list[Data]:
    history, served = story.history, story.history.served
    if history.scenario.is_certain or not served.any():
        return []
    found = [_over_time(story)]
    if len(late := history.late_seconds[history.late_seconds > 0]):
        middle, worst = (number(seconds, "s") for seconds in (float(np.median(late)), late.max()))
        note = f"The {len(late):,} late. The median is {middle}, and the worst {worst}."
        found.append(_histogram("How late", "seconds past the worse deadline", late, note))
    for what, actual, due in (
        ("Pick-ups", history.picked_up_at, history.pickup_due),
        ("Completions", history.completed_at, history.completion_due),
    ):
        after = (actual - due)[served]
        note = f"{share(int((after > 0).sum()), len(after))} were late."
        axis = "seconds after the deadline"
        found.append(_histogram(f"{what} against promises", axis, after, note))
    return found


def _over_time(story: Story) -> Data:
    """Few rides are late, so a point joins as many spells as it needs to say something."""
    edges, served = story.edges, story.by_spell(story.history.served)
    points = max(_FEWEST_POINTS, served.sum() // _RIDES_A_POINT)
    firsts = np.arange(0, len(served), max(1, len(served) // points))
    late = np.add.reduceat(story.by_spell(story.history.late_seconds > 0), firsts).tolist()
    counts = zip(late, np.add.reduceat(served, firsts).tolist(), strict=True)
    shares = [round(100 * part / whole, 2) if whole else None for part, whole in counts]
    middles = (edges[firsts] + edges[[*firsts[1:], -1]]) / 2
    lines = [series("late", RED, shares, middles)]
    if promised := story.summary["settings"].get("on_time"):
        allowed, name = round(100 * (1 - promised), 2), f"allowed by --on-time {promised:g}"
        lines.append(series(name, GREY, [allowed] * 2, edges[[0, -1]], dashed=True))
    axis = charts.time_axis(story.summary.get("time_origin"))
    note = "By time of request."
    return charts.plot("lines", "Lateness over time", axis, "% of those served", lines, note)


def _histogram(title: str, axis: str, seconds: Longs, note: str) -> Data:
    """A bar includes its right edge, so that meeting a deadline exactly counts as on time."""
    # A few very early or very late requests must not squeeze the others into one bar.
    low = int(np.quantile(np.minimum(seconds, 1), _TAIL, method="lower"))
    late, most = seconds[seconds > 0], min(40, max(12, len(seconds) // 8))
    high = int(np.quantile(late, 1 - _TAIL, method="higher")) if len(late) else 0
    width = next((s for s in _BAR_SECONDS if high - low < most * s), (high - low) // most + 1)
    edges = np.arange((low - 1) // width, (high - 1) // width + 2) * width
    bar = (np.clip(seconds, low, high) - 1 - edges[0]) // width
    counts, is_late = np.bincount(bar, minlength=len(edges) - 1), edges[1:] > 0
    parts = [
        series(name, colour, counts * within, edges)
        for name, colour, within in (("on time", BLUE, ~is_late), ("late", RED, is_late))
        if counts[within].any()
    ]
    if seconds.min() <= edges[0] or seconds.max() > edges[-1]:
        note += " The end bars include any outliers."
    return charts.plot("steps", title, axis, "requests", parts, note)
