"""OpenStreetMap files of a few streets near the equator, where 0.001 degrees are 111.2 m."""

import bz2
import gzip
import logging
from xml.sax.saxutils import quoteattr

import networkx as nx
import numpy as np
import osmium
import pytest

import fleet
from fleet.inputs.snapping import Snapper
from tests.support import maps

# A square with sides of 1,112 m. The way under test is the side from 1 to 2.
SQUARE = {1: (0, 0), 2: (0, 0.01), 3: (0.01, 0.01), 4: (0.01, 0)}
STREET = {"highway": "residential"}
AROUND = ([2, 3, 4, 1], STREET)
SIDE = 133  # seconds, at a residential street's 30 km/h


def xml_of(nodes, ways, ways_first=False):
    """A node is a latitude, a longitude and perhaps tags. A way is its nodes and its tags."""

    def tags(pairs=None):
        return "".join(f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in (pairs or {}).items())

    def refs(members):
        return "".join(f'<nd ref="{node}"/>' for node in members)

    points = [
        f'<node id="{node}" lat="{lat:.7f}" lon="{lon:.7f}">{tags(*rest)}</node>'
        for node, (lat, lon, *rest) in nodes.items()
    ]
    lines = [f'<way id="{n}">{refs(way[0])}{tags(way[1])}</way>' for n, way in enumerate(ways, 1)]
    body = "\n".join(lines + points if ways_first else points + lines)
    return f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}\n</osm>\n'.encode()


def roads_of(roadmap):
    edges = maps.as_graph(roadmap).edges(data="weight")
    return {(roadmap.ids[tail], roadmap.ids[head]): seconds for tail, head, seconds in edges}


@pytest.fixture
def load(tmp_path):
    def load(nodes, *ways, **options):
        (tmp_path / "town.osm").write_bytes(xml_of(nodes, ways, **options))
        return fleet.load_map(tmp_path / "town.osm")

    return load


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ("", SIDE, SIDE),
        ("oneway=yes", SIDE, None),
        ("oneway=-1", None, SIDE),
        ("oneway=reversible", None, None),
        ("oneway=yes,oneway:bicycle=no", SIDE, None),
        ("junction=roundabout", SIDE, None),
        ("highway=motorway", 40, None),
        ("highway=motorway,oneway=no", 40, 40),
        ("highway=primary_link", 80, 80),
        ("highway=footway", None, None),
        ("highway=construction", None, None),
        ("highway=track", None, None),
        ("highway=track,motor_vehicle=yes", 267, 267),
        ("highway=service,service=driveway", None, None),
        ("area=yes", None, None),
        ("access=private", None, None),
        ("access=destination", SIDE, SIDE),
        ("access=no,motorcar=yes", SIDE, SIDE),
        ("access=yes,vehicle=no", None, None),
        ("motor_vehicle=agricultural;forestry", None, None),
        ("motor_vehicle:forward=no", None, SIDE),
        ("maxspeed=50", 80, 80),
        ("maxspeed=25 mph", 99, 99),
        ("maxspeed=signals", SIDE, SIDE),
        ("maxspeed=50,maxspeed:backward=DE:rural", 80, 40),
    ],
)
def test_a_ways_tags(load, tags, there, back):
    pairs = dict(pair.split("=") for pair in tags.split(",") if pair)
    roads = roads_of(load(SQUARE, AROUND, ([1, 2], STREET | pairs)))
    assert (roads.get(("1", "2")), roads.get(("2", "1"))) == (there, back)


@pytest.mark.parametrize(
    ("tags", "seconds"),
    [
        ({"barrier": "bollard"}, 400),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, SIDE),
        ({"barrier": "toll_booth"}, SIDE),
        ({"barrier": "gate", "access": "private"}, 400),
        ({"barrier": "gate", "locked": "yes"}, 400),
    ],
)
def test_a_barrier_may_send_cars_the_long_way_round(load, tags, seconds):
    town = load(SQUARE | {5: (0, 0.005, tags)}, AROUND, ([1, 5, 2], STREET))
    assert nx.shortest_path_length(maps.as_graph(town), 0, 1, "weight") == seconds


def test_shape_points_are_merged_and_their_time_and_length_kept(load):
    # A zigzag of 400 steps, each 2.78 m along and as much across: 1,573 m, which take 189 s.
    bends = {100 + n: (0.000025 * (n % 2), 0.000025 * n) for n in range(1, 400)}
    town = load(SQUARE | bends, ([1, *bends, 2], STREET))
    assert len(town) < 15
    assert town.out.seconds.sum() == 2 * 189
    assert town.metres.sum() == pytest.approx(2 * 1_572.5, abs=2)
    assert all(Snapper(town, 75).nearest(list(bends.values())))


