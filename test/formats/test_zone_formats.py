"""Each format of zones, in the forms that its specification allows and that real files take."""

import json
import math
from itertools import pairwise

import pytest

from aoi_planner import InputError, Position, read_site
from aoi_planner.model.heights import Height, Reference
from aoi_planner.model.zones import Caveat, Fence
from support.files import saved, zipped
from support.zone_files import (
    AROUND,
    CENTRE,
    SITE,
    SQUARE,
    collection,
    corners,
    corners_of,
    feature,
    read,
    read_features,
)

GROUND, SEA, _, PRESSURE, UNKNOWN = Reference
MIDDLE = Position(47, 8.01)


def ed269(*volumes, **zone):
    polygon = {"horizontalProjection": {"type": "Polygon", "coordinates": [SQUARE]}}
    return {"identifier": "Z1", "geometry": [polygon | it for it in volumes or [{}]], **zone}


def kml(*geometries, name="barn"):
    inner = f"<MultiGeometry>{''.join(geometries)}</MultiGeometry>"
    return f"<kml><Document><Placemark><name>{name}</name>{inner}</Placemark></Document></kml>"


def face(points, mode="relativeToGround", extrude=0, gap=" "):
    text = gap.join(",".join(map(str, point)) for point in points)
    return (
        f"<Polygon><extrude>{extrude}</extrude><altitudeMode>{mode}</altitudeMode><outerBoundaryIs>"
        f"<LinearRing><coordinates>{text}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
    )


def walls(low, high, **how):
    sides = pairwise(SQUARE)
    return [
        face([[*a, low], [*b, low], [*b, high], [*a, high], [*a, low]], **how) for a, b in sides
    ]


def wpl(*items):
    rows = [
        f"{k}\t0\t3\t{it[0]}\t{it[1]}\t0\t0\t0\t{it[3]}\t{it[2]}\t0\t1"
        for k, it in enumerate(items)
    ]
    return "\n".join(["QGC WPL 110", *rows])


def points(rows, gap=" "):
    return "\n".join(f"{lat}{gap}{lon}" for lon, lat in rows)


OPENAIR_SQUARE = """* A comment
AC R
AN Yard
AR 130.125 MHz
DP 46:59:52.8 N 008:00:28.8 E
DP 46:59.880N 008:00.720E * the gate
DP 47:00:07.2N, 8:00:43.2E
dp 47:00:07.2 n 008:00:28.8 e
"""
GPX_POINTS = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in SQUARE)
LINE = " ".join(f"{lon},{lat}" for lon, lat in SQUARE)
ROOF = face([[*xy, 120] for xy in SQUARE])
SQUARES = {
    "ed269.json": json.dumps({"UASZoneList": [ed269()]}),
    "ed269_features.json": json.dumps({"title": "CHE", "features": [ed269()]}),
    "ed269_list.txt": json.dumps([ed269()]),
    "ed269_nested.json": json.dumps({"data": {"UASZoneList": [ed269()]}}),
    "ed269_alone.json": json.dumps(ed269()),
    "ed318.json": collection(feature("Polygon", [SQUARE], {"layer": {"lower": 0}})),
    "solid.kml": kml(ROOF, *walls(0, 120)),
    "walls.kml": kml(*walls(0, 120)),
    "commas.kml": kml(face([[*xy, 0] for xy in SQUARE], gap=",")),
    "commas_2d.kml": kml(face(SQUARE, gap=",")),
    "line.kml": kml(f"<LineString><coordinates>{LINE}</coordinates></LineString>"),
    "track.gpx": f"<gpx><trk><trkseg>{GPX_POINTS}</trkseg></trk></gpx>",
    "openair.txt": OPENAIR_SQUARE,
    "fence.waypoints": wpl(
        (16, 0, 8, 47), (5000, 0, 8, 47), *((5002, 4, *xy) for xy in SQUARE[:4])
    ),
    "drawn.poly": "#saved by Mission Planner\n" + points(SQUARE),
}


