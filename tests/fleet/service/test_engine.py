"""The service's steps and its store, without HTTP or Ray."""

import contextlib
import random
import shutil
import signal
import sqlite3
from pathlib import Path
from time import sleep

import pytest

import fleet
from agents.rules import POLICIES
from fleet.inputs.network import read_network
from fleet.runtime.local import LocalLink
from fleet.service import limits
from fleet.service.bodies import NewRequest, NewVehicle, Scale
from fleet.service.limits import Refusal
from fleet.service.store import StoreError
from tests.support.maps import random_map
from tests.support.runs import random_requests, read_csv, serve
from tests.support.services import Stepped, exported

SAMPLE = Path(__file__).parents[2] / "samples" / "state-format-1"


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def town_and_requests(seed, count=60):
    chance = random.Random(seed)
    town = random_map(chance, nodes=12, roads=30, longest=20, connected=seed % 3 > 0)
    requests = sorted(random_requests(chance, 12, count, 30), key=lambda each: each["time"])
    for at, request in enumerate(requests):
        request |= {"id": f"r{at}", "time": 10 * (request["time"] + 1), "customer": "ab"[at % 2]}
    return chance, town, requests


def submit_due(service, requests):
    for request in requests:
        if request["time"] == service.engine.clock.next_step:
            service.submit(**{name: request[name] for name in request if name != "time"})


@pytest.mark.parametrize("policy", ["auction", "auction-paper", "ilp", "mobius"])
def test_a_service_does_what_a_run_does(tmp_path, state, policy):
    _, town, requests = town_and_requests(1)
    with Stepped(state, town, [0, 4, 8], policy=policy) as service:
        for _ in range(30):
            submit_due(service, requests)
            service.step()
        service.drain()
    live, batch = exported(state), serve(tmp_path, town, requests, [0, 4, 8], policy=policy)
    for name in "requests.csv", "moves.csv":
        assert read_csv(live.folder / name) == read_csv(batch.folder / name)


@pytest.mark.parametrize("seed", range(4))
def test_loading_the_store_decides_nothing_again(tmp_path, seed):
    _, town, requests = town_and_requests(seed)

    def history(reloads):
        state = tmp_path / str(reloads)
        with Stepped(state, town, [0, 4, 8], policy="auction-paper") as service:
            for _ in range(60):
                submit_due(service, requests)
                if reloads:
                    service.engine.unload()
                service.step()
        return [read_csv(exported(state).folder / name) for name in ("requests.csv", "moves.csv")]

    steady = history(reloads=False)
    assert history(reloads=True) == steady
    assert len(steady[1]) > 10


@pytest.mark.parametrize("policy", ["auction", "reassign", "mobius"])
def test_changing_the_actors_changes_nothing_that_happens(tmp_path, policy):
    def history(most_actors):
        (chance, town, requests), packing = town_and_requests(2), random.Random(0)
        state, settings = tmp_path / str(most_actors), {"policy": policy, "rebalance": "potential"}
        with Stepped(state, town, [0, 4, 8], **settings) as service:
            for step in range(60):
                submit_due(service, requests)
                with contextlib.suppress(Refusal):
                    service.cancel(chance.choice(requests)["id"])
                if step % 5 == 0:
                    service.gateway.scale(Scale(vehicles=chance.randint(2, 7)))
                service.gateway.scale(Scale(actors=packing.randint(1, most_actors)))
                service.step()
        return [read_csv(exported(state).folder / name) for name in ("requests.csv", "moves.csv")]

    steady = history(most_actors=1)
    assert history(most_actors=5) == steady
    assert len(steady[1]) > 10


def test_a_change_of_the_fleet_touches_only_the_hosts_that_it_must(state, line, monkeypatch):
    with Stepped(state, line, list(range(9))) as service:
        service.gateway.scale(Scale(actors=3))
        service.step()
        calls, call = [], LocalLink.call
        monkeypatch.setattr(LocalLink, "call", lambda *args: (calls.append(args), call(*args)))

        def changes():
            calls.clear()
            service.step(2)
            counts = sorted(actor["vehicles"] for actor in service.gateway.status()["actors"])
            return [method for _, method, *_ in calls if method != "exchange"], counts

        service.gateway.join(NewVehicle(id="new", node=0))
        assert changes() == (["join"], [3, 3, 4])
        service.gateway.retire("new")
        assert changes() == (["retire", "release"], [3, 3, 3])
        for number in service.engine._loaded.hosts.packing.members[0]:
            service.gateway.retire(f"v{number}")
        assert changes() == (["retire", *["release"] * 3, "receive"], [2, 2, 2])


def test_a_vehicle_that_joins_takes_what_the_others_have_refused(state, line):
    with Stepped(state, line, [0]) as service:
        name = service.submit(pickup=9, dropoff=8, max_wait=60)
        service.step(2)
        service.gateway.join(NewVehicle(id="near", node=8))
        service.drain()
        assert service.gateway.request(name)["vehicle"] == "near"
    exported(state)


