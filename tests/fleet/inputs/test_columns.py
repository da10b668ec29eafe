"""Other people's column names, and what is said of columns that are missing or unused."""

import json
import random
import re
import shlex
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleet
from fleet.inputs import table
from fleet.inputs.requests import read_requests
from fleet.inputs.vehicles import read_vehicles
from tests.support import maps
from tests.support.runs import command, read_csv, write_inputs

LINE = maps.line()  # node n is at latitude 40 + n/100, and longitude -74
POINTS = "40.01,-74,40.03,-74"
TRIP, NEXT_DAY = (28_800, "1", "3", 1), (115_200, "1", "3", 1)


@pytest.fixture
def read(tmp_path):
    def read(content, **settings):
        if content:
            (tmp_path / "trips").write_text(content)
        return read_requests(tmp_path / "trips", LINE, fleet.Settings(**settings)).requests

    return read


def trips(requests):
    return [(each.time, each.pickup, each.dropoff, each.seats) for each in requests]


def flags_in(error):
    """The first that the message offers for each column."""
    found = re.findall(r"--column ([\w.]+)=('[^']*'|\w+)", str(error.value))
    return {column: shlex.split(name)[0] for column, name in reversed(found)}


@pytest.mark.parametrize(
    "content",
    [
        f"started_at,ended_at,start_lat,start_lng,end_lat,end_lng\n8:00,9:00,{POINTS}",
        "Trip Start Timestamp,Pickup Centroid Latitude,Pickup Centroid Longitude,"
        "Dropoff Centroid Latitude,Dropoff Centroid Longitude,Dropoff Census Tract\n"
        f"01/15/2023 08:00:00 AM,{POINTS},17031",
        f"starttime,start station latitude,start station longitude,"
        f"end station latitude,end station longitude\n8:00,{POINTS}",
        f"o_lat,o_lon,d_lat,d_lon,departure_time,passengers\n{POINTS},28800,1",
        ",origin,destination,treq,pax_id\n0,1,3,2024-05-06 08:00:00,7",
        f"timestamp,origin,destination,origin_lat,origin_lon,dest_lat,dest_lon\n8:00,Home,Work,{POINTS}",
        "date,time,pickup,dropoff,passengers\n2022-03-14,1899-12-30 08:00:00,1,3,0",
        'time,pickup,dropoff,riders,pickup_lat\n8:00,1,3,"Ann, Bob",40',
        # The names that were read before there were common ones keep their precedence.
        "time,timestamp,pickup,origin,end,destination,seats,pax\n8:00,9:00,1,5,3,6,1,2",
    ],
    ids=lambda content: content[:24],
)
def test_common_names_need_no_flag(read, content):
    assert trips(read(content)) == [TRIP]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Sch Time (H:M),day,pickup,dropoff,Passenger Types\n8:00,21,1,3,AM1", TRIP),
        ("submissionTime,departureTime,pickup,dropoff\n28800,29000,1,3", TRIP),
        ("time,Boarding Stop,Alighting Stop\n8:00,1,3", TRIP),
        ("time,pickup,arrival_node\n8:00,1,3", TRIP),
        ("time,pickup,lat2,lon2\n8:00,1,40.03,-74", TRIP),
        ("time,pickup,dropoff,NumPass\n8:00,1,3,2", (*TRIP[:3], 2)),
        ("Travel Date,time,pickup,dropoff\n14.3.2022,8:00,1,3\n13.3.2022,8:00,1,3", NEXT_DAY),
        ("when,time,pickup,dropoff\n2022-03-14,8:00,1,3\n2022-03-13,8:00,1,3", NEXT_DAY),
        ("time,pickup,dropof\n8:00,1,3", TRIP),
        ("time,pickup,delivery_point,delivery_time\n8:00,1,3,9:00", TRIP),
        ("time,pickup,delivery_lat,delivery_lng\n8:00,1,40.03,-74", TRIP),
        ("time,pickup,dropoff,Total Riders\n8:00,1,3,2", (*TRIP[:3], 2)),
        ("time,pickup,dropoff,pax,passengers\n8:00,1,3,2,3", (*TRIP[:3], 2)),
        ("time,pickup,dropoff,ldate\n8:00,1,3,22\n8:00,1,3,21", (115_200, *TRIP[1:])),
        ("time,pickup,dropoff,date\n28800,1,3,20240102\n0,1,3,20240101", (115_200, *TRIP[1:])),
        ("pickup_date,Sch Time,pickup,dropoff\n2024-01-01,8:00,1,3", TRIP),
    ],
    ids=lambda value: str(value)[:36],
)
def test_what_is_unclear_is_refused_with_flags_that_read_it(read, content, expected):
    with pytest.raises(fleet.InputError) as refusal:
        read(content, skip_bad_rows=True)
    assert trips(read(content, columns=flags_in(refusal)))[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,time,pickup\nMon,8:00,1\nTue,8:00,1", '"day" could supply it'),
        ("date,time,pickup\n2022-03-14,0800,1", "may be hours and minutes"),
        ("month,day,time,pickup\n3,31,8:00,1\n4,1,8:00,1", 'spread over "month"'),
        ("time,pickup,spec,target\n0,1,F 3,fast", '"target" was taken for dropoff'),
    ],
)
def test_what_cannot_be_read_as_it_stands_can_be_dismissed(read, content, message):
    with pytest.raises(fleet.InputError, match=message) as refusal:
        read(content)
    assert read(content, columns={re.findall(r"--column (\w+)= ", str(refusal.value))[0]: ""})