@pytest.mark.parametrize("name", SQUARES)
@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_every_format_gives_the_same_square(tmp_path, name, encoding, newline):
    site = read(tmp_path, name, SQUARES[name].replace("\n", newline).encode(encoding))
    (zone,) = site.zones
    assert (corners(zone), zone.inclusion, zone.floor) == (corners_of(SQUARE), False, None)
    assert (zone.caveats, site.notes) == ((), ())


@pytest.mark.parametrize("name", ["ed269.json", "openair.txt"])
def test_a_file_of_zones_is_no_device_file(tmp_path, name):
    with pytest.raises(InputError, match="zones and no devices: pass it as `fence`"):
        read_site(saved(tmp_path, name, SQUARES[name]))


def test_ed269_has_volumes_with_units_and_references(tmp_path):
    shelf = {"uomDimensions": "FT", "lowerLimit": "500", "lowerVerticalReference": "AGL"}
    shelf |= {"upperLimit": 1000, "upperVerticalReference": "AMSL"}
    circle = {"horizontalProjection": {"type": "Circle", "center": CENTRE, "radius": 300}}
    zones = read(tmp_path, "a", json.dumps([ed269(shelf, shelf | circle, name="Yard")])).zones
    assert {(zone.name, zone.floor, zone.ceiling) for zone in zones} == {
        ("Yard", Height(152.4, GROUND), Height(304.8, SEA))
    }
    assert (zones[1].points[0], zones[1].radius_m) == (MIDDLE, 300)


def test_an_ed269_zone_without_a_shape_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'Z2' \(zone 2\): .*neither a polygon nor a circle"):
        read(tmp_path, "a", json.dumps([ed269(), {"identifier": "Z2", "geometry": []}]))


PAST, FUTURE = {"endDateTime": "2020-01-01T00:00:00Z"}, {"endDateTime": "2999-01-01T00:00:00Z"}


@pytest.mark.parametrize(
    ("restriction", "periods", "caveats"),
    [
        ("PROHIBITED", [], []),
        ("REQ_AUTHORISATION", [PAST, FUTURE], []),
        ("PROHIBITED", [PAST, {"startDateTime": "2020-01-01T00:00:00Z"}], []),
        ("PROHIBITED", [PAST | {"permanent": "YES"}], []),
        ("PROHIBITED", [{"endDateTime": "01/02/2020"}], []),
        ("PROHIBITED", [PAST, PAST], [Caveat.EXPIRED]),
        ("CONDITIONAL", [], [Caveat.CONDITIONAL]),
        ("NO_RESTRICTION", [PAST], [Caveat.INFORMATIVE, Caveat.EXPIRED]),
    ],
)
def test_the_european_formats_give_caveats(tmp_path, restriction, periods, caveats):
    older = json.dumps([ed269(restriction=restriction, applicability=periods)])
    newer = collection(feature("Polygon", [SQUARE], type=restriction, limitedApplicability=periods))
    for text in (older, newer):
        assert [list(zone.caveats) for zone in read(tmp_path, "a", text).zones] == [caveats]


def test_ed318_has_circles_layers_and_translated_names(tmp_path):
    names = [{"text": "Mât", "lang": "fr-FR"}, {"text": "Mast", "lang": "en-GB"}]
    circle = feature("Point", CENTRE, {"extent": {"subType": "Circle", "radius": 300}}, name=names)
    parts = [
        feature("Polygon", [SQUARE], {"layer": {"lower": 50, "lowerReference": "AGL", **unit}})
        for unit in ({}, {"uom": "ft"})
    ]
    layers = {"type": "GeometryCollection", "geometries": [part["geometry"] for part in parts]}
    site = read_features(tmp_path, circle, {"properties": {"identifier": "L"}, "geometry": layers})
    assert [(zone.name, zone.radius_m, zone.floor) for zone in site.zones] == [
        ("Mast", 300, None),
        ("L", 0, Height(50, GROUND)),
        ("L", 0, Height(15.24, GROUND)),
    ]