def test_a_cut_extract_keeps_only_what_cars_can_reach_and_leave(load, caplog):
    # 5 is on a one-way street to the edge, 6 on a two-way one, and 7 and 8 are beyond a gap.
    more = {5: (-0.001, 0), 6: (0.011, 0), 7: (0.02, 0), 8: (0.021, 0)}
    exits = ([1, 5, 98], STREET | {"oneway": "yes"}), ([4, 6, 99, 7, 8], STREET)
    avenue = {100 + n: (0, 0.02 + n / 100) for n in range(50)}
    with caplog.at_level(logging.INFO, "fleet"):
        town = load(SQUARE | more | avenue, AROUND, *exits, ([2, *avenue], STREET))
    assert town.ids == ["1", "2", "3", "4", "6", *map(str, avenue)]
    assert "leaves out 3 nodes" in caplog.text and "lacks some nodes of 2 ways" in caplog.text


def test_amenities_are_places_by_name_and_by_kind(load):
    nodes = SQUARE | {
        5: (0.005, 0.005),  # in a tunnel
        10: (0.0001, 0, {"amenity": "pharmacy", "name": "Green  Cross"}),
        11: (0.0099, 0.01, {"amenity": "pharmacy", "name": "Green Cross"}),
        12: (0.0052, 0.0048, {"amenity": "pharmacy"}),
        13: (0, 0.0099, {"amenity": "bar", "name": "3"}),
        14: (0, 0, {"amenity": "bench", "name": "Old Bench"}),
        15: (0.5, 0.5, {"amenity": "shelter", "name": "Far Hut"}),
        20: (0.001, 0.002),
        21: (0.001, 0.011),
        22: (0.002, 0.011),
    }
    school = [20, 21, 22, 20], {"amenity": "school", "name": "École"}
    town = load(nodes, AROUND, ([1, 5, 3], STREET | {"tunnel": "yes"}), school)
    assert {name: "".join(town.ids[n] for n in each) for name, each in town.places.items()} == {
        "Green Cross": "13",
        "pharmacy": "134",
        "3 (bar)": "2",
        "bar": "2",
        "École": "2",
        "school": "2",
    }


def test_an_editors_file_has_negative_ids_in_any_order(load):
    nodes = {3: SQUARE[3], -2: SQUARE[2], 1: SQUARE[1]}
    town = load(nodes, ([1, -2, 3], STREET), ways_first=True)
    assert roads_of(town).keys() == {("1", "-2"), ("-2", "1"), ("-2", "3"), ("3", "-2")}


@pytest.fixture
def forms(tmp_path):
    xml = xml_of(SQUARE, [AROUND, ([1, 2], STREET | {"oneway": "yes"})])
    (tmp_path / "source.osm").write_bytes(xml)
    with osmium.SimpleWriter(str(tmp_path / "source.pbf")) as writer:
        for element in osmium.FileProcessor(str(tmp_path / "source.osm")):
            writer.add(element)
    pbf = (tmp_path / "source.pbf").read_bytes()
    return {"osm": xml, "osm.gz": gzip.compress(xml), "osm.bz2": bz2.compress(xml), "osm.pbf": pbf}


def test_every_form_gives_the_same_map_whatever_its_name(tmp_path, forms):
    found = []
    for content in forms.values():
        (tmp_path / "download").write_bytes(content)
        found.append(roads_of(fleet.load_map(tmp_path / "download")))
    assert found == [found[0]] * 4 and len(found[0]) == 7


def test_damaged_and_empty_files_are_refused(tmp_path, forms):
    for ending, content in forms.items():
        for size, cause in (0, "empty"), (len(content) - 20, "damaged"):
            (path := tmp_path / f"town.{ending}").write_bytes(content[:size])
            with pytest.raises(fleet.InputError, match=f"{path.name}: .*{cause}"):
                fleet.load_map(path)


def test_a_file_with_nowhere_to_drive_is_refused(load):
    with pytest.raises(fleet.InputError, match="no roads that a car may use"):
        load(SQUARE, ([1, 2], {"highway": "footway"}))


def test_a_map_with_no_large_connected_part_is_kept_whole(load, caplog):
    assert list(roads_of(load(SQUARE, ([1, 2], {"highway": "motorway"})))) == [("1", "2")]
    assert "has 1 node that a car could not both reach and leave" in caplog.text


def test_andorra(data):
    country = fleet.load_map(data / "as-found" / "andorra.osm.pbf")
    assert nx.is_strongly_connected(maps.as_graph(country))
    assert 20 < 3.6 * country.metres.sum() / country.out.seconds.sum() < 60
    assert np.ptp(country.lat_lon, axis=0).max() < 0.5 and len(country.places["pharmacy"]) > 10
