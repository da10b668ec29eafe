import random

import pytest

from agents.hosting.worker import Worker
from agents.rules import POLICIES
from fleet.runtime.hosts import Hosts
from fleet.runtime.local import LocalLink
from specs.roads.travel import new_travel_times
from tests.support.maps import random_map
from tests.support.runs import contents, random_requests, serve
from tests.support.traffic import closures_file, random_closures, random_times, times_file

CASES = [
    *((policy, "potential") for policy in POLICIES),
    *(("auction", "threshold"), ("auction", "traffic"), ("round-robin", "traffic")),
]


def settings_of(folder, chance, town, policy, form):
    if form != "traffic":
        return {"policy": policy, "rebalance": form}
    hours = times_file(folder, *random_times(chance, town, [0, 70, 150]))
    closures = closures_file(folder, *random_closures(chance, town, 8, 250))
    return {"policy": policy, "edge_times": hours, "closures": closures, "noise": 0.3}


@pytest.mark.parametrize(("policy", "form"), CASES)
def test_members_restored_between_steps_give_the_same_bytes(tmp_path, monkeypatch, policy, form):
    chance = random.Random(5)
    town = random_map(chance, nodes=12, roads=30, longest=20, connected=True)
    case = tmp_path, town, random_requests(chance, 12, 60, 200), [0, 4, 8], 2
    settings = settings_of(tmp_path, chance, town, policy, form) | {"return_every": 170}
    settings |= {"max_wait": 60} if form == "threshold" else {}  # or the town is one region
    plain, replaced = serve(*case, **settings), []

    def restore_all(hosts):
        for link in hosts.workers.links:
            old = link._worker
            link._worker = Worker(old._map, new_travel_times(old._map, 2**20))
            link._worker.restore(old.snapshot())
        replaced.append(hosts)

    monkeypatch.setattr(Hosts, "end_step", restore_all)
    assert contents(serve(*case, **settings).folder) == contents(plain.folder)
    assert len(replaced) > 10


@pytest.mark.parametrize(("policy", "form"), CASES)
def test_vehicles_handed_from_host_to_host_give_the_same_bytes(tmp_path, monkeypatch, policy, form):
    chance = random.Random(6)
    town = random_map(chance, nodes=12, roads=30, longest=40, connected=True)
    # So many requests overwrite a rider's slot on other hosts while it is still aboard.
    requests = random_requests(chance, 12, 600 if policy == "auction" else 80, 300)
    case = tmp_path, town, requests, [0, (4, 1), 8, (3, 6), 5], 2
    settings = settings_of(tmp_path, chance, town, policy, form)
    settings |= {"return_every": 400, "max_wait": 60}
    plain, counts = serve(*case, **settings), set()

    def reshuffle(hosts):
        old, times = hosts.workers.hosts, hosts.workers.hosts[0]._worker._times
        links = [*old, *(LocalLink(Worker(old[0]._worker._map, times)) for _ in range(4))]
        hosts.move_to(hosts.workers._replace(hosts=chance.sample(links, chance.randint(1, 5))))
        counts.add(len(hosts.workers.hosts))

    monkeypatch.setattr(Hosts, "end_step", reshuffle)
    assert contents(serve(*case, **settings).folder) == contents(plain.folder)
    assert len(counts) == 5
