"""A sweep's tidy table: a row for each run, with its values of the grid and its figures."""

from typing import Any

import polars as pl

from fleet.results.tables import Texts
from fleet.studies.sweeping.job import Outcome
from specs.request import Reason

Record = dict[str, Any]  # what sweep.json holds
_NO_FIGURES = ("format", "reasons", "customers", "time_origin", "settings")


def row_of(labels: dict[str, Any], key: str, outcome: Outcome | None) -> dict[str, Any]:
    """For sweep.json. A run with no outcome has yet to be made."""
    status = "pending" if not outcome else "done" if outcome.summary else "failed"
    figures = _figures_in(outcome.summary) if outcome and outcome.summary else {}
    error = outcome.error if outcome else ""
    return {"grid": labels, "run": key, "status": status, "error": error, "figures": figures}


def _figures_in(summary: dict[str, Any]) -> dict[str, Any]:
    def share(name: str) -> float | None:
        # A run that an earlier release stored has no `on_time`, and none of its rides was late.
        count = summary.get(name, summary["served"])
        return round(count / summary["requests"], 6) if summary["requests"] else None

    figures = {name: value for name, value in summary.items() if name not in _NO_FIGURES}
    if len(summary["customers"]) < 2:
        figures["customer_jain"] = None
    reasons = {f"rejected_{reason}": summary["reasons"].get(reason, 0) for reason in Reason}
    first = {"requests": None, "served": None, "served_share": share("served")}
    return first | figures | reasons | {"on_time_share": share("on_time")}


def table_of(record: Record, texts: Texts) -> pl.DataFrame:
    rows, columns = record["rows"], {}
    for key, values in record["grid"].items():
        cells = [row["grid"][key] for row in rows]
        is_text = any(isinstance(value, str) for value in values)
        columns[key] = texts(map(str, cells)) if is_text else _numbers(cells)
    for name in dict.fromkeys(name for row in rows for name in row["figures"]):
        # The grid may name files of vehicles or of requests, and the figure counts them.
        own = f"{name}_count" if name in record["grid"] else name
        columns[own] = _numbers([row["figures"].get(name) for row in rows])
    columns |= {name: texts(row[name] for row in rows) for name in ("status", "error", "run")}
    return pl.DataFrame(columns)


def _numbers(values: list[Any]) -> pl.Series:
    kinds = set(map(type, values))
    return pl.Series(
        values,
        dtype=pl.Boolean
        if bool in kinds
        else pl.Int64
        if kinds <= {int, type(None)} and int in kinds
        else pl.Float64,
    )