@pytest.mark.parametrize(
    ("faces", "floor"),
    [
        ([ROOF, *walls(90, 120)], Height(90, GROUND)),
        (walls(900, 1200, mode="absolute"), Height(900, SEA)),
        (walls(90, 120, mode="clampToGround"), None),
        (walls(90, 120, extrude=1), None),
        ([ROOF], None),
    ],
)
def test_only_a_floating_solid_in_kml_has_a_floor(tmp_path, faces, floor):
    (zone,) = read(tmp_path, "a.kml", kml(*faces)).zones
    assert (zone.floor, zone.ceiling) == (floor, None)


@pytest.mark.parametrize(
    ("element", "cause"),
    [
        ("<NetworkLink><name>live</name></NetworkLink>", "links to another file"),
        ("<GroundOverlay><name>live</name></GroundOverlay>", "picture"),
        ("<Placemark><name>live</name><Polygon/></Placemark>", "without an outline"),
        (f"<Placemark><name>live</name>{face([['8,1', '47,1']] * 4)}</Placemark>", "decimal"),
    ],
)
def test_what_may_hide_a_zone_in_kml_is_refused(tmp_path, element, cause):
    with pytest.raises(InputError, match=f"'live' .*{cause}"):
        read(tmp_path, "a.kml", kml(ROOF).replace("</Document>", f"{element}</Document>"))


def test_a_link_within_a_kmz_is_followed_and_a_code_page_obeyed(tmp_path):
    link = "<kml><NetworkLink><Link><href>files/a.kml</href></Link></NetworkLink></kml>"
    archive = zipped({"doc.kml": link, "files/a.kml": kml(ROOF, name="風車").encode("gbk")})
    assert [zone.name for zone in read(tmp_path, "a.kmz", archive, encoding="gbk").zones] == [
        "風車"
    ]


def airspace(folder, *lines, head="AC R\nAN Test"):
    return read(folder, "a.txt", "\n".join([head, "V X=47:00:00 N 008:00:36 E", *lines])).zones


def holds(zones, bearing, miles):
    east, north = (1852 * miles * part(math.radians(bearing)) for part in (math.sin, math.cos))
    place = MIDDLE.moved(east, north)
    return Fence(zones, MIDDLE).broken_by(place, place) is not None


@pytest.mark.parametrize(
    "arc", ["DA 1,0,90", "DB 47:00:59.97 N 008:00:36 E, 47:00:00 N 008:02:03.66 E"]
)
@pytest.mark.parametrize(("direction", "inside", "outside"), [("", 45, 200), ("V D=-", 200, 45)])
def test_an_openair_arc_runs_in_its_direction(tmp_path, arc, direction, inside, outside):
    zones = airspace(tmp_path, "DP 47:00:00 N 008:00:36 E", direction, arc)
    assert holds(zones, inside, 0.998) and not holds(zones, inside, 1.002)
    assert not holds(zones, outside, 0.5)


def test_openair_begins_each_airspace_clockwise_and_has_circles_and_airways(tmp_path):
    second = "AC R", "V X=47:00:00 N 008:00:36 E", "DP 47:00:00 N 008:00:36 E", "DA 1,0,90"
    circle, sector = airspace(tmp_path, "V D=-", "DC 0.1", *second)
    assert (circle.points[0], circle.radius_m) == (MIDDLE, pytest.approx(185.2))
    assert holds([sector], 45, 0.9) and not holds([sector], 200, 0.9)
    airway = airspace(tmp_path, "V W=2", "DY 46:50:00 N 008:00:36 E", "DY 47:10:00 N 008:00:36 E")
    assert holds(airway, 90, 0.999) and not holds(airway, 90, 1.05)


