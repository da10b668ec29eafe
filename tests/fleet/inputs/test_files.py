import gzip
import json

import polars as pl
import pytest

import fleet
from fleet.inputs.network import read_network
from fleet.inputs.requests import read_requests
from fleet.inputs.vehicles import read_vehicles
from fleet.results.tables import write_network
from specs.request import Request
from tests.support.maps import as_graph, roadmap
from tests.support.runs import contents, read_csv, serve

HEADER = "id,time,pickup,dropoff,spec,seats\n"


@pytest.fixture
def read(tmp_path, grid):
    def read(content, **settings):
        path = tmp_path / "requests.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_requests(path, grid, fleet.Settings(**settings))

    return read


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,0,0,1,,1\na,5,0,1,,1", 'line 3, id: duplicate id "a", first on line 2'),
        (HEADER + "a,soon,0,1,,1", 'line 2, time: "soon" is not a number'),
        (HEADER + "a,-1,0,1,,1", "line 2, time: .* not between 0"),
        (HEADER + "a,nan,0,1,,1", "line 2, time"),
        (HEADER + "a,1e999,0,1,,1", "line 2, time"),
        (HEADER + "a,,0,1,,1", "line 2, time: the cell is empty"),
        (HEADER + "a,0,0,1,,1\nb,2025-01-01,0,1,,1", "line 3, time: .* earlier one is in seconds"),
        (HEADER + "a,0,0,1,,0", "line 2, seats: .* not between 1"),
        (HEADER + "a,0,0,1,,1.5", "line 2, seats: .* not a whole number"),
        (HEADER + "a,0,0,1,,1_0", "line 2, seats: .* not a number"),
        (HEADER + "a,0,,1,,1", "line 2, pickup: the cell is empty"),
        (HEADER + "a,0,77,1,,1", 'line 2, pickup: no node has the id "77"'),
        (HEADER + "a,0,Clinic,1,,1", "line 2, pickup: .* covers 2 nodes"),
        (HEADER + "a,0,0,Fery,,1", 'line 2, dropoff: .* Did you mean "Ferry"'),
        (HEADER + "a,0,0,1,F 2,1", "line 2, spec: .* not both"),
        (HEADER + '\n"a\nb",0,0,1,,1\nc,0,0,,G 1,1', "line 5, spec: .* not co-safe"),
        (HEADER + "a,0,0,,F(1 &,1", "line 2, spec: syntax error"),
        (HEADER + f"a,0,0,,F(1 & {'X' * 26} 2),1", "line 2, spec: .* too large"),
        (HEADER + "a,0,0", "line 2: the row has 3 cells"),
        (HEADER + "a,0,0,1,,1,extra", "line 2: the row has 7 cells"),
        (HEADER + 'a,0,0,"1,,1\nb,0,0,1,,1', "line 2: the quotes do not pair up"),
        (HEADER.encode() + b"a\0b,0,0,1,,1", "line 2: this is not text"),
        (HEADER + "a" * 2_000_000, "line 2: the line is too long"),
        ("id,pickup\n", 'line 1: the column "time" is missing'),
        ("time,dropoff\n", 'line 1: the column "pickup" is missing'),
        ("time,pickup,dropoff_lat\n", 'line 1: the column "dropoff_lon" is missing'),
        ("time,pickup,Time\n", 'line 1: the column "time" appears twice'),
        ("", "the file is empty"),
        ('{"time": 0, "pickup": 0}\n{"time": ', "line 2: this is not valid JSON"),
        ('{"time": 0, "pickup": 0, "id": "\\ud800"}', "line 1: expected one JSON object"),
        ('[{"time": 0}]', "line 1: expected one JSON object"),
        (gzip.compress(b"time,pickup\n" + b"0,0\n" * 99, mtime=0)[:-9], "damaged or cut short"),
        (HEADER.encode("utf-16")[:-1], "damaged or cut short"),
        (b"PAR1 and no more", "damaged or cut short"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_bad_request_file_is_refused_with_file_line_and_cause(read, content, message):
    with pytest.raises(fleet.InputError, match=r"requests\.csv.*" + message):
        read(content)


def test_all_formats_give_the_same_requests(read, tmp_path):
    rows = [
        {"id": "a", "time": 3, "pickup": "Ferry", "dropoff": 8, "spec": None, "seats": 2},
        {"id": "b", "time": 0, "pickup": "1", "spec": 'F "Times Square"'},
    ]
    expected = [Request("a", 3, "Ferry", "8", seats=2), Request("b", 0, "1", spec=rows[1]["spec"])]
    frame = pl.DataFrame(rows).with_columns(pl.col("dropoff").cast(float))
    frame.write_parquet(tmp_path / "table")
    text = pl.DataFrame(rows).write_csv()
    for content in (
        text.encode(),
        ("\ufeff" + text.replace("time,", " Time ,").replace("\n", "\r\n\r\n")).encode(),
        text.replace("\n", "\r").encode(),
        text.replace(",", ";").encode(),
        text.replace(",", "\t").encode("utf-16"),
        "\n".join(map(json.dumps, rows)).encode(),
        (tmp_path / "table").read_bytes(),
    ):
        assert read(content).requests == read(gzip.compress(content)).requests == expected


def test_defaults_and_rounding(read):
    content = "id,time,pickup,max_wait,dwell\n,0.2,0,9.9,0.1\nr0,1,0,,\n"
    first, second = read(content, max_wait=7, max_delay=8).requests
    assert first == Request("r0_", 1, "0", max_wait=9, max_delay=8, dwell=1)
    assert second.max_wait == 7


def test_dates_count_from_the_midnight_before_the_earliest(read):
    demand = read("time,pickup\n2025-03-05 00:00:01,0\n2025-03-04T18:00:00,0\n")
    assert [request.time for request in demand.requests] == [86_401, 64_800]
    assert demand.origin.isoformat() == "2025-03-04T00:00:00"
    zoned = read("time,pickup\n2025-03-04T01:00:00+01:00,0\n2025-03-04T00:30:00Z,0\n")
    assert [request.time for request in zoned.requests] == [3_600, 5_400]


def test_bad_rows_can_be_skipped_and_each_is_reported(read, caplog):
    demand = read(HEADER + "a,0,0,1,,x\na,1,0,1,,1\nb,0\n", skip_bad_rows=True)
    assert ([request.time for request in demand.requests], demand.skipped) == ([1], 2)
    assert "line 2, seats" in caplog.text
    assert "line 4" in caplog.text


def test_a_misspelt_column_gets_a_warning(read, caplog):
    read("time,pickup,dwel\n0,0,1\n")
    assert 'the column "dwel" is not used. Did you mean "dwell"?' in caplog.text


def test_coordinates_snap_or_are_rejected_as_off_map(tmp_path, line):
    # Node n is at latitude 40 + n/100, and 0.001 degrees are 111 m.
    ends = [(40.011, 40.03), (40.012, 40.03), (40.01, 0)]
    requests = [
        {"pickup_lat": a, "pickup_lon": -74, "dropoff_lat": b, "dropoff_lon": -74} for a, b in ends
    ]
    run = serve(tmp_path, line, requests, [0])
    assert run.column("reason") == ["", "off_map", "off_map"]
    assert (run.column("pickup")[0], run.column("pickup_lat")[1]) == (1, "40.012")
    assert serve(tmp_path, line, requests, [0], snap=250).summary["served"] == 2


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("nodes.csv", "id,lat,lon\n1,0,0\n1,0,0", "line 3, id: duplicate"),
        ("nodes.csv", "id,lat,lon\n1,91,0", "line 2, lat"),
        ("nodes.csv", "id,lat,lon\n", "no nodes"),
        ("edges.csv", "from,to\n", '"seconds" is missing'),
        ("edges.csv", "from,to,seconds\n0,99,5", 'line 2, to: the table of nodes has no node "99"'),
        ("edges.csv", "from,to,seconds\n0,1,-5", "line 2, seconds"),
        ("edges.csv", None, "no such file"),
        ("places.csv", "name,node\nMoon,99", "line 2, node"),
        ("places.csv", "name,node\n1,2", "line 2, name: .* id of another node"),
    ],
)
def test_a_bad_network_is_refused(tmp_path, grid, file, content, message):
    write_network(tmp_path / "map", grid)
    (tmp_path / "map" / file).unlink()
    if content:
        (tmp_path / "map" / file).write_text(content)
    with pytest.raises(fleet.InputError, match=f"{file}.*{message}"):
        read_network(tmp_path / "map")