def test_a_missing_column_shows_the_whole_header(read):
    names = [f"a rather long name, number {n}".replace(",", "") for n in range(30)]
    with pytest.raises(fleet.InputError, match="--column time=NAME") as refusal:
        read(",".join(["pickup", *names]))
    assert all(name in str(refusal.value) for name in names)


def test_a_column_can_be_named_or_dismissed(read, caplog):
    content = "start,end,a,b,Total Riders\n8:00,9:00,1,3,2"
    chosen = {"time": "START", "pickup": "a", "dropoff": "b", "seats": ""}
    assert trips(read(content, columns=chosen)) == [TRIP]
    assert [message.partition(": ")[2] for message in caplog.messages] == [
        'the column "end" is not used.'
    ]
    with pytest.raises(
        fleet.InputError, match=r'"strat", which the file lacks. Did you mean "start"'
    ):
        read(content, columns=chosen | {"time": "strat"})
    for key, message in ("tmie", 'Did you mean "time"'), ("lat", "vehicles.lat or nodes.lat"):
        with pytest.raises(fleet.InputError, match=message):
            fleet.Settings(columns={key: "x"})


def test_the_flag_reaches_every_table(tmp_path):
    network, requests, vehicles = write_inputs(tmp_path, LINE, [{"pickup": 1, "dropoff": 3}], [0])
    for file, old, new in (
        (requests, "time", "when?"),
        (vehicles, "node", "bay"),
        (network / "edges.csv", "seconds", "s"),
    ):
        file.write_text(file.read_text().replace(old, new))
    files = "--network", network, "--requests", requests, "--vehicles", vehicles
    flags = "--column", "time=when?", "--column", "vehicles.node=bay", "--column", "seconds=s"
    done = command("run", *files, *flags, "--runtime", "local", "--out", tmp_path / "run", "--json")
    assert json.loads(done.stdout)["served"] == 1
    assert read_csv(tmp_path / "run" / "requests.csv")[0]["direct_seconds"] == "20"


def test_a_trip_with_a_missing_end_is_off_the_map_and_tasks_are_counted(read, caplog):
    caplog.set_level("INFO")
    rows = [
        f"0,{POINTS},,",
        "0,40.01,-74,,,,",
        "0,,,40.03,-74,,",
        "0,40.01,-74,,,F 2,",
        "0,40.01,-74,,,,0",
    ]
    found = read(
        "\n".join(["time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon,spec,dwell", *rows])
    )
    assert [each.off_map for each in found] == [False, True, True, False, False]
    assert "2 requests with a missing end" in caplog.text
    assert "has 1 task" in caplog.text
    assert not read("time,pickup\n0,1")[0].off_map


def test_a_programs_request_with_no_goal_stays_a_task():
    rows = [
        fleet.Request(0, 1),
        fleet.Request(0, 1, 3),
        {"time": 0, "pickup": 1},
        {"time": 0, "pickup": 1, "dropoff": None},
    ]
    found = read_requests(rows, LINE, fleet.Settings()).requests
    assert [each.off_map for each in found] == [False, False, False, True]


def test_pickup_datetime_alone_is_no_proof_of_new_york(read, caplog):
    content = "pickup_datetime,pickup,spec,max_wiat\n{},1,F 3,5"
    assert not read(content.format("2024-03-04 08:00"))[0].off_map
    assert 'Did you mean "max_wait"' in caplog.text
    with pytest.raises(fleet.InputError, match="the day or the month first"):
        read(content.format("03/04/2024 08:00"))
    (record,) = read(
        "pickup_datetime,pickup,hack_license\n03/04/2024 08:00,1,x",
        start="2024-03-04",
        end="2024-03-05",
    )
    assert record.off_map


