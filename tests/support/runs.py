"""Runs small scenarios through the real files, and reads the result back."""

import csv
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import fleet
from fleet.results.tables import write_network

ERRANDS = [
    "F(a & F b)",
    "F a & F b & F c",
    "!a U b",
    "!c U (a & (!c U b))",
    "F(a & X b)",
    "X X c",
    "F((a | b) & F c)",
    "a -> F c",
    "F(a & X(!a U (b & X(!b U (a & X(!a U (c & X F b)))))))",
]


def write_csv(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_csv(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def edit(folder, file, row, **cells):
    rows = read_csv(folder / file)
    rows[row] |= cells
    write_csv(folder / file, rows)


def edit_summary(folder, change):
    summary = json.loads((folder / "summary.json").read_text())
    change(summary)
    (folder / "summary.json").write_text(json.dumps(summary))


def write_inputs(folder, roadmap, requests, vehicles):
    """A vehicle is a node, or a node and its seats. A request's time defaults to 0."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    write_network(folder / "map", roadmap)
    requests = [{"id": f"r{i}", "time": 0, "dwell": 0, **each} for i, each in enumerate(requests)]
    vehicles = [each if isinstance(each, tuple) else (each, 4) for each in vehicles]
    rows = [{"id": f"v{i}", "node": node, "seats": n} for i, (node, n) in enumerate(vehicles)]
    return (
        folder / "map",
        write_csv(folder / "requests.csv", requests),
        write_csv(folder / "vehicles.csv", rows),
    )


def flags(inputs):
    return ["--network", inputs[0], "--requests", inputs[1], "--vehicles", inputs[2]]


@dataclass
class Run:
    folder: Path
    summary: dict

    def column(self, name, file="requests.csv"):
        cells = [row[name] for row in read_csv(self.folder / file)]
        return [int(cell) if cell.isdigit() else cell for cell in cells]

    def path(self, vehicle="v0"):
        moves = [row for row in read_csv(self.folder / "moves.csv") if row["vehicle"] == vehicle]
        return [int(move["from"]) for move in moves[:1]] + [int(move["to"]) for move in moves]


def serve(folder, roadmap, requests, vehicles, hosts=1, **settings):
    """Run locally and verify. Idle vehicles stay put unless `rebalance` is given."""
    inputs = write_inputs(folder, roadmap, requests, vehicles)
    out, chosen = inputs[0].parent / "run", fleet.Settings(**{"rebalance": "none", **settings})
    result = fleet.run(*inputs, out, settings=chosen, runtime=fleet.Runtime("local", actors=hosts))
    verdict = fleet.verify(out)
    assert verdict.ok, verdict
    return Run(out, result.summary)


def random_requests(chance, nodes, count, seconds):
    """Trips, tasks and formulas, on a map with the places a, b and c."""
    goals = [
        lambda: {"dropoff": chance.randrange(nodes)},
        lambda: {"dropoff": chance.randrange(nodes)},
        lambda: {"dropoff": chance.choice("abc")},
        lambda: {"spec": chance.choice(ERRANDS)},
        lambda: {"spec": chance.choice(ERRANDS)},
        dict,  # a task
    ]
    return [
        {
            "time": chance.randrange(seconds),
            "pickup": chance.randrange(nodes),
            **chance.choice(goals)(),
            "seats": chance.choice([1, 1, 1, 2, 3, 5]),
            "max_wait": chance.choice([10, 40, 120]),
            "max_delay": chance.choice([20, 60, 200]),
            "dwell": chance.choice([0, 0, 3, 12]),
        }
        for _ in range(count)
    ]


def contents(folder):
    """Every file that equal runs share."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(f.relative_to(folder)): f.read_bytes() for f in files if f.name != "runtime.json"}


def command_line(*args):
    return [sys.executable, "-m", "fleet", *map(str, args)]


def command(*args, **options):
    return subprocess.run(
        command_line(*args), capture_output=True, text=True, timeout=600, **options
    )