def upheaval(state, seed, policy):
    """Cancellations, joins, retirements, packings and restarts, all at random."""
    chance, town, requests = town_and_requests(seed)
    settings = {"policy": policy, "rebalance": ["none", "potential"][seed % 2]}
    settings |= {"replan": 20} if "replan" in POLICIES[policy].settings else {}
    settings |= {"return_every": 130} if seed % 4 > 1 else {}
    for _ in range(5):
        with Stepped(state, town, [0, 4, 8], **settings) as service:
            for _ in range(6):
                submit_due(service, requests)
                for _ in range(6):
                    with contextlib.suppress(Refusal):
                        service.cancel(chance.choice(requests)["id"])
                if chance.random() < 0.3:
                    wanted = Scale(vehicles=chance.randint(1, 5), actors=chance.randint(1, 3))
                    service.gateway.scale(wanted)
                if chance.random() < 0.1:
                    service.gateway.join(NewVehicle(node=chance.randrange(12), seats=6))
                service.step()
            with contextlib.suppress(Refusal):  # the vehicles will not hear of this before the end
                service.cancel(chance.choice(requests)["id"])
        exported(state)
    with Stepped(state, town, [], **settings) as service:
        service.drain()
        service.step(30)
        assert service.gateway.status()["retiring"] == 0
    return exported(state)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", [1, 2])
def test_promises_outlast_any_upheaval(state, seed, policy):
    summary = upheaval(state, seed, policy).summary
    assert (summary["requests"], summary["unfinished"]) == (60, 0)
    assert summary["served"] > 3


def test_a_retiring_vehicle_finishes_its_riders_and_hands_on_the_rest(state, line):
    with Stepped(state, line, [0]) as service:
        aboard, waiting = service.submit(pickup=0, dropoff=6), service.submit(pickup=7, dropoff=8)
        too_large = service.submit(pickup=7, dropoff=8, seats=3)
        service.step(3)
        service.gateway.join(NewVehicle(id="small", node=0, seats=1))
        service.gateway.retire("v0")
        later = service.submit(pickup=4, dropoff=5, seats=2)
        service.drain()
        views = [service.gateway.request(name) for name in (aboard, waiting, too_large, later)]
        assert [view["vehicle"] for view in views] == ["v0", "small", "v0", None]
        assert service.gateway.vehicle("v0")["status"] == "retired"
        assert [vehicle["id"] for vehicle in service.gateway.vehicles()] == ["small"]
        with pytest.raises(Refusal, match="last vehicle"):
            service.gateway.retire("small")
    exported(state)


def test_expected_times_come_true_and_a_task_ends_only_with_its_dwell(state, line):
    with Stepped(state, line, [0]) as service:
        task = service.submit(pickup=2, dwell=50)
        service.step()
        expected = service.gateway.request(task)
        assert (expected["expected_pickup_at"], expected["expected_completion_at"]) == (30, 80)
        service.step(4)
        under_way = service.gateway.request(task)
        assert (under_way["status"], under_way["completed_at"]) == ("riding", None)
        with pytest.raises(Refusal, match="too late"):
            service.cancel(task)
        service.drain()
        assert service.gateway.request(task)["completed_at"] == 80


def test_a_cancelled_rider_is_not_fetched(state, line):
    with Stepped(state, line, [0]) as service:
        name = service.submit(pickup=9, dropoff=0)
        service.step(3)
        service.cancel(name)
        service.step(20)
    run = exported(state)
    # It is cancelled at 40, just as the vehicle comes to node 3.
    assert (run.path(), run.column("status")) == ([0, 1, 2, 3], ["cancelled"])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(("time", "path"), [(61, [0, 1]), (75, [0, 1, 2]), (99, [0, 1, 2, 3, 4])])
def test_a_cancellation_counts_from_its_own_time(state, line, restart, time, path):
    with contextlib.ExitStack() as stack:
        service = stack.enter_context(Stepped(state, line, [0], interval=60))
        name = service.submit(pickup=4, dropoff=9)
        service.step()  # at 60, so the pick-up is due at 100
        service.engine.clock.now = lambda: 100
        with pytest.raises(Refusal, match="picked up 0 s ago"):
            service.cancel(name)
        service.engine.clock.now = lambda: time
        service.cancel(name)
        if restart:
            service.close()
            service = stack.enter_context(Stepped(state, line, [0], interval=60))
        service.step(3)
    assert exported(state).path() == path


