"""Run folders of roads that change: what they hold, and the faults that `fleet verify` finds."""

import math
import shutil
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import pytest

import fleet
from agents.events import Event, Move
from fleet.cli import display
from fleet.inputs.requests import Demand
from fleet.inputs.vehicles import Vehicle
from fleet.results.history import Service, history_of
from fleet.results.run_folder import write_run
from fleet.scenario import Scenario
from tests.support.histories import bad_morning, road, table
from tests.support.maps import line
from tests.support.runs import Run, contents, edit, edit_summary, read_csv, serve, write_csv

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def folder(tmp_path):
    write_run(tmp_path, bad_morning(), {})
    return tmp_path


def test_the_folder_holds_what_happened(folder):
    assert fleet.verify(folder) == fleet.Verdict(ok=True, requests=5, moves=8)
    run = Run(folder, fleet.load(folder).summary)
    assert run.column("late_seconds") == [18, 0, 0, 0, 0]
    assert run.column("vehicle") == ["v0", "v1", "v2", "", ""]
    assert run.column("set_down_at") == ["", 22, "", "", ""]
    assert run.column("set_down_node") == ["", 7, "", "", ""]
    assert run.column("utility", "vehicles.csv") == [55, 0, 0, 0]
    assert run.column("start", "network/edge_times.csv") == ["07:00", "08:00", "09:00:30"]
    assert run.column("until", "closures.csv") == ["", 24, 9_000]
    assert run.column("seconds", "new_times.csv") == [25, 3, ""]
    figures = {"format": 2, "on_time": 0, "empty_seconds": 55, "drive_km": 0.8, "empty_km": 0.4}
    assert figures.items() <= run.summary.items()


def test_a_loaded_folder_gives_its_tables_back(folder):
    result = fleet.load(folder)
    assert result.requests.write_csv() == (folder / "requests.csv").read_text()
    assert result.moves.write_csv() == (folder / "moves.csv").read_text()


def test_the_stored_sample_of_format_2_verifies_loads_and_is_drawn(tmp_path):
    """A service's history with every kind of change to its roads. It is never regenerated."""
    stored = shutil.copytree(SAMPLES / "run-format-2", tmp_path / "run")
    assert fleet.verify(stored) == fleet.Verdict(ok=True, requests=7, moves=10)
    assert fleet.load(stored).requests.write_csv() == (stored / "requests.csv").read_text()
    assert "25.0% of those served were late" in fleet.draw(stored).read_text()
    said = display.verdict(fleet.verify(stored), fleet.load(stored).summary)
    assert "counts 1 late" in said and "every promise" not in said


def test_a_folder_is_the_input_of_an_equal_run_and_can_be_replaced(tmp_path, caplog):
    def run(source, out):
        inputs = (source / name for name in ("network", "requests.csv", "vehicles.csv"))
        files = {name: source / f"{name}.csv" for name in ("actual_times", "closures")}
        settings = fleet.Settings(noise=0.2, time_of_day="07:59:40", **files)
        fleet.run(*inputs, out, settings=settings, runtime=fleet.Runtime("local"), force=True)
        assert fleet.verify(out).ok
        return contents(out)

    assert run(SAMPLES / "run-format-2", tmp_path / "run") == run(*[tmp_path / "run"] * 2)
    assert "set_down" not in caplog.text and "late_seconds" not in caplog.text


def test_the_terminal_shows_the_share_on_time_only_where_some_were_late():
    late = fleet.load(SAMPLES / "run-format-2").summary | {"run_seconds": 1}
    punctual = late | {"on_time": late["served"]}
    assert "On time  3 (42.9%); 1 late, 25.0% of those served" in display.summary(late)
    assert "On time" not in display.summary(punctual)
    assert "57.1%  42.9%" in display.comparison({"a": late, "b": punctual}, False)
    assert display.comparison({"b": punctual}, False).count("57.1%") == 1


def test_a_folder_from_before_lateness_was_written_gets_it_when_loaded():
    assert fleet.load(SAMPLES / "run-format-1").requests["late_seconds"].to_list() == [0] * 5


