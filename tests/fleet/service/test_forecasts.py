"""What riders are told of their expected times. On `line` a ride from 0 to 9 ends at 100."""

import pytest

from tests.support.services import Stepped


@pytest.fixture
def state(tmp_path):
    return tmp_path / "state"


def forecasts(service):
    names = "time", "status", "expected_pickup_at", "expected_completion_at", "late_seconds"
    return [tuple(map(e.get, names)) for e in service.events() if "late_seconds" in e]


@pytest.mark.parametrize("reloads", [False, True])
def test_small_moves_are_told_once_they_add_up(state, line, reloads):
    with Stepped(state, line, [0]) as service:
        name = service.submit(pickup=0, dropoff=9, max_delay=25)
        service.step()
        shown = []
        for seconds in 39, 40, 11, 10:
            if reloads:
                service.engine.unload()
            service.update((8, 9, seconds))
            service.step()
            view = service.gateway.request(name)
            shown.append((view["expected_completion_at"], view["late_seconds"]))
        assert shown == [(129, 4), (130, 5), (101, 0), (100, 0)]
        assert forecasts(service) == [(30, "riding", 10, 130, 5), (50, "riding", 10, 100, 0)]


def test_a_task_and_a_pick_up_move_too_and_lateness_stays_after_the_end(state, line):
    with Stepped(state, line, [0]) as service:
        name = service.submit(pickup=5, dwell=20, max_wait=60)
        service.step()
        service.update((4, 5, 70))
        service.drain()
        assert forecasts(service) == [(20, "assigned", 120, 140, 50)]
        view = service.gateway.request(name)
        assert (view["status"], view["completed_at"], view["late_seconds"]) == ("served", 140, 50)


def test_on_fixed_roads_only_statuses_are_told(state, line):
    with Stepped(state, line, [0]) as service:
        name = service.submit(pickup=0, dropoff=9)
        service.step()
        service.update((1, 2, False), (1, 2, None))  # as it is already
        service.submit(pickup=4, dropoff=5, dwell=20)
        service.drain()
        assert service.gateway.request(name)["completed_at"] == 140
        keys = {tuple(event) for event in service.events()}
        assert keys == {("id", "time", "status", "request", "vehicle", "reason")}
        assert len(service.events()) == 8
