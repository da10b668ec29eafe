"""Flags from a file, repeated flags, and plug-ins by name."""

import json

import pytest

import fleet
from tests.support.runs import command, flags, serve, write_inputs
from tests.support.services import Server, Stepped, exported

TRIPS = [{"pickup": 0, "dropoff": 2, "customer": "a"}, {"pickup": 1, "dropoff": 2, "customer": "b"}]
PLUGINS = """
def far_one(offer):
    return 1 if (offer.vehicle, offer.request.customer) == ("v1", "a") else 500

def only_b(offers):
    return [offer for offer in offers if offer.request.customer == "b"][-1:]
"""


def test_a_file_gives_flags_and_the_last_of_a_repeated_one_counts(tmp_path, grid):
    network, *_ = write_inputs(tmp_path, grid, TRIPS, [0])
    (network.parent / "my.toml").write_text(
        'network = "map"\nrequests = "requests.csv"\nvehicles = 9\nmax_wait = 77\nport = 1\n'
        'runtime = "local"\nno-report = true\ncolumn = { customer = "" }\n'
    )
    args = "--config", network.parent / "my.toml", "--vehicles", 20, "--vehicles=3", "--json"
    done = command("run", *args, "--out", tmp_path / "run")
    summary = json.loads(done.stdout)
    assert (summary["vehicles"], summary["settings"]["max_wait"], summary["customers"]) == (
        3,
        77,
        {},
    )
    assert "--vehicles is given 2 times, and takes one value: 3 is used" in done.stderr
    assert "fleet run has no use for port" in done.stderr
    assert not (tmp_path / "run" / "report.html").exists()


def test_a_comparison_names_its_inputs_and_has_no_jain_index_without_customers(tmp_path, grid):
    (tmp_path / "mine.py").write_text(PLUGINS)
    inputs = write_inputs(tmp_path, grid, [{"pickup": 0, "dropoff": 2}], [0])
    args = "--policy", "auction", "--policy", "mine:only_b", "--runtime", "local", "--out", "c"
    done = command("compare", *flags(inputs), *args, cwd=tmp_path)
    assert [line.split()[:2] for line in done.stdout.splitlines()[2:4]] == [
        ["auction", "1"],
        ["only_b", "0"],
    ]
    page = (tmp_path / "c" / "report.html").read_text()
    assert "from requests.csv, on the map map" in page
    assert "0.25 under auction" in page
    assert "Jain" not in page + done.stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nowhere:cost", "No module named 'nowhere'"),
        ("math:sqr", 'Did you mean "sqrt"'),
        ("math:pi", "no function"),
        ("cost", "must look like module:name"),
    ],
)
def test_a_plug_in_that_is_not_there(text, message):
    with pytest.raises(fleet.InputError, match=message):
        fleet.Settings(bid_cost=text)


@pytest.mark.parametrize("kind", ["bid_cost", "policy"])
def test_a_service_shows_a_plug_in_what_a_run_does_also_after_a_restart(tmp_path, grid, kind):
    names = {}
    exec(PLUGINS, names)
    settings = {kind: names["far_one" if kind == "bid_cost" else "only_b"]}
    with Stepped(tmp_path / "state", grid, [0, 8], **settings) as service:
        for at, trip in enumerate(TRIPS):
            service.submit(id=f"r{at}", **trip)
    with Stepped(tmp_path / "state", grid, [], **settings) as service:
        service.drain()
    vehicles = exported(tmp_path / "state").column("vehicle")
    assert vehicles == serve(tmp_path, grid, TRIPS, [0, 8], **settings).column("vehicle")
    assert vehicles == (["v1", "v0"] if kind == "bid_cost" else ["", "v1"])


def test_serve_takes_a_file_with_a_plug_in_to_its_actors(tmp_path, grid):
    (tmp_path / "mine.py").write_text(PLUGINS)
    (tmp_path / "fleet.csv").write_text("id,node\nv0,0\nv1,8\n")
    (tmp_path / "my.toml").write_text(
        'vehicles = "fleet.csv"\nbid-cost = "mine:far_one"\npace = 100'
    )
    with Server(tmp_path, grid, "--config", tmp_path / "my.toml") as server:
        assert server.client.wait(server.client.submit(**TRIPS[0])["id"], 60)["vehicle"] == "v1"


def test_a_failing_plug_in_stops_the_clock_and_loses_nothing(tmp_path, grid):
    with Stepped(tmp_path / "state", grid, [0], bid_cost=lambda offer: 1 / 0) as service:
        name = service.submit(**TRIPS[0])
        for _ in range(2):
            service.engine.turn()
        assert "a plug-in failed: ZeroDivisionError" in service.engine.trouble
    with Stepped(tmp_path / "state", grid, []) as service:
        service.drain()
        assert service.gateway.request(name)["status"] == "served"
