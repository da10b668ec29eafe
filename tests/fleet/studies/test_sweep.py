import csv
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

import fleet
from fleet.config import read_config
from fleet.results.tables import write_network
from fleet.studies.sweeping.statistics import Groups
from fleet.synthetic.city import grid_city
from tests.support.pages import opened
from tests.support.runs import command, command_line, read_csv
from tests.support.services import eventually

LOCAL = fleet.Runtime("local")
FIXED = 'network = "map"\nrequests = "trips.csv"\nmax-wait = 120\n'
GRID = '[grid]\nvehicles = [2, 4]\npolicy = ["auction", "ilp"]\nseed = [0, 1, 2]\n'
PLUGINS = """
import os, pathlib, signal, time
HERE = pathlib.Path(__file__).parent

def broken(offer):
    return 1 / 0

def dies_once(offer):
    if not (HERE / "died").exists():
        (HERE / "died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return offer.cost

def waits(offer):
    (HERE / "waiting").touch()
    while not (HERE / "go").exists():
        time.sleep(0.01)
    return offer.cost

class Counting:
    calls = 0

    def __call__(self, offers):
        self.calls += 1
        return offers[: self.calls % 2]
"""


@pytest.fixture
def study(tmp_path):
    write_network(tmp_path / "map", grid_city(6))
    fleet.generate(
        tmp_path / "map", tmp_path / "trips.csv", count=40, duration=600, patterns=["trip"]
    )
    (tmp_path / "own_rules.py").write_text(PLUGINS)

    def study(text=FIXED + GRID):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return study


def test_each_row_is_the_run_that_its_flags_make(study, tmp_path):
    table = fleet.sweep(study(), tmp_path / "out", runtime=LOCAL, keep_runs=True)
    assert table.columns[:3] == ["vehicles", "policy", "seed"]
    assert len(table) == len(read_csv(tmp_path / "out" / "results.csv")) == 12
    for row in table.to_dicts()[1::3]:
        settings = fleet.Settings(policy=row["policy"], seed=row["seed"], max_wait=120)
        alone = fleet.run(
            tmp_path / "map",
            tmp_path / "trips.csv",
            row["vehicles"],
            settings=settings,
            runtime=LOCAL,
        )
        assert all(
            row[name] == alone.summary[name] for name in ("served", "mean_delay", "fare_gini")
        )
        assert fleet.verify(tmp_path / "out" / "runs" / row["run"]).ok
    flags = "--vehicles", 4, "--policy", "ilp", "--seed", 1, "--runtime", "local", "--json"
    again = command("run", "--config", study(), *flags, "--out", tmp_path / "run")
    assert json.loads(again.stdout) == alone.summary


def test_intervals_are_students_and_differences_are_paired(study, tmp_path):
    table = fleet.sweep(study(), tmp_path / "out", runtime=LOCAL)
    groups = Groups(json.loads((tmp_path / "out" / "sweep.json").read_text()))
    delays = np.array(table["mean_delay"]).reshape(2, 2, 3)
    for found, test in (
        (groups.mean((2, "ilp"), "mean_delay"), stats.ttest_1samp(delays[0, 1], 0)),
        (
            groups.difference([(4, "ilp")], "vehicles", "mean_delay"),
            stats.ttest_rel(delays[1, 1], delays[0, 1]),
        ),
        (
            groups.difference([(2, "ilp"), (4, "ilp")], "policy", "mean_delay"),
            stats.ttest_rel(*delays.mean(axis=0)[::-1]),
        ),
    ):
        ends = found.mean - found.margin, found.mean + found.margin
        assert ends == pytest.approx(tuple(test.confidence_interval()))


def test_only_missing_and_outdated_runs_are_made(study, tmp_path):
    def made(text):
        before = set((tmp_path / "out").glob("runs/*.json"))
        fleet.sweep(study(text), tmp_path / "out", runtime=LOCAL, report=False)
        return len(set((tmp_path / "out").glob("runs/*.json")) - before)

    fixed = FIXED + "vehicles = 2\n"
    assert made(fixed + "[grid]\nseed = [0, 1]") == 2
    assert made(fixed + "[grid]\nseed = [0, 1, 2]") == 1
    # `reassign` has no fairness, so its two rows are one run, and the default is known already.
    assert made(fixed + '[grid]\npolicy = ["auction", "reassign"]\nfairness = [0, 0.25]') == 2
    assert len(read_csv(tmp_path / "out" / "results.csv")) == 4
    (tmp_path / "trips.csv").write_text("time,pickup,dropoff\n0,1,2\n")
    assert made(fixed + "[grid]\nseed = [0, 1]") == 2


def test_a_plug_in_is_known_by_its_helpers_too_and_goes_to_the_policies_that_bid(study, tmp_path):
    (tmp_path / "mine.py").write_text("from helper import K\ndef cost(o): return K * o.cost % 97")
    fixed = 'vehicles = 3\nbid-cost = "mine:cost"\nfairness = 0.5\nruntime = "local"\n'
    file = study(FIXED + fixed + '[grid]\npolicy = ["auction", "round-robin"]')
    for factor, said in (1, ""), (13, "has 1 of the 2 runs already"):
        (tmp_path / "helper.py").write_text(f"K = {factor}")
        assert said in command("sweep", file, "--out", tmp_path / "out").stderr
    row = command("run", "--config", file, "--policy", "round-robin", "--out", tmp_path / "row")
    assert (row.returncode, "no use for bid-cost, fairness" in row.stderr) == (0, True)


