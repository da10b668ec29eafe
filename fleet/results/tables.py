"""Writes maps and requests as files that the readers take back."""

import gzip
from collections.abc import Iterable, Sequence
from pathlib import Path

import polars as pl

from fleet.inputs.requests import COLUMNS, COORDINATES
from fleet.spreadsheet import guarded
from specs.request import Request
from specs.roadmap import RoadMap

_TEXT_COLUMNS = ("id", "pickup", "dropoff", "spec", "customer")


def texts(values: Iterable[str]) -> pl.Series:
    """A column of users' text, safe to open in a spreadsheet."""
    return pl.Series([guarded(value) if value else None for value in values], dtype=pl.String)


def requests_table(requests: Sequence[Request]) -> pl.DataFrame:
    columns = {}
    for name in COLUMNS:
        values = [getattr(request, name) for request in requests]
        columns[name] = (
            texts(values) if name in _TEXT_COLUMNS else pl.Series(values, dtype=pl.Int64)
        )
    if any(request.coordinates for request in requests):
        points = [request.coordinates or (None,) * 4 for request in requests]
        for at, name in enumerate(COORDINATES):
            columns[name] = pl.Series([point[at] for point in points], dtype=pl.Float64)
    return pl.DataFrame(columns)


def write_requests(
    path: Path, requests: Sequence[Request], columns: Sequence[str], name: str
) -> None:
    """Write an input file, in the format that `name` ends with."""
    plain = {column: [getattr(request, column) for request in requests] for column in columns}
    kind = Path(name.lower().removesuffix(".gz")).suffix
    if kind == ".parquet":
        pl.DataFrame(plain).write_parquet(path)
    elif kind in (".jsonl", ".ndjson"):
        pl.DataFrame(plain).write_ndjson(path)
    else:
        requests_table(requests).select(columns).write_csv(path)
    if name.lower().endswith(".gz"):
        path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))


def write_network(folder: Path, roadmap: RoadMap) -> None:
    folder.mkdir()
    ids, out = texts(roadmap.ids), roadmap.out
    nodes = {"id": ids, "lat": roadmap.lat_lon[:, 0], "lon": roadmap.lat_lon[:, 1]}
    if roadmap.stop_only.any():
        nodes["stop_only"] = roadmap.stop_only
    pl.DataFrame(nodes).write_csv(folder / "nodes.csv")
    edges = {"from": ids.gather(roadmap.tails), "to": ids.gather(out.far_end)}
    pl.DataFrame({**edges, "seconds": out.seconds}).write_csv(folder / "edges.csv")
    members = [(name, node) for name, nodes in roadmap.places.items() for node in nodes]
    places = {
        "name": texts(name for name, _ in members),
        "node": texts(roadmap.ids[node] for _, node in members),
    }
    pl.DataFrame(places).write_csv(folder / "places.csv")
