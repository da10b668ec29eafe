"""Writes a run folder. docs/files.md describes the format."""

import json
from pathlib import Path
from typing import Any

import polars as pl

from agents.events import REASONS
from fleet.results.history import NONE, History
from fleet.results.summary import summary_of
from fleet.results.tables import requests_table, texts, write_network
from specs.roadmap import Longs

_MOVES_AT_A_TIME = 500_000


def write_run(
    folder: Path, history: History, runtime: dict[str, Any], more: dict[str, Any] | None = None
) -> dict[str, Any]:
    """Fill `folder`, and return the summary. It gets the figures of `more` as well."""
    scenario, summary = history.scenario, summary_of(history) | (more or {})
    nodes, vehicles = texts(scenario.roadmap.ids), texts(each.id for each in scenario.vehicles)
    service = history.service
    outcomes = pl.Series(["rejected", "served"]).gather(history.served.astype(int))
    terms = ("joined_at", "retired_at") if service else ()
    write_network(folder / "network", scenario.roadmap)
    requests_table(scenario.demand.requests).with_columns(
        status=texts(service.statuses) if service else outcomes,
        reason=texts(REASONS).gather(_or_null(history.reason)),
        vehicle=vehicles.gather(_or_null(history.vehicle)),
        assigned_at=_or_null(history.assigned_at),
        picked_up_at=_or_null(history.picked_up_at),
        completed_at=_or_null(history.completed_at),
        direct_seconds=_or_null(history.direct_seconds),
    ).write_csv(folder / "requests.csv")
    pl.DataFrame({"id": vehicles}).with_columns(
        start=nodes.gather([each.node for each in scenario.vehicles]),
        seats=pl.Series([each.seats for each in scenario.vehicles]),
        utility=history.utility,
        fare_seconds=history.fare_seconds,
        **{name: pl.Series(getattr(service, name), dtype=pl.Int64) for name in terms},
    ).write_csv(folder / "vehicles.csv")
    _write_moves(folder / "moves.csv", history, nodes, vehicles)
    if scenario.settings.rules().procedure == "rounds":
        (folder / "rounds.jsonl").write_text("".join(f"{m}\n" for m in history.minutes), "utf-8")
    for name, content in ("summary.json", summary), ("runtime.json", runtime):
        (folder / name).write_text(
            json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8"
        )
    return summary


def _write_moves(path: Path, history: History, nodes: pl.Series, vehicles: pl.Series) -> None:
    roadmap = history.scenario.roadmap
    with path.open("wb") as file:
        for first in range(0, max(1, len(history.moves)), _MOVES_AT_A_TIME):
            moves = history.moves[first : first + _MOVES_AT_A_TIME]
            table = {
                "vehicle": vehicles.gather(moves["vehicle"]),
                "from": nodes.gather(roadmap.tails[moves["road"]]),
                "to": nodes.gather(roadmap.out.far_end[moves["road"]]),
                "depart": moves["depart"].copy(),
                "arrive": moves["depart"] + roadmap.out.seconds[moves["road"]],
            }
            pl.DataFrame(table).write_csv(file, include_header=first == 0)


def _or_null(values: Longs) -> pl.Series:
    return pl.Series(values).replace(NONE, None)