def test_a_seed_that_changes_nothing_is_said(study, tmp_path):
    (tmp_path / "fleet.csv").write_text("id,node\nv,3")
    file = study(FIXED + 'vehicles = "fleet.csv"\nruntime = "local"\n[grid]\nseed = [0, 1]')
    assert "The seed changes nothing" in command("sweep", file, "--out", tmp_path / "out").stdout
    assert "The seed changes nothing" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FIXED + "vehicels = 2", 'no flag. Did you mean "vehicles"'),
        (FIXED + "vehicles = [2, 4]", r"put it under \[grid\]"),
        (FIXED + "[grid]\nvehicles = 2", "needs a list"),
        (FIXED + "[grid]\nvehicles = [2, 2]", "a value twice"),
        (FIXED + "[grid]\nvehicles = [2, 0]", "--vehicles must be"),
        (FIXED + 'vehicles = 2\n[grid]\nruntime = ["ray"]', "changes no result"),
        (FIXED + "vehicles = 2\n[grid]\nalpha = [1]", "--alpha has no effect"),
        (
            FIXED + 'vehicles = 2\n[grid]\nrequests = ["trips.csv", "gone.csv"]',
            "gone.csv: there is no",
        ),
        (FIXED + 'vehicles = 2\nbid-cost = "own_rules:brokn"', 'Did you mean "broken"'),
        (FIXED + "vehicles = 2\ncount = 5", "leave out requests"),
        (FIXED + "vehicles = true", "cannot be true or false"),
        (FIXED + "vehicles = 2\nzones = 3", 'zones cannot be "3"'),
        ('network = "map"\nvehicles = 2\ncount = 5\nduration = 9\nend = 5', "pick rows of a file"),
        (FIXED, "vehicles is missing"),
        ("vehicles = ", "not TOML"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_study_is_refused_before_anything_is_written(
    study, tmp_path, text, message, monkeypatch
):
    monkeypatch.delitem(sys.modules, "own_rules", raising=False)
    with pytest.raises(fleet.InputError, match=message):
        fleet.sweep(study(text), tmp_path / "out", runtime=LOCAL)
    assert not (tmp_path / "out").exists()


def test_other_files_are_left_alone(study, tmp_path):
    with pytest.raises(fleet.InputError, match="not a sweep's folder"):
        fleet.sweep(study(), tmp_path / "map", runtime=LOCAL, force=True)


def test_on_ray_it_outlives_a_failed_run_a_killed_worker_and_ctrl_c(study, tmp_path):
    costs = '["", "own_rules:broken", "own_rules:dies_once", "own_rules:waits"]'
    policies = '["auction", "own_rules:Counting"]'
    file = study(f"{FIXED}vehicles = 3\n[grid]\nbid-cost = {costs}\npolicy = {policies}")
    args, runs = ("sweep", file, "--out", tmp_path / "out"), tmp_path / "out" / "runs"
    with subprocess.Popen(command_line(*args), stderr=subprocess.PIPE, text=True) as first:
        eventually(lambda: (tmp_path / "waiting").exists() and len(list(runs.glob("*.json"))) >= 2)
        first.send_signal(signal.SIGINT)
        assert "The same command goes on" in first.communicate(timeout=120)[1]
    assert first.returncode == 130
    assert read_csv(tmp_path / "out" / "results.csv")[-1]["status"] == "pending"
    (tmp_path / "go").touch()
    second = command(*args)
    assert (second.returncode, "runs already" in second.stderr) == (1, True)
    rows = read_csv(tmp_path / "out" / "results.csv")
    assert [row["status"] for row in rows] == ["done"] * 2 + ["failed"] * 2 + ["done"] * 4
    assert rows[2]["error"].startswith("ZeroDivisionError")
    command("sweep", file, "--out", tmp_path / "local", "--runtime", "local")
    assert read_csv(tmp_path / "local" / "results.csv") == rows


def test_the_papers_study_draws_the_requests_that_generate_does(tmp_path):
    paper = read_config(Path(__file__).parents[3] / "examples" / "auction-paper.toml")
    grid = {key: values[-1:] for key, values in paper.grid.items()} | {"count": [20]}
    (row,) = fleet.sweep(
        paper.values | {"network": grid_city(6), "grid": grid}, runtime=LOCAL
    ).to_dicts()
    requests = fleet.generate(grid_city(6), count=20, duration=1000, demand="two-peaks", seed=19)
    settings = fleet.Settings(policy="auction-paper", max_wait=120, max_delay=300, seed=19)
    alone = fleet.run(grid_city(6), requests, 20, settings=settings, runtime=LOCAL).summary
    assert (row["served"], row["drive_seconds"]) == (alone["served"], alone["drive_seconds"])


def test_its_plots_save_as_svg_and_csv(browser, tmp_path):
    """The sample has the value `=1+1<b>` among its files of vehicles."""
    folder = shutil.copytree(
        Path(__file__).parents[2] / "samples" / "sweep-format-1", tmp_path / "s"
    )
    with opened(browser, fleet.draw(folder)) as page:
        expect(page.locator("tbody th").last).to_have_text("=1+1<b>, 120")
        for kind in "SVG", "CSV":
            with page.expect_download() as download:
                page.get_by_label(f"Save Served as {kind}").click()
            download.value.save_as(tmp_path / kind)
    texts = [
        each.text
        for each in ElementTree.parse(tmp_path / "SVG").iter()
        if each.tag.endswith("text")
    ]
    assert {"Served", "=1+1<b>", "max-wait"} <= set(texts)
    *_, (name, wait, mean, low, high) = csv.reader((tmp_path / "CSV").read_text().splitlines())
    shares = [100 * float(row["served_share"]) for row in read_csv(folder / "results.csv")[-2:]]
    assert (name, wait, float(mean)) == ("'=1+1<b>", "120", pytest.approx(np.mean(shares)))
    assert float(low) <= float(mean) <= float(high)