def test_a_cancellation_that_brings_anothers_pick_up_forward_does_not_undo_that_ones(state, line):
    with Stepped(state, line, [0], interval=100) as service:
        task, ride = service.submit(pickup=1, dwell=30), service.submit(pickup=6, dropoff=7)
        service.step()
        assert service.gateway.request(ride)["expected_pickup_at"] == 190
        for name, time in (task, 101), (ride, 180):
            service.engine.clock.now = lambda time=time: time
            service.cancel(name)
        service.step(3)
    run = exported(state)
    assert (run.column("status"), run.path()) == (["cancelled"] * 2, list(range(7)))


def test_a_ride_longer_than_the_horizon_is_explained(state, line):
    with Stepped(state, line, [0], policy="mobius", horizon=60) as service:
        name = service.submit(pickup=0, dropoff=9, max_wait=20)
        service.drain()
        view = service.gateway.request(name)
    assert view["explanation"] == "the ride takes 90 s, and must fit in --horizon 60"


def test_a_mobius_service_remembers_whom_it_has_served(state, line):
    for name in "ab":
        with Stepped(state, line, [0], policy="mobius", replan=10) as service:
            service.gateway.submit([NewRequest(pickup=0, customer=each) for each in "a" + name])
            service.drain()
    assert '"history": [2.0, 0.0]' in (exported(state).folder / "rounds.jsonl").read_text()


def test_a_round_after_a_restart_carries_a_ride_that_names_no_customer(state, line):
    for pickup in 9, 8:
        with Stepped(state, line, [0], policy="mobius", replan=10) as service:
            service.submit(pickup=pickup, dropoff=7)
            service.step()
    assert exported(state).column("status") == ["assigned", "assigned"]


def test_costly_formulas_take_turns_and_hold_up_nobody(state, grid):
    costly = NewRequest(pickup=0, spec=" & ".join(f"F {node}" for node in range(1, 9)))
    with Stepped(state, grid, [0]) as service:
        views = service.gateway.submit([costly] * 20 + [NewRequest(pickup=0, dropoff=1)])
        service.step()
        heard = [service.gateway.request(v["id"])["direct_seconds"] is not None for v in views]
        assert heard[0] and heard[-1] and not heard[-2]
        service.drain()
    exported(state)


def test_a_full_queue_takes_nothing_of_a_list(state, line, monkeypatch):
    monkeypatch.setattr(limits, "WAITING", 3)
    with Stepped(state, line, [0]) as service:
        service.submit(pickup=1)
        with pytest.raises(Refusal, match="the limit is 3 waiting") as refused:
            service.gateway.submit([NewRequest(pickup=1)] * 3)
        assert (refused.value.status, service.gateway.status()["requests"]["waiting"]) == (429, 1)


def test_a_deleted_store_acknowledges_nothing(state, line):
    with Stepped(state, line, [0]) as service:
        (state / "fleet.db").unlink()
        with pytest.raises(StoreError, match="cannot be written"):
            service.submit(pickup=1)


def test_a_state_is_refused_when_it_does_not_fit(tmp_path, state, line, grid):
    with Stepped(state, line, [0]), pytest.raises(fleet.InputError, match="another server"):
        Stepped(state, line, [0])
    with pytest.raises(fleet.InputError, match="a different map"):
        Stepped(state, grid, [0])
    with pytest.raises(fleet.InputError, match="begun with --policy auction"):
        Stepped(state, line, [0], policy="ilp")
    with pytest.raises(fleet.InputError, match="holds other files"):
        Stepped(tmp_path, line, [0])
    with contextlib.closing(sqlite3.connect(state / "fleet.db")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(fleet.InputError, match="format 99 is unknown"):
        Stepped(state, line, [0])
    (state / "fleet.db").write_text("not a database, though long enough to have a header")
    with pytest.raises(fleet.InputError, match="cannot be read"):
        fleet.export(state, tmp_path / "run")


def test_the_sample_of_format_1_carries_on(state):
    """It was left with a rider halfway through a formula, and must never be made again."""
    shutil.copytree(SAMPLE, state)
    before = exported(state, "before")
    assert before.column("status") == ["served", "riding", "assigned", "cancelled", "waiting"]
    with Stepped(state, read_network(SAMPLE / "network"), []) as service:
        service.drain()
    after = exported(state)
    assert after.column("status") == ["served", "served", "served", "cancelled", "served"]
    assert after.column("picked_up_at")[:2] == before.column("picked_up_at")[:2]


def test_a_signal_at_the_end_of_a_nap_does_not_stop_the_clock(state, line):
    signals = []

    def outlast_the_nap(number, _):
        signals.append(number)
        assert len(signals) == 1, "it was still waiting at the second signal"
        sleep(0.3)

    before = signal.signal(signal.SIGALRM, outlast_the_nap)
    try:
        with Stepped(state, line, [0]) as service:
            signal.setitimer(signal.ITIMER_REAL, 0.1, 10)
            service.engine._hear_cancellations(0.3)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert len(signals) == 1