@pytest.mark.parametrize(
    ("text", "floor"),
    [
        ("GND", None),
        ("500 ft AGL", Height(152.4, GROUND)),
        ("500F GND", Height(152.4, GROUND)),
        ("500MSL", Height(152.4, SEA)),
        ("500m MSL", Height(500, SEA)),
        ("500 M AMSL", Height(500, SEA)),
        ("FL50", Height(1524, PRESSURE)),
        ("500ft", Height(152.4, SEA)),
        ("500", Height(152.4, SEA)),
        ("100m AGL/423m AMSL", Height(0, UNKNOWN)),
        ("Ask on 122.8", Height(0, UNKNOWN)),
    ],
)
def test_openair_heights(tmp_path, text, floor):
    assert airspace(tmp_path, f"AL {text}", "DC 1")[0].floor == floor


@pytest.mark.parametrize(
    ("head", "caveats"),
    [
        ("AC G", (Caveat.INFORMATIVE,)),
        ("AC UNC\nAY FIR", (Caveat.INFORMATIVE,)),
        ("AC E\nAY RMZ", (Caveat.CONDITIONAL,)),
        ("AC G\nAY P", ()),
        ("AC D\nAY TMZ", ()),
        ("AC UNC", ()),
        ("AC R\nAA 2020-01-01T00:00Z/2020-01-02T24:00Z", (Caveat.EXPIRED,)),
        ("AC R\nAA 2020-01-01T00:00Z/NONE", ()),
    ],
)
def test_openair_classes_and_times_give_caveats(tmp_path, head, caveats):
    assert airspace(tmp_path, "DC 1", head=head)[0].caveats == caveats


@pytest.mark.parametrize(
    "line", ["DP 47:00:00 N", "DP 47:61:00 N 8:00:00 E", "DQ 5", "DC 500m", "DA 1,90", "AN Another"]
)
def test_an_openair_line_that_is_not_understood_is_refused(tmp_path, line):
    with pytest.raises(InputError, match=r"'Test' \(line 1\): line 5"):
        airspace(tmp_path, "DC 1", line)


@pytest.mark.parametrize(("name", "gap"), [("fence.fen", " "), ("fence.txt", "\t"), ("a.csv", ",")])
def test_a_list_of_points_begins_with_the_return_point(tmp_path, name, gap):
    (zone,) = read(tmp_path, name, "# saved\n" + points([[8.0, 47.0], *AROUND], gap)).zones
    assert (zone.inclusion, len(zone.points), corners(zone)) == (True, 4, corners_of(AROUND))


def test_openair_heights_before_their_class_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 1 belongs to an airspace that no AC has begun"):
        airspace(tmp_path, "DC 1", head="AL GND\nAC R")


def test_the_unit_of_a_feature_holds_for_a_layer_without_one(tmp_path):
    shape = feature(
        "Polygon", [SQUARE], {"layer": {"lower": 100, "lowerReference": "AGL"}}, uom="ft"
    )
    assert read_features(tmp_path, shape).zones[0].floor == Height(30.48, GROUND)


def test_a_list_of_points_that_is_not_closed_is_refused(tmp_path):
    with pytest.raises(InputError, match="repeat the first corner"):
        read(tmp_path, "a.txt", points(AROUND[:4]))


def test_a_fence_of_mission_items_has_every_kind_of_shape(tmp_path):
    polygons = [(5001, 4, *xy) for xy in AROUND[:4]] + [(5002, 3, *xy) for xy in SQUARE[:3]] * 2
    zones = read(tmp_path, "a", wpl(*polygons, (5003, 900, 8, 47), (5004, 20.5, *CENTRE))).zones
    assert [(len(zone.points), zone.radius_m, zone.inclusion) for zone in zones] == [
        *((4, 0, True), (3, 0, False), (3, 0, False), (1, 900, True), (1, 20.5, False))
    ]


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([(5002, 4, *xy) for xy in SQUARE[:3]], "polygon of 4 corners"),
        ([(5002, 3, *SQUARE[0]), *((5001, 3, *xy) for xy in SQUARE[1:3])], "polygon of 3 corners"),
        ([(5005, 100, 8, 47)], "command 5005"),
        ([(16, 0, 8, 47)], "no polygon and no circle"),
    ],
)
def test_a_broken_fence_of_mission_items_is_refused(tmp_path, items, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a", wpl(*items), SITE)
