"""What is shown of a sweep, on its page and on the terminal."""

import math
from collections import Counter
from typing import Any, NamedTuple

from fleet.report import charts
from fleet.report.charts import BLUE, PALETTE, series
from fleet.report.page import Data, Page, Table
from fleet.studies.sweeping.statistics import CONFIDENCE, Estimate, Group, Groups
from fleet.wording import counted, has_lateness

_MOST_PLOTTED = 60


class _Figure(NamedTuple):
    name: str
    title: str
    unit: str
    scale: float
    digits: int


_FIGURES = (
    _Figure("served_share", "Served", "%", 100, 2),
    _Figure("on_time_share", "On time", "%", 100, 2),
    _Figure("mean_wait", "Mean wait", "s", 1, 1),
    _Figure("mean_delay", "Mean delay", "s", 1, 1),
    _Figure("drive_seconds", "Driving", "h", 1 / 3_600, 1),
    _Figure("drive_km", "Distance", "km", 1, 1),
    _Figure("utility_min", "Least utility", "seat-seconds", 1, 0),
    _Figure("utility_gini", "Gini of earnings", "0 is even", 1, 3),
    _Figure("customer_jain", "Jain's index", "1 is even", 1, 3),
)
_ON_TERMINAL = ("served_share", "on_time_share", "mean_delay", "utility_gini")


def sweep_page(record: dict[str, Any]) -> Page:
    groups = Groups(record)
    figures = [f for f in _telling(groups) if any(groups.mean(g, f.name) for g in groups.runs)]
    plots = [plot(groups, figure) for figure in figures for plot in (_means, _changes)]
    sizes = (f"{_shown_key(key)} ({len(values)})" for key, values in record["grid"].items())
    return Page(
        title=f"A sweep of {counted(len(record['rows']), 'run')}",
        subtitle=" × ".join(sizes),
        table=overview(groups, figures),
        notes=notes_on(record, groups),
        charts=list(filter(None, plots)),
        chart_columns=2,
        settings=record["settings"]
        | {k: ", ".join(map(str, v)) for k, v in record["grid"].items()},
    )


def overview(groups: Groups, figures: list[_Figure] | None = None) -> Table:
    """A row for each group. By default it has only the figures that fit on a terminal."""
    figures, rivals, served = (
        figures or [f for f in _telling(groups) if f.name in _ON_TERMINAL],
        groups.compared,
        _FIGURES[0],
    )
    header = [", ".join(map(_shown_key, groups.axes)), "seeds"]
    header += [
        f"{f.title.lower()}, {f.unit}" if len(f.unit) <= 2 else f.title.replace("Least", "least")
        for f in figures
    ]
    rows = []
    for group, runs in groups.runs.items():
        rows.append([_name(group), str(len(runs))])
        rows[-1] += [_shown(groups.mean(group, f.name), f) for f in figures]
        if rivals:
            is_base = group[list(groups.axes).index(rivals)] == groups.axes[rivals][0]
            change = groups.difference([group], rivals, served.name)
            rows[-1].insert(3, "" if is_base else _shown(change, served, "+"))
    if rivals:
        header.insert(3, f"against {_shown_value(groups.axes[rivals][0])}")
    return Table(header, rows)


def notes_on(record: dict[str, Any], groups: Groups) -> list[str]:
    statuses, notes = Counter(row["status"] for row in record["rows"]), []
    if statuses["failed"]:
        cause = next(row["error"] for row in record["rows"] if row["status"] == "failed")
        notes.append(f"{counted(statuses['failed'], 'run')} failed. The first: {cause}")
    if statuses["pending"]:
        notes.append(f"{counted(statuses['pending'], 'run')} not made yet.")
    if groups.seed_is_idle:
        notes.append(
            "The seed changes nothing here: every seed gives the same figures, so the intervals "
            "say nothing about chance. It draws the starts of a count of vehicles, places within "
            "zones, and generated requests."
        )
    elif len(record["grid"].get("seed", ())) < 2:
        notes.append("With one seed, a gap may be luck. For intervals, list seeds under [grid].")
    else:
        notes.append(
            f"Each figure is a mean over the seeds, with its {CONFIDENCE:.0%} interval. "
            "Differences are paired by seed, so one can be clear where two intervals overlap."
        )
    return notes


