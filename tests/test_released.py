"""What is released keeps working. samples/interface-1.json, of 40fa258, is never made again."""

import inspect
import json
import shutil
import tarfile
from functools import reduce
from pathlib import Path

import networkx as nx
import pytest
import typer

import fleet
from fleet.cli.commands import app
from fleet.inputs.network import read_network
from tests.support.services import Server, Stepped, exported

RELEASED = json.loads((Path(__file__).parent / "samples" / "interface-1.json").read_text())


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_a_call_takes_its_released_arguments(name):
    """In the sample, `*a` is by keyword only, and `a=` has a default."""
    signature = inspect.signature(reduce(getattr, name.split("."), fleet))
    given = ["self"] * ("." in name) + RELEASED["calls"][name].split()
    by_place = [each.rstrip("=") for each in given if each[0] != "*"]
    by_name = {each.strip("*="): 0 for each in given}
    assert list(signature.parameters)[: len(by_place)] == by_place
    signature.bind(**by_name)
    signature.bind(**{each.lstrip("*"): 0 for each in given if each[-1] != "="})


def test_every_released_command_has_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in RELEASED["flags"].items():
        assert set(flags.split()) <= {flag for each in commands[name].params for flag in each.opts}


def test_a_program_uses_every_released_name(tmp_path, monkeypatch):
    monkeypatch.setattr("fleet.studies.balancing.comparison.WORK", 1e7)
    used, street = set(), nx.path_graph(4)

    def use(name):
        used.add(name)
        return getattr(fleet, name)

    nx.set_edge_attributes(street, 10, "seconds")
    town = use("load_map")(street, places={"End": 3})
    assert isinstance(town, use("RoadMap")) and (len(town), town.ids) == (4, list("0123"))
    assert use("route")(town, 0, "F End") == {"seconds": 30, "path": list("0123")}

    trips, seen = [use("Request")(0, 0, dropoff="End"), fleet.Request(60, 3, spec="F 0")], []
    settings = use("Settings")(bid_cost=lambda offer: seen.append(offer) or offer.cost)
    local, one, out = use("Runtime")("local"), [{"id": "v", "node": 0}], tmp_path / "run"
    result = use("run")(town, trips, one, out, settings=settings, runtime=local)
    assert isinstance(result, use("Result")) and isinstance(seen[0], use("Offer"))
    assert result.requests["completed_at"].to_list() == [30, 90]
    assert use("load")(out).moves.equals(result.moves)
    assert use("verify")(out) == use("Verdict")(ok=True, requests=2, moves=6)
    assert use("draw")(out) == out / "report.html"

    rivals = [fleet.Settings(), fleet.Settings(policy="ilp")]
    assert list(use("compare")(town, trips, one, settings=rivals, runtime=local)) == [
        "auction",
        "ilp",
    ]
    assert use("size")(town, trips).summary["vehicles"] == 1
    drawn = use("generate")(town, count=9, duration=900, patterns=["trip"])
    study = use("balance")(network=town, requests=drawn, regions=2, vehicles=3)
    assert study["bound"]["cost"] <= study["none"]["cost"]

    with Server(tmp_path, town, "--runtime", "local", "--vehicles", 1, "--pace", 200) as server:
        with use("Client")(server.url) as client:
            assert client.wait(client.submit(0, dropoff="End")["id"])["status"] == "served"
            with pytest.raises(use("InputError"), match="Did you mean"):
                client.submit("Emd")
        paths = server.http.get("/openapi.json").json()["paths"]
    assert set(RELEASED["routes"]) <= {f"{m.upper()} {path}" for path in paths for m in paths[path]}
    assert use("export")(server.state, tmp_path / "export")["served"] == 1
    with fleet.Client(server.url) as client, pytest.raises(use("RunError")):
        client.status()
    assert used == set(RELEASED["exports"].split()) <= set(fleet.__all__)


def test_what_each_release_stored_on_a_real_map_opens_and_carries_on(tmp_path, data):
    archives = sorted((data.parent / "released").glob("*.tar.gz"))
    if not archives:
        pytest.skip("no folder released/ beside the real maps")
    for archive in archives:
        shutil.rmtree(folder := tmp_path / "stored", ignore_errors=True)
        with tarfile.open(archive) as packed:
            packed.extractall(folder, filter="data")
        assert fleet.verify(folder / "run").ok
        assert fleet.load(folder / "run").requests["status"].eq("served").any()
        assert all(fleet.draw(folder / name).is_file() for name in ("run", "balance"))
        before = exported(folder / "state", "before")
        with Stepped(folder / "state", read_network(folder / "state" / "network"), []) as service:
            service.drain()
        pairs = set(
            zip(before.column("status"), exported(folder / "state").column("status"), strict=True)
        )
        assert {then for was, then in pairs if was in ("assigned", "riding")} == {"served"}