def test_a_plain_run_stays_in_format_1_and_its_new_figures_are_checked(tmp_path):
    run = serve(tmp_path, line(), [{"pickup": 1, "dropoff": 3}], [0])
    # Nodes are a hundredth of a degree apart, which is 1,111.9 m.
    figures = {"format": 1, "on_time": 1, "drive_km": 3.336, "empty_km": 1.112}
    assert figures.items() <= run.summary.items()
    edit_summary(run.folder, lambda summary: summary.update(empty_km=1.114))
    assert fleet.verify(run.folder).detail.startswith("empty_km")
    edit(run.folder, "requests.csv", 0, late_seconds=1)
    assert fleet.verify(run.folder).promise == "late_seconds"


@pytest.mark.parametrize(
    ("file", "row", "cells", "promise", "detail"),
    [
        ("moves.csv", 5, {"arrive": 27}, "travel time", "takes 40 s"),
        ("moves.csv", 0, {"depart": 10, "arrive": 25}, "travel time", "takes 30 s"),
        ("moves.csv", 2, {"arrive": 10}, "travel time", "takes 25 s"),
        ("moves.csv", 7, {"arrive": 28}, "travel time", "takes 10 s"),
        ("moves.csv", 6, {"depart": 23, "arrive": 33}, "closure", "closed at 23"),
        ("closures.csv", 2, {"time": 0}, "closure", "closed at 0"),
        ("closures.csv", 0, {"from": 7, "to": 4}, "closure", "closed at 24"),
        ("actual_times.csv", 0, {"seconds": 41}, "travel time", "takes 41 s"),
        ("network/edge_times.csv", 2, {"seconds": 11}, "direct_seconds", "gives 26 s"),
        ("requests.csv", 3, {"time": 9}, "direct_seconds", "gives 15 s"),
        ("requests.csv", 3, {"pickup": 5, "dropoff": 8}, "direct_seconds", "gives 40 s"),
        ("requests.csv", 0, {"late_seconds": 0}, "late_seconds", "give 18"),
        ("requests.csv", 0, {"max_delay": 28}, "late_seconds", "give 0"),
        ("requests.csv", 1, {"late_seconds": 1}, "late_seconds", "give 0"),
        ("requests.csv", 1, {"set_down_node": 6}, "set-down", "not at"),
        ("requests.csv", 1, {"set_down_at": 25}, "set-down", "not at"),
        ("requests.csv", 1, {"set_down_at": 23}, "dwell", "until 25"),
        ("requests.csv", 1, {"set_down_at": ""}, "outcome", "needs a time"),
        ("requests.csv", 0, {"set_down_node": 2}, "outcome", "lists a set-down"),
        ("requests.csv", 1, {"completed_at": 22}, "outcome", "not served"),
        ("requests.csv", 1, {"reason": "no_vehicle"}, "outcome", "not served"),
        ("requests.csv", 2, {"vehicle": ""}, "outcome", "not served"),
        ("requests.csv", 1, {"assigned_at": 1}, "order", "in order"),
        ("requests.csv", 1, {"seats": 5}, "seats", "overfull"),
        ("requests.csv", 1, {"spec": "!6 U 8"}, "formula", "is violated"),
        ("requests.csv", 1, {"spec": "F 7"}, "formula", "is first satisfied"),
        ("requests.csv", 1, {"spec": "F(6 & (!6 U 5 | F 2))"}, "outcome", 'route from node "7"'),
        ("requests.csv", 1, {"spec": "", "dropoff": 0}, "outcome", 'route from node "7"'),
        ("requests.csv", 3, {"reason": "road_closed"}, "outcome", "had an open route"),
        ("requests.csv", 4, {"time": 9_000}, "outcome", "had an open route"),
        ("requests.csv", 4, {"reason": "unreachable"}, "outcome", "not so"),
    ],
)
def test_a_planted_fault_is_named(folder, file, row, cells, promise, detail):
    edit(folder, file, row, **cells)
    verdict = fleet.verify(folder)
    assert verdict.promise == promise and detail in verdict.detail


def test_a_ride_is_given_up_only_for_a_closure_that_cuts_something_off(folder):
    write_csv(folder / "closures.csv", read_csv(folder / "closures.csv")[1:])
    edit(folder, "requests.csv", 1, spec="!Midtown & X(6 & X(7 & X 8))")
    assert '"r2" is rejected as "road_closed", but there was a way' in fleet.verify(folder).detail
    (folder / "closures.csv").unlink()
    assert "no road was closed" in fleet.verify(folder).detail