def _telling(groups: Groups) -> list[_Figure]:
    """Where nobody is late, the share on time would only repeat the share served."""
    is_late = has_lateness(run for runs in groups.runs.values() for run in runs.values())
    return [figure for figure in _FIGURES if is_late or figure.name != "on_time_share"]


def _across(groups: Groups) -> str | None:
    """The key along which lines can run: its values are numbers, and the lines would be few."""
    numeric = [k for k, v in groups.axes.items() if len(v) > 1 and {*map(type, v)} <= {int, float}]
    key = max(numeric, key=lambda k: (k != groups.compared, len(groups.axes[k])), default=None)
    lines = math.prod(len(values) for other, values in groups.axes.items() if other != key)
    return key if lines <= len(PALETTE) else None


def _means(groups: Groups, figure: _Figure) -> Data | None:
    keys, found = (
        list(groups.axes),
        {group: groups.mean(group, figure.name) for group in groups.runs},
    )
    if not (key := _across(groups)):
        named = {_name(group): each for group, each in found.items()}
        return _intervals(figure.title, figure, named, _shown_key(", ".join(keys)), signed=False)
    at, lines = keys.index(key), dict[Group, list[Group]]()
    for group in sorted(found, key=lambda group: group[at]):
        lines.setdefault(group[:at] + group[at + 1 :], []).append(group)
    drawn = []
    for colour, (rest, members) in zip(PALETTE, lines.items(), strict=False):
        means, margins = _scaled([found[group] for group in members], figure)
        drawn.append(series(_name(rest), colour, means, [g[at] for g in members], margins=margins))
    plot = charts.plot("lines", figure.title, _shown_key(key), figure.unit, drawn)
    others = _shown_key(" and ".join(each for each in keys if each != key))
    return plot | {"tight": True, "note": f"A line for each {others}." * bool(others)}


def _changes(groups: Groups, figure: _Figure) -> Data | None:
    named = {}
    for at, (key, (first, *others)) in enumerate(groups.axes.items()):
        # What the lines already show would dwarf the gaps between the rivals.
        for value in others if key == groups.compared or key != _across(groups) else ():
            members = [group for group in groups.runs if group[at] == value]
            name = f"{_shown_key(key)} {_shown_value(value)} against {_shown_value(first)}"
            named[name] = groups.difference(members, key, figure.name)
    note = "Paired by seed, and averaged over the rest of the grid."
    return _intervals(f"{figure.title}: differences", figure, named, note, signed=True)


def _intervals(
    title: str, figure: _Figure, named: dict[str, Estimate | None], note: str, signed: bool
) -> Data | None:
    known = {name: each for name, each in named.items() if each}
    if not 0 < len(known) <= _MOST_PLOTTED:
        return None
    means, margins = _scaled(list(known.values()), figure)
    unit = (
        {"%": "points", "0 is even": "", "1 is even": ""}.get(figure.unit, figure.unit)
        if signed
        else figure.unit
    )
    line = series(figure.title, BLUE, means, margins=margins)
    return charts.intervals(title, unit, list(known), line, note, figure.digits, signed)


def _scaled(estimates: list[Estimate | None], figure: _Figure) -> tuple[list[Any], list[Any]]:
    def scaled(value: float | None) -> float | None:
        return None if value is None else round(value * figure.scale, 6)

    return [scaled(e and e.mean) for e in estimates], [scaled(e and e.margin) for e in estimates]


def _shown(estimate: Estimate | None, figure: _Figure, sign: str = "") -> str:
    if not estimate:
        return "–"
    margin = (
        "" if estimate.margin is None else f" ± {estimate.margin * figure.scale:,.{figure.digits}f}"
    )
    return f"{estimate.mean * figure.scale:{sign},.{figure.digits}f}{margin}"


def _name(group: Group) -> str:
    return ", ".join(map(_shown_value, group)) or "all"


def _shown_key(key: str) -> str:
    return key.replace("_", "-")


def _shown_value(value: Any) -> str:
    return "default" if value == "" else str(value)
