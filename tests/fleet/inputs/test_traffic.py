"""Edge times, closures and FleetPy's times of day, against values worked out on paper."""

import csv
import gzip
import random
import re
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import polars as pl
import pytest

import fleet
from fleet.inputs.closures import read_closures
from fleet.inputs.traffic import read_edge_times
from fleet.scenario import read_map, read_scenario
from specs.roads.changes import FOR_GOOD
from tests.support import maps

# A one-way ring of three roads, which are numbered in this order.
RING = maps.roadmap([(1, 2, 10), (2, 3, 20), (3, 1, 30)])
TIMES, CLOSURES = "from,to,start,seconds\n", "from,to,time,until\n"
RUSH = [{"from": 1, "to": 2, "start": f"{hour}:00", "seconds": 10 * hour} for hour in (7, 9)]


def seconds_at(edge_times, *seconds):
    return [edge_times.at(second, RING.out.seconds).tolist() for second in seconds]


@pytest.fixture
def file(tmp_path):
    def file(content, name="t.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return file


def test_a_row_holds_until_the_next_round_the_clock(file):
    rows = "1,2,09:00,12.5\n1,2,7:00,70.4\n1,2,07:00:00,70\n2,3,0:00,0.2\n3,3,0:00,5"
    found = read_edge_times(file(TIMES + rows), RING)
    assert seconds_at(found, 0, 25_199, 25_200, 32_400) == [
        [13, 1, 30],
        [13, 1, 30],
        [70, 1, 30],
        [13, 1, 30],
    ]


@pytest.mark.parametrize(
    "start", ["19:00", "19:00:00", "7:00 PM", "7pm", "1899-12-30 19:00:00", "18:59:59.999"]
)
def test_spellings_of_a_time_of_day(file, start):
    assert read_edge_times(file(f"{TIMES}1,2,{start},5"), RING).start.tolist() == [68_400]
    assert fleet.Settings(time_of_day=start).time_of_day == "19:00"


def test_a_workbooks_cells_of_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(TIMES.strip().split(","))
    for start in time(0), time(7, 30), timedelta(hours=9):
        book.active.append([1, 2, start, 5])
    book.save(tmp_path / "t.xlsx")
    assert read_edge_times(tmp_path / "t.xlsx", RING).start.tolist() == [0, 27_000, 32_400]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,9,07:00,5", 'to: the table of nodes has no node "9"'),
        ("2,1,07:00,5", 'to: the map has no road from "2" to "1". There is one the other way'),
        ("1,2,25:00,5", 'start: "25:00" is no time of day'),
        ("1,2,24:00,5", 'start: "24:00" is no time of day'),
        ("1,2,07:60,5", 'start: "07:60" is no time of day'),
        ("1,2,7,5", 'start: "7" is a number'),
        ("1,2,2025-03-04 07:00,5", 'start: "2025-03-04 07:00" has a date'),
        ("1,2,,5", "start: the cell is empty"),
        ("1,2,07:00,-5", "seconds: a road must take more than 0 s"),
        ("1,2,07:00,0", "seconds: a road must take more than 0 s"),
        ("1,2,07:00,nan", 'seconds: "nan" is not a number'),
        ("1,2,07:00,1e7", 'seconds: "1e7" is not between'),
        ("2,3,6:00,6", 'seconds: the road from "2" to "3" takes 6 s from 06:00, but 5 s on line 2'),
    ],
)
def test_a_bad_edge_time_gets_its_file_line_and_cause(file, row, cause):
    with pytest.raises(fleet.InputError, match=re.escape(f"t.csv, line 3, {cause}")):
        read_edge_times(file(f"{TIMES}2,3,06:00,5\n{row}\n3,1,06:00,5"), RING)


@pytest.mark.parametrize("read", [read_edge_times, read_closures])
def test_an_empty_file_is_refused_and_a_bare_header_warned_of(file, caplog, read):
    with pytest.raises(fleet.InputError, match="the file is empty"):
        read(file(""), RING)
    read(file(TIMES if read is read_edge_times else CLOSURES), RING)
    assert "has no rows" in caplog.text


