import json
import re

import pytest
from typer.testing import CliRunner

import fleet
from fleet.cli.commands import app
from fleet.inputs.rates import read_rates
from fleet.studies.balancing import comparison
from fleet.studies.balancing.folder import write_rates
from tests.support.maps import line, roadmap
from tests.support.queues import random_rates
from tests.support.runs import command, contents, read_csv, write_inputs

HEADER = "from,to,per_hour,seconds\n"
COMMUTE = HEADER + "a,a,0,0\na,b,30,360\nb,a,10,360\nb,b,0,0\n"


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(comparison, "WORK", 1e8)


@pytest.fixture
def file(tmp_path):
    def written(text=COMMUTE):
        (tmp_path / "rates.csv").write_text(text, encoding="utf-8")
        return tmp_path / "rates.csv"

    return written


def from_trips(folder, town, requests, regions, **settings):
    network, trips, _ = write_inputs(folder, town, requests, [0])
    chosen, out = fleet.Settings(**settings), network.parent / "out"
    fleet.balance(
        network=network, requests=trips, regions=regions, vehicles=5, out=out, settings=chosen
    )
    return out


def rows(out):
    return [",".join(row.values()) for row in read_csv(out / "rates.csv")]


def test_knowing_the_state_pays(tmp_path):
    write_rates(tmp_path / "rates.csv", random_rates(2, 4))
    results = fleet.balance(tmp_path / "rates.csv", vehicles=60, weight=0.6)
    assert list(results) == ["none", "static", "time", "event", "bound"]
    for row in results.values():
        assert row["cost"] == pytest.approx(0.6 * row["rejected"] + 0.4 * row["empty"], abs=2e-6)
    bound, event, static, none = (results[n]["cost"] for n in ("bound", "event", "static", "none"))
    assert bound < event < static < none
    assert sum(results["event"]["levels"].values()) <= 60


def test_the_folder_repeats_and_is_replaced_only_by_force(tmp_path, file):
    out, rates = tmp_path / "out", file(COMMUTE.replace("\na,", "\n=é,").replace(",a,", ",=é,"))
    results, before = fleet.balance(rates, vehicles=9, out=out), contents(out)
    record = json.loads(before["balance.json"])
    assert (record["format"], record["results"], record["regions"]) == (1, results, ["b", "=é"])
    assert record["tuning"]["event"][-1]["levels"] == results["event"]["levels"]
    assert rows(out)[1] == "b,'=é,10,360"
    with pytest.raises(fleet.InputError, match="add --force"):
        fleet.balance(rates, vehicles=9, out=out)
    fleet.balance(out / "rates.csv", vehicles=9, out=out, force=True)
    assert contents(out) == before
    assert fleet.balance(rates, vehicles=9, settings=fleet.Settings(seed=1)) != results
    (out / "notes.txt").touch()
    with pytest.raises(fleet.InputError, match="even --force"):
        fleet.balance(rates, vehicles=9, out=out, force=True)


def test_rates_from_trips_work_as_a_file(tmp_path):
    trips = [(0, 9), (0, 8), (1, 9), (9, 0), (8, 9)]
    requests = [{"time": 450 * i, "pickup": a, "dropoff": b} for i, (a, b) in enumerate(trips)]
    out = from_trips(tmp_path, line(), requests, 2)
    # Half an hour. The three trips north take 90, 80 and 80 s.
    assert rows(out) == ["1,1,0,0", "1,2,6,83", "2,1,2,90", "2,2,2,10"]
    record = json.loads((out / "balance.json").read_text())
    assert record["map"]["nodes"]["region"] == [0] * 5 + [1] * 5
    assert record["map"]["centres"] == [0, 9]
    assert fleet.balance(out / "rates.csv", vehicles=5) == record["results"]


def test_formulas_places_and_tasks_count_over_the_window(tmp_path, grid):
    requests = [
        {"pickup": 0, "spec": "F(8 & F 2)", "dwell": 4},  # 30 s to 8, 20 s on to 2, two dwells
        {"pickup": 0, "dropoff": "Clinic", "dwell": 5},  # 2 is nearest, 20 s away
        {"pickup": 0, "dwell": 70},
        {"time": 9000, "pickup": 8, "dropoff": 0},
    ]
    out = from_trips(tmp_path, grid, requests, 2, start="0", end="7200")
    assert rows(out) == ["1,1,0.5,70", "1,2,1,44", "2,1,0,20", "2,2,0,0"]


def test_trips_with_no_way_back_are_left_out_and_counted(tmp_path, caplog):
    town = roadmap([(0, 1, 60), (1, 0, 60), (1, 2, 60)])
    trips = [(0, 1), (0, 2), (2, 0), (1, 0)]
    requests = [{"time": 1200 * i, "pickup": a, "dropoff": b} for i, (a, b) in enumerate(trips)]
    assert rows(from_trips(tmp_path, town, requests, 1)) == ["1,1,2,60"]
    assert "2 of its 4 requests are left out" in caplog.text


