"""A service on roads that change. On `line` every road takes 10 s, and the first step is at 10."""

import shutil

import pytest

from fleet.errors import RunError
from fleet.service import steps
from fleet.service.bodies import NewVehicle
from fleet.service.recovery import recover
from specs.roads.changes import AS_MAPPED, FOR_GOOD
from tests.support.runs import read_csv, write_csv
from tests.support.services import Stepped, exported


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def rows_of(run, name):
    return [tuple(row.values()) for row in read_csv(run.folder / name)]


def closures_in(folder, *rows):
    names = "from", "to", "time", "until"
    return write_csv(folder / "closures.csv", [dict(zip(names, r, strict=False)) for r in rows])


def closed(service):
    return [(r["from"], r["to"], r["closed_until"]) for r in service.gateway.roads() if r["closed"]]


def test_an_update_counts_from_the_next_step_and_its_repeat_changes_nothing(state, line):
    with Stepped(state, line, [0]) as service:
        for _ in range(2):
            assert service.update((1, 2, True), (1, 2, 25), (3, 2, 7.4)) == {"roads": 2}
        assert service.gateway.roads() == []
        service.step()
        service.update((1, 2, True), (3, 2, 7), (4, 5, False), (5, 6, None))
        service.step()
        assert service.gateway.roads() == [
            {"from": "1", "to": "2", "seconds": 25, "closed": True, "closed_until": None},
            {"from": "3", "to": "2", "seconds": 7, "closed": False, "closed_until": None},
        ]
        service.update((1, 2, False), (1, 2, None), (3, 2, 8))
        service.step()
        assert [road["seconds"] for road in service.gateway.roads()] == [8]
        service.update((8, 9, True))  # no step carries this one
    run = exported(state)
    assert rows_of(run, "closures.csv") == [("1", "2", "10", "30")]
    assert rows_of(run, "new_times.csv") == [
        *[("1", "2", "10", "25"), ("3", "2", "10", "7")],
        *[("1", "2", "30", ""), ("3", "2", "30", "8")],
    ]


@pytest.mark.parametrize(("crashes", "time"), [(False, 20), (True, 10)])
def test_an_update_during_a_step_has_the_time_of_the_step_that_carries_it(
    tmp_path, state, line, crashes, time
):
    """After a crash the step at 10 is made again, and is then the first to carry it."""
    with Stepped(state, line, [0]) as service:
        relay = service.engine._loaded.relay
        step, heard = relay.step, []

        def interrupted(tick):
            heard.extend([tick.time] * len(tick.closures))
            if tick.time == 10:
                service.update((1, 2, True))
                shutil.copytree(state, tmp_path / "crashed", ignore=shutil.ignore_patterns("*-shm"))
            return step(tick)

        relay.step = interrupted
        service.step(3)
        assert heard == [20]
    with Stepped(state := tmp_path / "crashed" if crashes else state, line, []) as service:
        service.step(2)
    assert rows_of(exported(state), "closures.csv") == [("1", "2", str(time), "")]


def test_a_step_that_cannot_be_stored_loses_no_update(state, line, monkeypatch):
    def fail(*_):
        raise RunError("the disk is full.")

    monkeypatch.setattr("fleet.service.engine._RETRY_SECONDS", 0)
    with Stepped(state, line, [0]) as service:
        service.update((1, 2, 30))
        with monkeypatch.context() as patch:
            patch.setattr(steps, "record", fail)
            service.engine.turn()
        assert service.gateway.roads() == []
        service.step()
    assert rows_of(exported(state), "new_times.csv") == [("1", "2", "10", "30")]


def test_listed_closures_begin_once_whatever_the_restarts(tmp_path, state, line):
    first = (1, 2, 0), (2, 3, 15, 100), (3, 4, 45, 48), (4, 5, 75)
    with Stepped(state, line, [0], closures=closures_in(tmp_path, *first)) as service:
        service.step()
        assert closed(service) == [("1", "2", None)]
        service.update((1, 2, False))
        service.step()
    with Stepped(state, line, [], closures=closures_in(tmp_path, *first)) as service:
        service.step()
        assert closed(service) == [("2", "3", 100)]
    with Stepped(state, line, []) as service:
        service.step(2)
    later = *first[:3], (5, 6, 5, 200), (6, 7, 5, 20), (7, 8, 500)
    with Stepped(state, line, [], closures=closures_in(tmp_path, *later)) as service:
        service.update((2, 3, True))  # which outlasts the listed one
        service.step(6)
        assert closed(service) == [("2", "3", None), ("5", "6", 200)]
    assert rows_of(exported(state), "closures.csv") == [
        *[("1", "2", "0", "20"), ("2", "3", "15", "100"), ("3", "4", "45", "48")],
        *[("5", "6", "51", "200"), ("2", "3", "60", "")],
    ]