@pytest.mark.parametrize(
    "values", [{"time_of_day": "25:00"}, {"noise": float("nan")}, {"noise": -1}, {"on_time": 97}]
)
def test_a_bad_setting_gets_its_flag(values):
    with pytest.raises(fleet.InputError, match="--" + next(iter(values)).replace("_", "-")):
        fleet.Settings(**values)


def test_closures_are_sorted_and_the_longest_of_a_kind_is_kept(file):
    found = read_closures(file(CLOSURES + "3,1,50,\n1,2,9.5,40\n1,2,10,20\n2,3,0,5"), RING)
    assert found.tolist() == [(0, 1, 5), (10, 0, 40), (50, 2, FOR_GOOD)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,1,5,", "to: the map has no road"),
        ("1,2,-5,", 'time: "-5" is not between 0'),
        ("1,2,soon,", 'time: "soon" is not a number of seconds'),
        ("1,2,25:00,", 'time: "25:00" is no time of day'),
        ("1,2,5,5", 'until: "5" is not after its time, "5"'),
        ("1,2,2025-03-04 07:00,", 'time: "2025-03-04 07:00" is a date, but the requests have none'),
    ],
)
def test_a_bad_closure_gets_its_file_line_and_cause(file, row, cause):
    with pytest.raises(fleet.InputError, match=re.escape(f"t.csv, line 2, {cause}")):
        read_closures(file(CLOSURES + row), RING)


def test_a_closures_end_is_never_overlooked(file):
    with pytest.raises(fleet.InputError, match=r"--column closures\.until=reopens"):
        read_closures(path := file("from,to,time,reopens\n1,2,5,9"), RING)
    assert read_closures(path, RING, {"until": "reopens"}).tolist() == [(5, 0, 9)]


def test_closures_by_the_clock(file, caplog):
    path = file(CLOSURES + "1,2,18:30,7 PM\n2,3,17:00,18:01\n3,1,16:00,18:00")
    found = read_closures(path, RING, time_of_day=64_800)
    assert found.tolist() == [(0, 1, 60), (1_800, 0, 3_600)]
    assert "1 closure would hold in no second" in caplog.text


def test_closures_by_date_count_the_seconds_that_pass():
    # That night, New York's clocks went from 02:00 to 03:00, which was 07:00 UTC.
    origin = datetime(2025, 3, 9, tzinfo=ZoneInfo("America/New_York"))
    span = {"time": "2025-03-09 03:00", "until": datetime(2025, 3, 9, 8, tzinfo=UTC)}
    found = read_closures([{"from": 1, "to": 2, **span}], RING, origin=origin)
    assert found.tolist() == [(7_200, 0, 10_800)]
    with pytest.raises(fleet.InputError, match="Excel's number of a day"):
        read_closures([{"from": 1, "to": 2, "time": 45_725.125}], RING, origin=origin)


def test_dates_give_the_time_of_day_and_the_closures_seconds():
    trips = [{"time": f"2025-03-{day} 18:00", "pickup": 1} for day in ("03", "04")]
    closures = [{"from": 1, "to": 2, "time": "2025-03-04 18:30"}]
    settings = fleet.Settings(start="2025-03-04 17:00", closures=closures)
    scenario = read_scenario(RING, trips, 1, settings)
    assert scenario.settings.record()["time_of_day"] == "00:00"
    assert [request.time for request in scenario.demand.requests] == [64_800]
    assert scenario.changes.closures.tolist() == [(66_600, 0, FOR_GOOD)]


@pytest.mark.parametrize(
    ("when", "values", "warning"),
    [
        (0, {"time_of_day": "18:00"}, "changes no road's time"),
        (0, {"on_time": 0.9}, "--on-time has no effect"),
        (0, {"on_time": 0.9, "time_of_day": time(18), "actual_times": RUSH}, ""),
        ("18:00", {"time_of_day": "18:00", "edge_times": RUSH}, "meets the roads of 12:00"),
        (3_600, {"time_of_day": "01:00", "edge_times": RUSH, "start": "3600"}, "roads of 02:00"),
    ],
)
def test_settings_that_would_surprise_get_a_warning(when, values, warning):
    scenario = read_scenario(RING, [{"time": when, "pickup": 1}], 1, fleet.Settings(**values))
    assert [warning in text for text in scenario.warnings()] == [True] * bool(warning)