def test_a_date_and_a_time_in_two_columns(read):
    content = "Date,Time,pickup\n13/03/2022,8:00,1\n10/03/2022,23:00,1\n11/03/2022,9:00 AM,1"
    assert [each.time for each in read(content)] == [288_000, 82_800, 118_800]
    assert [each.id for each in read(content, start="2022-03-11 02:00", end="2022-03-12")] == ["r2"]
    assert [each.id for each in read(content, start="7:00", end="10:00")] == ["r0", "r2"]


def test_a_night_on_which_the_clocks_change(read, caplog):
    caplog.set_level("INFO")
    zoned = read("time,pickup\n2024-11-03 01:30-04:00,1\n2024-11-03 01:30-05:00,1")
    assert [each.time for each in zoned] == [5_400, 9_000]
    assert "seconds that really passed" in caplog.text
    plain = read("tpep_pickup_datetime,pickup\n2024-11-03 00:30,1\n2024-11-03 02:30,1")
    assert [each.time for each in plain] == [1_800, 9_000]
    assert "read as written" in caplog.text


def test_vehicles_by_coordinates(tmp_path):
    (tmp_path / "fleet").write_text("vehicle_id,Latitude,Longitude\na,40.0201,-74\nb,41,-74")
    assert read_vehicles(tmp_path / "fleet", LINE, fleet.Settings(snap=1e6))[0].node == 2
    with pytest.raises(fleet.InputError, match="line 3, lat: no node is within --snap 200"):
        read_vehicles(tmp_path / "fleet", LINE, fleet.Settings())


def test_parquets_decimals_bytes_zones_and_far_dates(read, tmp_path):
    """pyarrow wrote it, as polars cannot: its ids are bytes, its pick-ups DECIMAL(38,9), and its
    times in +05:30. The first is 08:00 there, and the second 2**60 ms after 1970.
    """
    shutil.copy(Path(__file__).with_name("odd-types.parquet"), tmp_path / "trips")
    with pytest.raises(fleet.InputError, match=r"line 3, time: .*outside the years"):
        read("")
    (first,) = read("", skip_bad_rows=True)
    assert first[:4] == ("first", 28_800, "0", "3")


def test_a_workbooks_formula_with_no_value_is_no_empty_cell(read, tmp_path):
    book = openpyxl.Workbook()
    for row in ["time", "pickup", "seats", "remark"], [0, 1, 2, "=1+1"], [0, 1, "=C2+1"]:
        book.active.append(row)
    book.save(tmp_path / "trips")
    with pytest.raises(fleet.InputError, match='line 3: "seats" holds a formula with no stored'):
        read("")


@given(st.integers(0, 10**6))
def test_reading_by_columns_gives_what_reading_row_by_row_does(seed):
    chance, start = random.Random(seed), datetime(2024, 1, 13)
    times = chance.choice(
        [
            str,
            lambda s: f"{s}.25",
            lambda s: str(start + timedelta(seconds=s)),
            lambda s: f"{start + timedelta(seconds=s):%m/%d/%Y %I:%M:%S %p}",
        ]
    )
    usual = {
        "id": lambda: chance.choice(["", f"r{chance.randrange(300)}"]),
        "time": lambda: times(chance.randrange(200_000)),
        "pickup": lambda: chance.choice(["", "1", "2.0"]),
        "pickup_lat": lambda: f"40.0{chance.randrange(99)}",
        "pickup_lon": lambda: "-74",
        "dropoff": lambda: chance.choice("345"),
        "seats": lambda: chance.choice(["", "2"]),
    }
    odd = ["", " ", "x", "-1", "1,5", "1.000", "91", "'=1", "2024-01-01", "8:00", "1e2", "1\n2"]
    rows = [
        {
            name: chance.choice(odd) if chance.random() < 0.02 else draw()
            for name, draw in usual.items()
        }
        for _ in range(40)
    ]
    found = []
    for size in 1, 1_024:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(table, "_BATCH_ROWS", size)
            found.append(read_requests(rows, LINE, fleet.Settings(skip_bad_rows=True)))
    assert found[0] == found[1]
    assert len(found[0].requests) + found[0].skipped == len(rows)
