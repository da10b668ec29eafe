"""Our own files, as saved by Excel, Windows or hand."""

import gzip
import re
import unicodedata
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import fleet
from fleet.inputs import limits
from fleet.inputs.columns import ALIASES
from fleet.inputs.network import read_network
from fleet.inputs.requests import read_requests
from fleet.inputs.speeds import CLASS_KPH
from fleet.results.tables import write_network
from specs.request import Request
from tests.support.maps import as_graph, roadmap

CLEAN = "id,time,pickup,dropoff,max_wait\na,5,1,Café,90.5\nb,70,2,1,\n"
EXPECTED = [Request("a", 5, "1", "Café", max_wait=90), Request("b", 70, "2", "1")]


@pytest.fixture
def read(tmp_path):
    town = roadmap([(1, 2, 5)], {name: [2] for name in ("Café", "Больница на окраине города")})

    def read(content, **settings):
        path = tmp_path / "requests"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_requests(path, town, fleet.Settings(**settings))

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("90.5", '"90,5"'),
        "Trips, by time\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
        CLEAN.replace("pickup,dropoff,max_wait", "Pick Up, DROP-OFF ,Max Wait"),
        CLEAN.replace(",1,", ",1.0,").replace(",2,", ',"2,00",'),
        CLEAN.replace(",", " | ").replace("Café", "\u00a0Café\u200b"),
        unicodedata.normalize("NFD", CLEAN),
        CLEAN.replace(",70,", ",0:01:10,"),
    ],
    ids=range(12),
)
def test_a_variant_reads_as_the_clean_file(read, content):
    assert read(content).requests == read(CLEAN).requests == EXPECTED


def test_a_guess_at_a_code_page_is_reported(read, caplog):
    name = "Больница на окраине города"
    assert read(f"time,pickup\n0,{name}\n".encode("cp1251")).requests[0].pickup == name
    assert f'read as cp1251, which gives "{name}" on line 2' in caplog.text


def test_a_workbook(tmp_path, read):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Trips")
    for row in (
        ["Our trips"],
        [],
        ["Time", "Pickup", "Dropoff"],
        [datetime(2025, 3, 4, 0, 1, 7), 1.0],
    ):
        sheet.append(row)
    book.save(tmp_path / "requests")
    assert read(None).requests == [Request("r0", 67, "1", off_map=True)]
    sheet.append([datetime(2025, 3, 4), 9])
    book.save(tmp_path / "requests")
    with pytest.raises(fleet.InputError, match="line 5, pickup"):
        read(None)


def test_a_network_in_other_spellings(tmp_path, grid):
    write_network(tmp_path / "map", grid)
    for name in "nodes", "edges":
        text = (path := tmp_path / "map" / f"{name}.csv").read_text()
        path.unlink()
        text = re.sub(r"^(\d);", r"\1,0;", text.replace(",", ";").replace(".", ","), flags=re.M)
        path.with_name(f"{name.title()}.csv.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    found = read_network(tmp_path / "map")
    assert as_graph(found).adj == as_graph(grid).adj
    assert (found.lat_lon == grid.lat_lon).all()


@pytest.mark.parametrize(
    "spelling",
    [
        *("2025/03/14 18:05", "14/03/2025 18:05:00", "3/14/2025 6:05 PM", "14.03.2025 18:05"),
        *("14-Mar-25 18:05", "March 14th, 2025 at 6:05pm", "Fri, 14 Mar 2025 18:05:00 +0100"),
        *("2025-03-14 18:05:00 UTC", "2025-03-14 18:05 America/New_York", "2025-3-14T18:04:59,5"),
    ],
)
def test_dates(read, spelling):
    demand = read(f'time,pickup\n"{spelling}",1\n')
    assert (str(demand.origin.date()), demand.requests[0].time) == ("2025-03-14", 65_100)


@pytest.mark.parametrize(("later", "first"), [("13/04/2025", "04-03"), ("03/13/2025", "03-04")])
def test_another_date_shows_which_number_is_the_day(read, later, first):
    assert str(read(f"time,pickup\n03/04/2025,1\n{later},1\n").origin.date()) == f"2025-{first}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,pickup\n03/04/2025 10:00,1", "day or the month first.*Write dates as"),
        ("time,pickup\n13/04/2025,1\n04/13/2025,1", "line 3, time: .* not a date"),
        ("time,pickup\n2025-03-04 10:00 CST,1", "no one time zone"),
        ("time,pickup\n45720.7534722,1", "Excel's numbers of days"),
        ('time,pickup\n"1,234",1', "may mean 1234 or 1.234"),
        ("time;pickup\n1.234;1", "may mean 1234 or 1.234"),
        ("time,pickup_lat,pickup_lon\n0,-74,40", "latitude and longitude swapped"),
        ("time,pickup_lat,pickup_lon\n0,105.8,21", "If latitude and longitude are swapped"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
        (b"PK\x03\x04 and no more", "not an Excel workbook"),
        (gzip.compress(b"time,pickup\n" + (b" " * 999 + b"\n") * 20_000), "100 times its size"),
        ("time,pickup" + ",x" * 1000, "too many columns"),
    ],
    ids=range(12),
)
def test_what_is_ambiguous_or_too_much_names_the_cause(read, content, message):
    with pytest.raises(fleet.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [(["1,234", "2,5"], 2), (["1.234", "2.5"], 2), (["1.234,5"], 1235), (["1 234"], 1234)],
)
def test_other_cells_show_the_decimal_mark(read, cells, seconds):
    assert read("time;pickup\n" + "".join(f"{c};1\n" for c in cells)).requests[0].time == seconds


def test_a_workbook_may_hold_no_entities(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "requests", "w") as archive:
        archive.writestr("xl/workbook.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(fleet.InputError, match="entities"):
        read(None)


def test_only_rows_in_the_window_count_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_KEPT", 3)
    content = "time,pickup\n" + "".join(f"{time},1\n" for time in range(9))
    with pytest.raises(fleet.InputError, match=r"the limit is 3\. Pick a window"):
        read(content)
    assert [request.id for request in read(content, start="2", end="5").requests] == [
        "r2",
        "r3",
        "r4",
    ]


def test_the_docs_list_every_column_and_no_other():
    docs = Path(__file__).parents[3] / "docs"
    page = (docs / "files.md").read_text() + (docs / "maps.md").read_text()
    for table, columns in ALIASES.items():
        section = page.split(f"### {table.replace('_', ' ').capitalize()}\n")[1].split("\n#")[0]
        rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| `")]
        listed = {name.strip(" `"): re.findall("`(.*?)`", others) for name, others in rows}
        assert listed == columns
    for name, kph in CLASS_KPH.items():
        assert re.search(rf"`{name}`[^|]*\| {kph} \|", page)