@pytest.mark.parametrize("name", ["on_time", "drive_km", "empty_km", "empty_seconds"])
def test_a_wrong_or_missing_figure_is_caught(folder, name):
    edit_summary(folder, lambda summary: summary.update({name: summary[name] + 1}))
    assert fleet.verify(folder).detail.startswith(name)
    edit_summary(folder, lambda summary: summary.pop(name))
    assert fleet.verify(folder).detail.startswith(name)


def test_only_a_surprise_excuses_lateness_and_a_missed_return(tmp_path):
    folder = serve(tmp_path, line(), [{"pickup": 1, "dropoff": 3}], [0]).folder
    edit(folder, "requests.csv", 0, max_wait=4, late_seconds=6)
    edit_summary(folder, lambda summary: summary.update(format=2, on_time=0))
    times = [{"from": 8, "to": 9, "start": "00:00", "seconds": 1}]
    write_csv(folder / "network" / "edge_times.csv", times)
    assert fleet.verify(folder).promise == "wait"
    edit_summary(folder, lambda summary: summary["settings"].update(return_every=20))
    assert fleet.verify(folder).promise == "return"
    shutil.copy(folder / "network" / "edge_times.csv", folder / "actual_times.csv")
    assert fleet.verify(folder).ok


def noisy(seconds, sigma, seed, vehicle, count):
    def mix(bits):
        bits = (bits + 0x9E3779B97F4A7C15) % 2**64
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    assert mix(0) == 0xE220A8397B1DCDAF  # splitmix64's published first number
    z = NormalDist().inv_cdf(((mix(mix(mix(seed) ^ vehicle) ^ count) >> 52) + 0.5) / 4096)
    return max(1, (seconds * round(65536 * math.exp(sigma * z - sigma**2 / 2)) + 32768) >> 16)


def test_noise_is_drawn_again_from_the_seed_the_vehicle_and_its_count(tmp_path):
    town, seed, moves = line(30), 2**63 - 1, []
    for number in 0, 1:
        time = 0
        for count in range(29):
            seconds = noisy(10, 1.5, seed, number, count)
            moves.append((time, number, road(town, count, count + 1), seconds))
            time += seconds
    vehicles = [Vehicle("v10", 0, 4), Vehicle("v9", 0, 4)]
    scenario = Scenario(town, Demand([]), vehicles, fleet.Settings(noise=1.5, seed=seed))
    history = history_of(scenario, table(Event, []), table(Move, moves), [])
    write_run(tmp_path, history, {})
    assert fleet.verify(tmp_path).ok
    edit_summary(tmp_path, lambda summary: summary["settings"].update(seed=1))
    assert fleet.verify(tmp_path).promise == "travel time"
    # A service numbers its vehicles by their rows.
    (export := tmp_path / "export").mkdir()
    history.moves["vehicle"] ^= 1
    write_run(export, replace(history, service=Service(10**6, [], [None] * 2, [None] * 2)), {})
    assert fleet.verify(export).ok


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: edit(f, "closures.csv", 1, to=0), "line 3, to: the map has no such road"),
        (lambda f: edit(f, "closures.csv", 1, until=1), "line 3, until"),
        (lambda f: edit(f, "new_times.csv", 0, time=""), "line 2, time"),
        (lambda f: edit(f, "new_times.csv", 0, seconds=-1), "line 2, seconds"),
        (lambda f: edit(f, "actual_times.csv", 0, start="25:00"), "line 2, start"),
        (lambda f: edit_summary(f, lambda s: s["settings"].update(noise="a")), "settings.noise"),
        (lambda f: edit_summary(f, lambda s: s["settings"].update(seed=-1)), "settings.seed"),
        (lambda f: edit_summary(f, lambda s: s["settings"].update(time_of_day=7)), "time_of_day"),
    ],
)
def test_a_folder_that_cannot_be_read_is_bad_input(folder, damage, message):
    damage(folder)
    with pytest.raises(fleet.InputError, match=message):
        fleet.verify(folder)