@pytest.mark.parametrize(
    ("times", "regions", "message"),
    [([0, 60], 3, "--regions 3 is too many.* only 2"), ([5, 5], 2, "the same second")],
)
def test_trips_that_give_no_rates(tmp_path, times, regions, message):
    requests = [{"time": time, "pickup": 0, "dropoff": 9} for time in times]
    with pytest.raises(fleet.InputError, match=message):
        from_trips(tmp_path, line(), requests, regions)
    assert not list(tmp_path.glob("*/out")) and not list(tmp_path.glob("*/.fleet-*"))


def test_a_region_that_nobody_leaves_swallows_an_uncontrolled_fleet(file):
    results = fleet.balance(file(COMMUTE.replace("b,a,10", "b,a,0")), vehicles=20)
    assert results["none"]["rejected"] == 1
    assert results["event"]["rejected"] < 0.2


def test_when_only_empty_driving_counts_nobody_moves(file):
    assert fleet.balance(file(), vehicles=9, weight=0)["event"]["cost"] == 0


def test_a_fleet_too_large_to_settle_gets_a_warning(file, caplog):
    fleet.balance(file(), vehicles=2_000)
    assert "too short for this fleet to settle" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COMMUTE.replace(",30,", ",-30,"), 'line 3, per_hour: "-30" is not between 0 and'),
        (COMMUTE.replace(",30,", ",NaN,"), 'line 3, per_hour: "NaN" is not a number'),
        (COMMUTE.replace(",30,", ",1e999,"), "line 3, per_hour"),
        (COMMUTE.replace("10,360", "0,0"), 'line 4, seconds: "0" is not between 1 and'),
        (COMMUTE + "a,b,1,1\n", 'line 6, to: duplicate rate from "a" to "b", first on line 3'),
        (COMMUTE.replace("b,a,10,360\n", ""), 'the pair from "b" to "a" is missing'),
        (COMMUTE + "a,c,1,1\n", 'and 3 more ("c" is first named on line 6)'),
        (HEADER + "a,a,0,60\n", "there is no demand"),
        (HEADER, "lists no rates"),
        ("from,to,seconds\n", 'the column "per_hour" is missing'),
        (HEADER + "".join(f"{n},{n},1,1\n" for n in range(51)), "too many regions"),
    ],
)
def test_bad_rates(file, text, message):
    with pytest.raises(fleet.InputError, match=f"rates.csv.*{re.escape(message)}"):
        read_rates(file(text))


def test_rates_as_a_spreadsheet_saves_them(file):
    header = "\ufeffOrigin;Destination;Per hour;Seconds\n"
    rates = read_rates(file(header + "10;10;1,5;60\n10;9;2;70\n9;10;3;80\n9.0;9;4;90\n"))
    assert rates.regions == ["9", "10"]
    assert rates.per_hour.tolist() == [[4, 3], [2, 1.5]]
    assert rates.seconds.tolist() == [[90, 80], [70, 60]]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"vehicles": 0}, "--vehicles must be"),
        ({"vehicles": 100_000}, "40 requests an hour are too rare"),
        ({"weight": 1.5}, "--weight must be"),
        ({"weight": float("nan")}, "--weight must be"),
        ({"network": "city"}, "--network .* cannot go with --rates"),
        ({"settings": fleet.Settings(start="0")}, "--start .* cannot go with --rates"),
        ({"rates": None}, "^Give --rates FILE, or"),
        ({"rates": None, "network": "city", "regions": 3}, "--requests is missing"),
        ({"rates": None, "network": "city", "requests": "f", "regions": 51}, "--regions must be"),
    ],
)
def test_bad_flags(file, given, message):
    with pytest.raises(fleet.InputError, match=message):
        fleet.balance(**{"rates": file(), "vehicles": 5, **given})


def test_the_command_refuses_with_status_2(tmp_path, file):
    result = command("balance", "--rates", file(HEADER), "--vehicles", 5, "--out", tmp_path / "out")
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ") and not (tmp_path / "out").exists()


def test_the_command_prints_a_table_or_json(file):
    flags = ["balance", "--rates", str(file()), "--vehicles", "4", "--weight", "0.1", "--no-report"]
    table, as_json = (CliRunner().invoke(app, flags + more).stdout for more in ([], ["--json"]))
    results = json.loads(as_json)
    assert results == fleet.balance(file(), vehicles=4, weight=0.1)
    for name, row in results.items():
        assert re.search(rf"^{name} .* {row['cost']:.4f}", table, re.MULTILINE)
    assert "static control is worse than none" in table
