"""GeoJSON, KML, GPX and missions as device files, and the limits on all files."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from support import files
from support.files import EXPECTED, device_list, positions_of, read

KML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://earth.google.com/kml/2.1"><Folder><name>Ü</name>
<Placemark><name>server</name><LookAt><longitude>1</longitude><latitude>2</latitude></LookAt>
 <Point><coordinates> 8.25, 47.5,0 </coordinates></Point></Placemark>
<Placemark><name>path</name><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>
<Placemark><name><![CDATA[007]]></name>
 <MultiGeometry><Point><coordinates>-8.125,47.625</coordinates></Point></MultiGeometry></Placemark>
</Folder></kml>"""
POINTS = '<{0} lat="47.5" lon="8.25"><name>server</name></{0}>'
POINTS += '<{0} lat="47.625" lon="-8.125"><ele>3</ele><name>007</name></{0}>'
GPX = '<gpx xmlns="http://www.topografix.com/GPX/1/0">{}</gpx>'
WPL = "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47.5\t8.25\t400\t1\n1 0 3 22 0 0 0 0 47.1 8.1 9 1\n"
WPL += "2\t0\t3\t16\t4\t0\t0\t0\t47.625\t-8.125\t30\t1\n3\t0\t3\t177\t2\t-1\t0\t0\t0\t0\t0\t1\n"


def feature(geometry, coordinates, **properties):
    shape = geometry and {"type": geometry, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": shape}


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def zipped(**members):
    return files.zipped({name.replace("_", "."): content for name, content in members.items()})


def item(command, lat, lon, frame=3):
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": frame,
        "params": [0, 0, 0, None, lat, lon, 9],
    }


GEOJSON = collection(
    feature("Point", [8.25, 47.5, 400], OBJECTID=1, ID="server", LATITUDE=1, LONGITUDE=2),
    feature("MultiPoint", [[-8.125, 47.625]], OBJECTID=2, ID="007", note=None),
    feature("Polygon", [[[0, 1], [1, 1], [1, 0]]]),
)
PLAN = json.dumps(
    {
        "fileType": "Plan",
        "mission": {
            "plannedHomePosition": [47.5, 8.25, 400],
            "items": [
                item(22, 47.1, 8.1),
                item(16, 47.625, -8.125),
                {"type": "ComplexItem", "complexItemType": "survey"},
                item(20, None, None, frame=2),
            ],
        },
    }
)
FORMS = [
    GEOJSON,
    GEOJSON.encode("utf-16"),
    KML.encode("latin-1"),
    "\n" + KML.replace("<Folder>", '<Folder xsi:schemaLocation="x">'),
    zipped(doc_kml=KML.encode("latin-1"), icon_png=b"x"),
    GPX.format(POINTS.format("wpt") + '<trk><trkseg><trkpt lat="1" lon="1"/></trkseg></trk>'),
    GPX.format(f"<rte>{POINTS.format('rtept')}</rte>"),
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_the_same_site_in_each_format_whatever_the_file_is_called(tmp_path, content):
    assert read(tmp_path, "download", content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "skipped"), [(PLAN, "item 3 ('survey' pattern)"), (WPL, "line 3 (takeoff)")]
)
def test_a_missions_waypoints_are_its_devices(tmp_path, content, skipped):
    found = device_list(tmp_path, "mission", content)
    assert (positions_of(found), found.home) == ({"wp2": EXPECTED["007"]}, "47.5,8.25")
    assert skipped in found.notes[0]


def test_a_waypoint_in_a_local_frame_is_not_read_as_degrees(tmp_path):
    found = device_list(tmp_path, "mission", WPL + "4 0 1 16 0 0 0 0 47.6 8.3 -30 1\n")
    assert positions_of(found) == {"wp2": EXPECTED["007"]}
    assert "line 6" in found.notes[0]


def test_a_wpl_file_may_begin_without_home(tmp_path):
    rows = "0 1 5 22 0 0 0 0 47.1 8.1 9 1\n1 0 5 16 0 0 0 0 47.2 8.2 9 1"
    assert list(read(tmp_path, "a", f"QGC WPL 110\n{rows}")) == ["wp1"]
    assert list(read(tmp_path, "a", f"QGC WPL 120\n{rows.replace(' 22 ', ' 16 ')}")) == [
        "wp0",
        "wp1",
    ]


def test_what_is_no_point_is_named(tmp_path):
    content = collection(*json.loads(GEOJSON)["features"], feature(None, None, ID="lost"))
    assert device_list(tmp_path, "a", content).notes == (
        "skipped 1 that are not points: feature 3 (Polygon)",
        "skipped 1 without a position: 'lost' (feature 4)",
    )


def test_a_geojson_may_declare_a_projection_and_name_several_points_at_once(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    points = [[500000, 4982950.4], [500000, 4983950.4]]
    found = read(tmp_path, "a", collection(feature("MultiPoint", points, name="row"), crs=crs))
    assert list(found) == ["row/1", "row/2"]
    assert found["row/1"].distance_m(Position(45, 9)) < 0.1


BOMB = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>'
EXTERNAL = '<!DOCTYPE kml [<!ENTITY a SYSTEM "other.txt">]><kml>&a;</kml>'


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a", lambda: BOMB, "XML entities"),
        ("a", lambda: zipped(doc_kml=EXTERNAL), "XML entities"),
        ("a", lambda: "<kml>" + "<Folder>" * 200, "deeper than the limit of 100"),
        ("a", lambda: '{"type": ' + "[" * 200 + "]" * 200 + "}", "deeper than the limit"),
        ("a", lambda: "[" * 100_000, "deeper than the limit"),
        ("a.yaml", lambda: "[" * 500, "deeper than the limit"),
        ("a.yaml", lambda: "#" * 3_000_000, "limit of 2 MiB"),
        ("a", lambda: bytes(21 * 2**20), "limit of 20 MiB"),
        ("a", lambda: zipped(doc_kml=bytes(101 * 2**20)), "unpacks to more than"),
        ("a", lambda: "lat,lon\n" + "1,2\n" * 100_001, "limit of 100,000 entries"),
        ("a", lambda: zipped(a_txt="x"), "neither KMZ, .xlsx nor"),
        ("a", lambda: "<html/>", "a web page"),
        ("a", lambda: KML[:200], "not valid XML.*line 3"),
        ("a", lambda: KML.replace("8.25, 47.5", "8,25,47,5"), "placemark 1: .*decimal points"),
        ("a", lambda: GPX.format('<trk><trkpt lat="1" lon="1"/></trk>'), "only a track"),
        ("a", lambda: collection(feature("Point", [35.6, 139.7])), "feature 1: .*swapped"),
        ("a", lambda: collection(feature("Point", [[1, 2]])), "feature 1: .*not a pair"),
        ("a", lambda: WPL + "4 0 3", "line 6: it has 3 fields"),
    ],
)
def test_what_is_too_large_too_deep_or_broken_is_refused(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, content())


@given(
    st.sampled_from([GEOJSON, KML, PLAN, WPL, "id;lat;lon;hold\na;47°3'N;8,5;2\n"]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text('[]{}<>",;:0.-e \nN', max_size=3))
    ),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, text, edits):
    for share, cut, added in edits[:3]:
        start = int(share * len(text))
        text = text[:start] + added + text[start + cut :]
    try:
        assert read(tmp_path, "a", text)
    except InputError as error:
        assert "\n" not in str(error)
