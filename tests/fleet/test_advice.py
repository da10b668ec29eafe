"""Plain words, slips and obstacles, as they reach the users of files, commands and services."""

import json
import logging

import pytest

import fleet
from fleet.cli import live
from fleet.service.bodies import NewRequest
from tests.support import maps
from tests.support.runs import command, serve, write_inputs
from tests.support.services import Server, Stepped, exported

WORDS = 'Clinic then "Times Square" avoiding Midtown'
FORMULA = '!Midtown U (Clinic & (!Midtown U "Times Square"))'


def test_a_file_stores_formulas_and_warns_once_for_each_shape(tmp_path, grid, caplog):
    caplog.set_level(logging.INFO)
    specs = [WORDS, "!Midtown & F Clinic", "!0 & F 8", "F 8", "F 3", "Clinic", "Midtown"]
    run = serve(tmp_path, grid, [{"pickup": "Ferry", "spec": spec} for spec in specs], [3, 3])
    assert run.column("spec") == [FORMULA, *specs[1:]]
    note, *warnings = [
        message.partition("requests.csv")[2] or message for message in caplog.messages
    ]
    assert FORMULA in note
    assert warnings == [
        ', line 3, spec: "Midtown" counts only at the pick-up. '
        "Did you mean `!Midtown U Clinic`? (1 more of this shape.)",
        ", line 6, spec: the formula already holds at the pick-up, so the ride goes nowhere. "
        "Did you mean `X F 3`?",
        ', line 7, spec: "Clinic" counts only at the pick-up. '
        "Did you mean `F Clinic`? (1 more of this shape.)",
        '"r5" is unreachable: the pick-up itself must be in "Clinic", and "Ferry" is not. '
        "(1 more like it.)",
    ]


def test_generated_requests_have_no_slips(tmp_path, grid, caplog):
    trips = fleet.generate(grid, tmp_path / "trips.csv", count=200, duration=600)
    fleet.run(grid, trips, 2, runtime=fleet.Runtime("local"))
    assert caplog.messages == []


def test_a_route_tells_its_formula_its_slip_and_its_obstacle(tmp_path, grid, caplog):
    assert fleet.route(grid, "Ferry", "F 5") == {"seconds": 10, "path": ["3", "4", "5"]}
    assert fleet.route(grid, "Ferry", WORDS)["formula"] == FORMULA
    assert caplog.messages == []
    slip = fleet.route(grid, "Ferry", "!Midtown & F 5")
    assert (slip["path"], slip["warnings"]) == (["3", "4", "5"], caplog.messages)
    args = "route", "--network", write_inputs(tmp_path, grid, [{}], [0])[0], "--from", "Ferry"
    assert command(*args, WORDS).stdout.startswith(f"The formula is {FORMULA}\n40 s\n")
    done = command(*args, "F(0 & 8)", "--json")
    assert json.loads(done.stdout) is None
    assert 'No route satisfies the formula: no node is in "0" and in "8"' in done.stderr
    assert "Did you mean `F(0 & F 8)`?" in done.stderr


@pytest.mark.parametrize(
    ("fields", "reason", "explanation"),
    [
        ({"dropoff": "9"}, "unreachable", 'no roads lead from "0" to "9"'),
        ({"spec": "3 avoiding 1"}, "unreachable", 'no route reaches "3" without entering "1"'),
        (
            {"dropoff": "1", "seats": 5, "dwell": 7},
            "too_many_seats",
            "no vehicle has that many seats",
        ),
        (
            {"dropoff": "3"},
            "no_vehicle",
            "the ride takes 150 s, and must fit in --return-every 120",
        ),
    ],
)
def test_what_no_vehicle_could_take_is_rejected_in_the_first_answer(
    tmp_path, fields, reason, explanation
):
    street = maps.roadmap([(a, a + 1, 50) for a in range(3)], both_ways=True, nodes=[9])
    with Stepped(tmp_path / "state", street, [0], return_every=120) as service:
        (view,) = service.gateway.submit(NewRequest(pickup="0", **fields))
        assert (view["status"], view["reason"], view["explanation"]) == (
            "rejected",
            reason,
            explanation,
        )
        service.submit(pickup="0", seats=9)  # a task takes none of them
        service.drain()
    assert exported(tmp_path / "state").column("reason") == [reason, ""]


def test_a_service_answers_with_the_formula_and_its_warnings(tmp_path, grid, caplog):
    with Server(tmp_path, grid, "--vehicles", 1, "--runtime", "local") as server:
        answer = server.http.post(
            "/v1/requests", json={"id": "a", "pickup": "Ferry", "spec": WORDS}
        ).json()
        assert (answer["spec"], answer["warnings"]) == (FORMULA, [])
        assert server.client.submit("Ferry", id="a", spec=FORMULA)["time"] == answer["time"]
        views = server.client.submit_all({"pickup": 3, "spec": f"!4 & F {n}"} for n in (2, 8))
        assert "`!4 U 8`" in views[1]["warnings"][0]
        assert len(caplog.messages) == 1
        done = command("submit", "--url", server.url, "--from", "Ferry", "Ferry and 4 avoiding 3")
        assert done.returncode == 1
        assert "The formula is" in done.stdout
        assert 'is rejected (unreachable): no node is in "Ferry" and outside "3"' in done.stdout
        assert done.stderr.startswith("warning: ")


def test_the_terminal_tells_times_from_now():
    view = {
        "status": "assigned",
        "vehicle": "v1",
        "expected_pickup_at": 605,
        "expected_completion_at": 900,
    }
    assert live.progress(view, 512) == "assigned to v1; pick-up in 93 s, done in 388 s"
    assert live.progress(view, 606).startswith("assigned to v1; pick-up now,")