def test_road_times_are_rounded_and_at_least_a_second(tmp_path, grid):
    write_network(tmp_path / "map", grid)
    (tmp_path / "map" / "edges.csv").write_text("from,to,seconds\n0,1,0\n1,2,2.5\n2,3,7.4\n")
    roads = as_graph(read_network(tmp_path / "map")).edges(data="weight")
    assert list(roads) == [(0, 1, 1), (1, 2, 3), (2, 3, 7)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,node\nv,0\nv,1", "line 3, id: duplicate"),
        ("id,node\nv,Fery", 'line 2, node: .* Did you mean "Ferry"'),
        ("id,node,seats\nv,0,0", "line 2, seats"),
        ("id,node\n", "no vehicles"),
        ("id\nv", '"node" is missing'),
    ],
)
def test_a_bad_vehicle_file_is_refused(tmp_path, grid, content, message):
    (tmp_path / "vehicles.csv").write_text(content)
    with pytest.raises(fleet.InputError, match=message):
        read_vehicles(tmp_path / "vehicles.csv", grid, fleet.Settings())


def test_a_count_of_vehicles_starts_in_the_largest_connected_part():
    town = roadmap([(0, 1, 5), (1, 2, 5), (2, 1, 5), (2, 3, 5)])
    placed = read_vehicles("40", town, fleet.Settings(seats=6))
    assert {(vehicle.node, vehicle.seats) for vehicle in placed} == {(1, 6), (2, 6)}
    assert placed == read_vehicles(40, town, fleet.Settings(seats=6))
    assert placed != read_vehicles(40, town, fleet.Settings(seats=6, seed=1))


def test_users_text_stays_text_and_a_run_folder_can_be_run_again(tmp_path):
    town = roadmap([("=A1", "-5", 10), ("-5", "'x", 10)], {'@home, "é"': ["'x"]}, both_ways=True)
    requests = [
        {"id": "=cmd()", "pickup": "=A1", "dropoff": '@home, "é"', "customer": "+1"},
        {"id": "''=", "pickup": "-5", "spec": 'F "=A1"', "customer": "-x"},
    ]
    first = serve(tmp_path, town, requests, ["=A1"])
    assert set(first.summary["customers"]) == {"+1", "-x"}
    for file in first.folder.rglob("*.csv"):
        cells = {cell for row in read_csv(file) for cell in row.values()} - {"-5", "-74.0"}
        assert not [cell for cell in cells if cell[:1] in tuple("=+-@")]
    inputs = [first.folder / name for name in ("network", "requests.csv", "vehicles.csv")]
    settings = fleet.Settings(**first.summary["settings"])
    fleet.run(*inputs, tmp_path / "again", settings=settings, runtime=fleet.Runtime("local"))
    assert contents(tmp_path / "again") == contents(first.folder)