@pytest.mark.parametrize("table", [list, iter, pd.DataFrame, pl.DataFrame])
def test_a_programs_tables_leave_its_map_alone(table):
    settings = fleet.Settings(edge_times=table(RUSH))
    assert {settings} == {fleet.Settings(edge_times=table(RUSH))}
    for _ in range(2):
        assert seconds_at(read_map(RING, settings)[0].edge_times, 25_200) == [[70, 20, 30]]
    assert RING.edge_times is None


@pytest.fixture
def fleetpy(file, tmp_path):
    file(
        "node_index,is_stop_only,pos_x,pos_y\n1,False,0,0\n2,False,0,1\n3,False,1,1",
        "base/nodes.csv",
    )
    file("from_node,to_node,travel_time\n1,2,10\n2,3,20\n3,1,30", "base/edges.csv")
    header = ",from_node,to_node,edge_tt,edge_var\n"
    file(header + "0,1,2,9,0\n1,1,2,15.667,0.5\n2,2,3,25,0", "3600/edges_td_att.csv")
    file(header + "0,2,3,0.0,0", "10800/edges_td_att.csv")
    return tmp_path


def test_fleetpys_numbered_folders(fleetpy, caplog):
    # The base holds before the first folder, and the first road keeps what that gave it.
    found = fleet.load_map(fleetpy).edge_times
    assert seconds_at(found, 3_599, 3_600, 86_399) == [[10, 20, 30], [16, 25, 30], [16, 1, 30]]
    assert not [each for each in caplog.records if each.levelname == "WARNING"]
    assert fleet.load_map(fleetpy / "base").edge_times is None


def test_fleetpys_dynamics_files(fleetpy, file):
    folders = file("simulation_time,travel_time_folder\n900,3600\n60,10800\n86400,10800")
    found = read_edge_times(folders, RING)
    assert seconds_at(found, 0, 60, 900) == [[10, 20, 30], [10, 1, 30], [16, 25, 30]]
    found = read_edge_times(file("simulation_time,travel_time_factor\n60,2\n900,1.25"), RING)
    assert seconds_at(found, 0, 60, 900) == [[10, 20, 30], [20, 40, 60], [13, 25, 38]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("travel_time_factor\n90000,2", "line 2, simulation_time: 90,000 is beyond the first day"),
        ("travel_time_factor\n0,0", "line 2, travel_time_factor: it must be more than 0"),
        ("travel_time_folder\n0,am", "line 2, travel_time_folder: there is no .*am"),
        ("travel_time_folder,travel_time_factor\n0,3600,2", "not both"),
        ("speed\n0,2", '"travel_time_folder" is missing'),
    ],
)
def test_a_bad_dynamics_file(fleetpy, file, content, cause):
    with pytest.raises(fleet.InputError, match=cause):
        read_edge_times(file(f"simulation_time,{content}"), RING)


def test_a_second_days_folder_is_refused_unless_other_times_replace_it(fleetpy):
    (fleetpy / "10800").rename(fleetpy / "90000")
    with pytest.raises(fleet.InputError, match="90000: this is beyond the first day"):
        fleet.load_map(fleetpy)
    assert seconds_at(fleet.load_map(fleetpy, edge_times=RUSH).edge_times, 0) == [[90, 20, 30]]


def test_a_route_takes_the_times_of_its_moment():
    moments = None, "07:00", "08:59:59"
    found = [fleet.route(RING, 1, "F 3", edge_times=RUSH, time_of_day=each) for each in moments]
    assert [each["seconds"] for each in found] == [110, 90, 90]


def test_midtowns_measured_times(data):
    path = data / "traffic" / "midtown-hourly.csv.gz"
    roadmap = fleet.load_map(data / "midtown", edge_times=path)
    with gzip.open(path, "rt") as lines:
        rows = list(csv.DictReader(lines))
    ends = zip(roadmap.tails, roadmap.out.far_end, strict=True)
    roads = {(roadmap.ids[a], roadmap.ids[b]): road for road, (a, b) in enumerate(ends)}
    for row in random.Random(0).sample(rows, 100):
        times = roadmap.edge_times.at(3_600 * int(row["start"][:2]), roadmap.out.seconds)
        assert times[roads[row["from"], row["to"]]] == int(row["seconds"])
