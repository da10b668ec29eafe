import random

import pytest

from agents.hosting.snapshot import restored, snapshot_of
from agents.rules import POLICIES
from fleet.runtime import local
from specs.roads.travel import new_travel_times
from tests.support.maps import random_map
from tests.support.runs import contents, random_requests, serve


@pytest.mark.parametrize(
    ("policy", "form"), [*((policy, "potential") for policy in POLICIES), ("auction", "threshold")]
)
def test_members_restored_between_steps_give_the_same_bytes(tmp_path, monkeypatch, policy, form):
    chance = random.Random(5)
    town = random_map(chance, nodes=12, roads=30, longest=20, connected=True)
    case = tmp_path, town, random_requests(chance, 12, 60, 200), [0, 4, 8], 2
    settings = {"policy": policy, "rebalance": form, "return_every": 170}
    settings |= {"max_wait": 60} if form == "threshold" else {}  # or the town is one region
    plain, assign, replaced = serve(*case, **settings), local.LocalPool.assign, []

    def forgetful_assign(pool, roles):
        hosts, roadmap = assign(pool, roles), pool._map

        def end_step():
            snapshots = [snapshot_of(each, roadmap, pool._times) for each in hosts._endpoints]
            pool._times = times = new_travel_times(roadmap, 2**20)
            hosts._endpoints = [restored(each, roadmap, times) for each in snapshots]
            replaced.append(len(snapshots))

        hosts.end_step = end_step
        return hosts

    monkeypatch.setattr(local.LocalPool, "assign", forgetful_assign)
    assert contents(serve(*case, **settings).folder) == contents(plain.folder)
    assert len(replaced) > 10
