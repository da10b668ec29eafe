"""What reports hold, checked against the run's own files."""

import base64
import gzip
import json
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import fleet
from fleet.report import replay
from fleet.results.run_folder import write_run
from tests.support.histories import bad_morning
from tests.support.maps import random_map
from tests.support.runs import (
    command,
    edit_summary,
    flags,
    random_requests,
    read_csv,
    serve,
    write_csv,
    write_inputs,
)

SAMPLES = Path(__file__).parents[2] / "samples"


def data_of(folder):
    packed = re.search(r'id="data">(.*?)<', (folder / "report.html").read_text())[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def chart(data, title):
    (found,) = (each for each in data["charts"] if each["title"] == title)
    return {series["name"]: series for series in found["series"]}


def moves_in(data):
    vehicles, moves, ids = data["replay"]["vehicles"], data["replay"]["moves"], data["city"]["ids"]
    for number, name in enumerate(vehicles["id"]):
        node, now = vehicles["start"][number], 0
        for at in range(*vehicles["first_move"][number : number + 2]):
            depart = now + moves["wait"][at]
            now = depart + moves["seconds"][at]
            yield name, ids[node], ids[moves["to"][at]], str(depart), str(now)
            node = moves["to"][at]


@pytest.fixture
def run(tmp_path):
    chance = random.Random(3)
    town = random_map(chance, 12, 30, connected=True)
    return serve(tmp_path, town, random_requests(chance, 12, 200, 3_000), [0, 5])


def test_the_replay_has_every_move_and_the_plots_add_up(run):
    data = data_of(run.folder)
    driven = [tuple(row.values()) for row in read_csv(run.folder / "moves.csv")]
    assert sorted(moves_in(data)) == sorted(driven)
    assert data["replay"]["left_out"] == 0
    for name, series in chart(data, "Service over time").items():
        minutes = (series["x"][1] - series["x"][0]) / 60
        assert round(sum(series["y"]) * minutes) == run.summary[name]
    lorenz = chart(data, "Lorenz curve")["utility"]
    area = sum(lorenz["y"][:-1] + lorenz["y"][1:]) / 2 / 100 / 2  # by trapezia, for two vehicles
    assert 1 - 2 * area == pytest.approx(run.summary["utility_gini"], abs=1e-4)
    empty = chart(data, "Occupancy and empty driving")["no rider"]
    seconds = np.diff(empty["x"]) @ empty["y"]
    assert seconds == pytest.approx(run.summary["empty_seconds"], abs=2)


def test_drawing_again_gives_the_same_bytes(run):
    first = (run.folder / "report.html").read_bytes()
    (run.folder / "report.html").unlink()
    assert command("report", run.folder).returncode == 0
    assert (run.folder / "report.html").read_bytes() == first


def test_lateness_is_plotted_only_where_roads_can_surprise(run):
    assert "Lateness over time" not in (run.folder / "report.html").read_text()
    # Cut every limit to 19 s, as if noise had made those rides late.
    rows = [
        row | {"max_wait": 19, "max_delay": 19} for row in read_csv(run.folder / "requests.csv")
    ]
    write_csv(run.folder / "requests.csv", rows)
    edit_summary(run.folder, lambda s: s.update(format=2, settings=s["settings"] | {"noise": 0.1}))
    fleet.draw(run.folder)
    data, served = data_of(run.folder), [row for row in rows if row["status"] == "served"]
    waits = [int(row["picked_up_at"]) - int(row["time"]) for row in served]
    delays = [int(r["completed_at"]) - int(r["time"]) - int(r["direct_seconds"]) for r in served]
    assert 19 in waits
    for what, seconds in ("Pick-ups", waits), ("Completions", delays):
        bars, late = chart(data, f"{what} against promises"), sum(s > 19 for s in seconds)
        assert [sum(bars[name]["y"]) for name in ("on time", "late")] == [len(served) - late, late]
    late = sum(max(pair) > 19 for pair in zip(waits, delays, strict=True))
    assert sum(chart(data, "How late")["late"]["y"]) == late > 0
    line = chart(data, "Lateness over time")["late"]
    middle, half = line["x"][1], (line["x"][1] - line["x"][0]) / 2
    within = [
        max(wait, delay) > 19
        for row, wait, delay in zip(served, waits, delays, strict=True)
        if middle - half <= int(row["time"]) < middle + half
    ]
    assert line["y"][1] == round(100 * sum(within) / len(within), 2)


def test_the_replay_has_true_times_and_closures_also_when_drawn_again(tmp_path):
    write_run(tmp_path, bad_morning(), {}, report=True)
    first, data = (tmp_path / "report.html").read_bytes(), data_of(tmp_path)
    driven = [tuple(row.values()) for row in read_csv(tmp_path / "moves.csv")]
    assert sorted(moves_in(data)) == sorted(driven)
    assert data["replay"]["closures"] == [[5, 8, 5, None], [7, 4, 20, 24], [7, 8, 20, 9_000]]
    assert b"3 requests rejected for closed roads: 1 had no open route" in first
    assert fleet.draw(tmp_path).read_bytes() == first


def test_a_long_run_replays_a_stretch_in_which_every_ride_is_whole(run, monkeypatch):
    monkeypatch.setattr(replay, "MOST_MOVES", 100)
    fleet.draw(run.folder)
    data = data_of(run.folder)
    shown, moves = data["replay"]["requests"], set(moves_in(data))
    assert 0 < len(shown["id"]) == 200 - data["replay"]["left_out"] < 100
    span, rows = (
        range(min(shown["time"]), max(shown["completed_at"])),
        read_csv(run.folder / "moves.csv"),
    )
    assert set() < {tuple(row.values()) for row in rows if int(row["depart"]) in span} <= moves


def test_a_stray_date_does_not_squeeze_the_plots(tmp_path, line):
    times = [0, *range(10**8, 10**8 + 600, 20)]
    run = serve(tmp_path, line, [{"time": t, "pickup": 0, "dropoff": 1} for t in times], [0])
    assert data_of(run.folder)["replay"]["first"] == 10**8
    assert "leave out 1 request dated far" in (run.folder / "report.html").read_text()


def test_no_report_skips_it(tmp_path, line):
    inputs, out = write_inputs(tmp_path, line, [{"pickup": 0}], [0]), tmp_path / "run"
    done = command("run", *flags(inputs), "--out", out, "--runtime", "local", "--no-report")
    assert (done.returncode, list(out.glob("*.html"))) == (0, [])


def test_stored_folders_of_format_1_can_be_drawn(tmp_path):
    shutil.copytree(SAMPLES / "run-format-1", tmp_path / "run")
    shutil.copytree(SAMPLES / "state-format-1", tmp_path / "state")
    fleet.export(tmp_path / "state", tmp_path / "export")
    exported = (tmp_path / "export" / "report.html").read_bytes()
    for folder in tmp_path / "run", tmp_path / "export":
        fleet.draw(folder)
        assert sorted(data_of(folder)["replay"]["requests"]["id"]) == sorted(
            row["id"] for row in read_csv(folder / "requests.csv")
        )
    assert (tmp_path / "export" / "report.html").read_bytes() == exported


def test_a_stored_balance_study_of_format_1_can_be_drawn(tmp_path):
    study = shutil.copytree(SAMPLES / "balance-format-1", tmp_path / "study")
    fleet.draw(study)
    results = json.loads((study / "balance.json").read_text())["results"]
    parts = [each["y"] for each in chart(data_of(study), "Cost").values()]
    costs = [each["cost"] for each in results.values()]
    assert np.sum(parts, axis=0) == pytest.approx(costs, abs=1e-5)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("moves.csv", "v0,", "ghost,", "moves.csv, line .*, vehicle: this id is unknown"),
        ("summary.json", '"served"', '"lost"', "do not fit together"),
        ("summary.json", "{", "", "cannot be read"),
    ],
)
def test_a_damaged_folder_keeps_its_old_report(run, file, old, new, message):
    before = (run.folder / "report.html").read_bytes()
    (run.folder / file).write_text((run.folder / file).read_text().replace(old, new))
    with pytest.raises(fleet.InputError, match=message):
        fleet.draw(run.folder)
    assert (run.folder / "report.html").read_bytes() == before