def test_loading_reads_only_the_changes_that_held_in_the_last_hour(state, line):
    with Stepped(state, line, [0], interval=1000) as service:
        service.update((0, 1, 20), (1, 2, True), (2, 3, True))
        for seconds in range(21, 29):
            service.update((3, 4, seconds if seconds < 28 else None), (2, 3, seconds == 21))
            service.step()
        with service.gateway.store.reading() as db:
            promised = recover(db, line, service.gateway.settings.rules()).stored.promised
    # The hour begins at 4,400, when the time that was set at 4,000 held.
    assert promised.closures[["time", "until"]].tolist() == [(1000, FOR_GOOD)]
    assert promised.new_times[["time", "seconds"]].tolist() == [
        *[(1000, 20), (4000, 24), (5000, 25), (6000, 26), (7000, 27), (8000, AS_MAPPED)]
    ]


def test_direct_seconds_are_those_of_the_requests_own_second(state, grid):
    """From 3 to 5 it is 10 s by the middle row, and 40 s by either of the others."""

    def ask():
        return [service.submit(pickup=3, dropoff=5, seats=n, max_wait=900) for n in (1, 9)]

    with Stepped(state, grid, [0]) as service:
        names = ask()
        service.step()
        service.update((3, 4, 9))
        names += ask()
        service.step()
        service.update((3, 4, True), (4, 5, 50))
        names += ask()
        service.step()
    with Stepped(state, grid, []) as service:
        service.update((3, 0, True), (3, 6, True))  # no way is left, so closures do not count
        names += ask()
        service.step()
        shown = [service.gateway.request(name)["direct_seconds"] for name in names]
        assert shown == [10, 10, 14, 14, 40, 40, 39, 39]
        ask()  # no step hears of these
    assert exported(state).column("direct_seconds") == [*shown, 39, 39]


def test_a_rider_who_is_cut_off_is_set_down_and_the_vehicle_can_retire(state, line):
    with Stepped(state, line, [0]) as service:
        aboard, waiting = service.submit(pickup=0, dropoff=9), service.submit(pickup=7, dropoff=8)
        service.step(3)
        service.update((5, 6, True))
        service.gateway.join(NewVehicle(id="other", node=0))
        service.gateway.retire("v0")
        service.drain()
        service.step(10)
        first, second = map(service.gateway.request, (aboard, waiting))
        assert service.gateway.vehicle("v0")["status"] == "retired"
        assert service.gateway.status()["requests"]["rejected"] == 2
    for view in first, second:
        assert (view["reason"], view["vehicle"], view["assigned_at"]) == ("road_closed", "v0", 10)
        assert view["expected_completion_at"] is view["late_seconds"] is None
    run = exported(state)
    assert (first["picked_up_at"], second["picked_up_at"], second["set_down_at"]) == (
        10,
        None,
        None,
    )
    assert first["set_down_at"] == 10 + 10 * int(first["set_down_node"])
    assert run.column("set_down_node") == [int(first["set_down_node"]), ""]


def test_a_late_vehicles_rider_can_cancel_until_the_pick_up(tmp_path, state, line):
    slow = write_csv(tmp_path / "slow.csv", [{"from": 0, "to": 1, "start": "00:00", "seconds": 55}])
    with Stepped(state, line, [0], actual_times=slow) as service:
        name = service.submit(pickup=1, dropoff=2)
        service.gateway.join(NewVehicle(id="other", node=9))
        service.step(2)
        service.gateway.retire("v0")
        service.cancel(name)
        service.step(8)
        assert service.gateway.vehicle("v0")["retired_at"] == 70  # it gets to node 1 at 65
    assert exported(state).column("status") == ["cancelled"]
