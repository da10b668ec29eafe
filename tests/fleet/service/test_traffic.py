"""Noise, closures, new times, cancellations, scaling and restarts, all at random."""

import contextlib
import random

import pytest

from fleet.api.client import FINAL
from fleet.service.bodies import Scale
from fleet.service.limits import Refusal
from tests.support.maps import random_map
from tests.support.runs import random_requests, read_csv, write_csv
from tests.support.services import Stepped, exported

TIMES = "expected_pickup_at", "expected_completion_at"


def road_files(folder, chance, ends):
    def hourly():
        return [
            {"from": a, "to": b, "start": start, "seconds": chance.randint(1, 30)}
            for a, b in chance.sample(ends, 12)
            for start in ("08:00", "08:03")
        ]

    closures = [
        {"from": a, "to": b, "time": 3 + 31 * at, "until": 73 + 31 * at}
        for at, (a, b) in enumerate(chance.choices(ends, k=12))
    ]
    tables = {"edge_times": hourly(), "actual_times": hourly(), "closures": closures}
    return {name: write_csv(folder / f"{name}.csv", rows) for name, rows in tables.items()}


def check_riders_know(service, names, told):
    """A rider who saw the first assignment, and then only forecasts, is never 30 s out."""
    told |= {e["request"]: e for e in service.events() if "late_seconds" in e}
    for view in map(service.gateway.request, names):
        if view["status"] in ("assigned", "riding"):
            known = told.setdefault(view["id"], view)
            for name in TIMES[view["status"] == "riding" :]:
                assert view[name] == known[name] or abs(view[name] - known[name]) < 30


def upheaval(folder, seed, files, **settings):
    chance, state = random.Random(seed), folder / "state"
    town = random_map(chance, nodes=12, roads=14, longest=20, connected=True)
    ends = [(town.ids[a], town.ids[b]) for a, b in zip(town.tails, town.out.far_end, strict=True)]
    settings |= {
        name: path for name, path in road_files(folder, chance, ends).items() if name in files
    }
    settings |= {"rebalance": "potential", "time_of_day": "08:00"}
    names, cancelled, told, driven = [], set(), {}, []
    for _ in range(4):
        with Stepped(state, town, [0, 4, 8], **settings) as service:
            service.update((*ends[0], 7))  # so that there are forecasts from the start
            for _ in range(10):
                for request in random_requests(chance, 12, 2, 1):
                    del request["time"]
                    names.append(service.submit(**request))
                news = chance.choice([True, False, False, None, chance.randint(1, 40)])
                service.update((*chance.choice(ends[1:9]), news))
                now = service.engine.clock.next_step - chance.randrange(10)
                with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Refusal):
                    patch.setattr(service.engine.clock, "now", lambda now=now: now)
                    service.cancel(name := chance.choice(names[-12:]))
                    cancelled.add(name)
                if chance.random() < 0.2:
                    wanted = Scale(vehicles=chance.randint(2, 5), actors=chance.randint(1, 3))
                    service.gateway.scale(wanted)
                service.step()
                check_riders_know(service, names, told)
        earlier, driven = driven, read_csv(exported(state).folder / "moves.csv")
        assert all(move in driven for move in earlier)
    with Stepped(state, town, [], **settings) as service:
        service.drain()
        views, events = list(map(service.gateway.request, names)), service.events()
    run = exported(state)
    assert {view["id"] for view in views if view["status"] == "cancelled"} == cancelled
    assert not any(view["picked_up_at"] for view in views if view["id"] in cancelled)
    assert [view["late_seconds"] or 0 for view in views] == run.column("late_seconds")
    assert sorted(e["request"] for e in events if e["status"] in FINAL) == sorted(names)
    return run


@pytest.mark.parametrize(
    ("seed", "policy", "noise", "files"),
    [
        (1, "auction", 0.4, ["edge_times", "closures"]),
        (2, "auction", 0, ["closures"]),
        (3, "ilp", 0, ["actual_times"]),
        (71, "max-throughput", 0, ["closures"]),
    ],
)
def test_the_history_verifies_and_riders_know_their_times(tmp_path, seed, policy, noise, files):
    rounds = {"replan": 20} if policy == "max-throughput" else {}
    run = upheaval(tmp_path, seed, files, policy=policy, noise=noise, **rounds)
    assert run.summary["served"] > 3
