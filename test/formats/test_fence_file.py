"""The rules that hold for zones in any format, tried on GeoJSON."""

import json
from dataclasses import replace

import pytest

from aoi_planner import InputError, Position, Site, plan_patrol, read_site, write_plan
from aoi_planner.formats.fence_file import paths_in
from aoi_planner.model.heights import Height, Reference
from aoi_planner.model.zones import Caveat, Fence
from support import sites
from support.files import saved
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
    ring,
)

GROUND, SEA, ELLIPSOID, PRESSURE, UNKNOWN = Reference
IN_DOUBT = Height(0, UNKNOWN)
FIJI = Site(Position(-16.8, 179.99), {"a": Position(-16.8, -179.99)})


def forbids(site, lat, lon):
    place = Position(lat, lon)
    return Fence(site.zones, site.server).broken_by(place, place) is not None


@pytest.mark.parametrize("suffix", ["plan", "geojson", "kml"])
def test_an_export_holds_the_fence_and_reads_back_as_the_same_plan(tmp_path, suffix):
    zones = (
        sites.box(-900, -900, 900, 900, "edge", inclusion=True),
        sites.box(-40, 80, 40, 120, "wall"),
        sites.circle(150, 100, 30, "pond"),
    )
    bare = read_site(sites.write_site(tmp_path / "site.csv"))
    plan = plan_patrol(replace(bare, zones=zones))
    (path,) = write_plan(plan, tmp_path / f"out.{suffix}")
    site = read_site(tmp_path / "site.csv", fence=path)
    assert ([zone.inclusion for zone in site.zones], site.notes) == ([True, False, False], ())
    assert plan_patrol(site).mai_s == pytest.approx(plan.mai_s, rel=0.005)
    assert plan.mai_s > 1.02 * plan_patrol(bare).mai_s


@pytest.mark.parametrize(
    ("properties", "inclusion"),
    [
        ({}, False),
        ({"name": "Site boundary"}, False),
        ({"boundary": False}, False),
        ({"boundary": True}, True),
        ({"Inclusion": "yes"}, True),
        ({"name": "Boundary"}, True),
        ({"role": "boundary"}, True),
        ({"type": "boundary"}, True),
        ({"name": "boundary", "inclusion": False}, False),
        ({"type": "boundary", "boundary": "protected_area"}, False),
        ({"type": "boundary", "leisure": "nature_reserve"}, False),
        ({"@id": "relation/7", "boundary": "yes"}, False),
        ({"name": "Boundary", "restriction": "PROHIBITED"}, False),
    ],
)
def test_a_polygon_is_a_no_fly_zone_unless_marked_as_the_boundary(tmp_path, properties, inclusion):
    (zone,) = read_features(tmp_path, feature("Polygon", [SQUARE], **properties)).zones
    assert (zone.inclusion, len(zone.points), corners(zone)) == (inclusion, 4, corners_of(SQUARE))


@pytest.mark.parametrize(
    ("properties", "radius_m"),
    [
        ({"radius": 40}, 40),
        ({"radius_m": "40,5"}, 40.5),
        ({"radius": 0.5, "unit": "km"}, 500),
        ({"Radius (km)": 2}, 2000),
        ({"radiusNM": 1, "radius_m": 1852}, 1852),
        ({"radius": 100, "radius_units": "feet"}, 30.48),
        ({"radius": "1.5 km"}, 1500),
        ({"radius_in_miles": 1}, 1609.344),
        ({"radius": 2, "uomRadius": "NM"}, 3704),
        ({"radius": 2, "distance_unit": "km"}, 2000),
        ({"radius": 40, "kind": "device"}, 40),
        ({"diameter": 80}, 40),
        ({"buffer_m": 40}, 40),
        ({"radius": {"value": 2, "unit": "NM"}}, 3704),
        ({"radius": 100, "uom": "FT", "lower": 0}, 100),
    ],
)
def test_a_radius_is_read_with_its_unit(tmp_path, properties, radius_m):
    (zone,) = read_features(tmp_path, feature("Point", CENTRE, **properties)).zones
    assert (zone.points[0], zone.radius_m) == (Position(47, 8.01), pytest.approx(radius_m))


@pytest.mark.parametrize(
    ("properties", "floor", "ceiling"),
    [
        (
            {"lower": 50, "upper": 120, "lowerRef": "AGL", "upperRef": "AMSL", "uom": "M"},
            Height(50, GROUND),
            Height(120, SEA),
        ),
        (
            {"LOWER_VAL": 1000, "LOWER_UOM": "FT", "LOWER_CODE": "MSL"},
            Height(304.8, SEA),
            None,
        ),
        ({"floor": "100 m AGL", "ceiling": "FL 100"}, Height(100, GROUND), Height(3048, PRESSURE)),
        (
            {"lowerLimit": {"value": 90, "unit": "m", "referenceDatum": "WGS84"}},
            Height(90, ELLIPSOID),
            None,
        ),
        ({"floor": "GND", "ceiling": "UNL"}, None, None),
        ({"floor": 300, "CEILING": 400}, IN_DOUBT, None),
        ({"floor": "300 m"}, IN_DOUBT, None),
        ({"floor": "1.500 m AGL", "ceiling": "1,500 ft AGL"}, IN_DOUBT, None),
        (
            {"lowerLimit": {"value": 300, "unit": 1, "referenceDatum": 0}},
            Height(91.44, GROUND),
            None,
        ),
        (
            {"lowerLimit": {"value": 50, "unit": 6, "referenceDatum": 2}},
            Height(1524, PRESSURE),
            None,
        ),
        ({"floor": "120 m AGL", "ceiling": "50 m AGL"}, IN_DOUBT, None),
        ({"floor": "120 m AGL", "ceiling": "GND"}, IN_DOUBT, None),
    ],
)
def test_a_height_counts_only_with_its_unit_and_reference(tmp_path, properties, floor, ceiling):
    (zone,) = read_features(tmp_path, feature("Polygon", [SQUARE], **properties)).zones
    assert (zone.floor, zone.ceiling) == (floor, ceiling)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (feature("Point", CENTRE, radius=-3), "radius of -3 m"),
        (feature("Point", CENTRE, radius="wide"), "radius"),
        (feature("Point", CENTRE, radius=None), "radius is empty"),
        (feature("Point", CENTRE, radius=0.5), "has no unit"),
        (feature("Point", CENTRE, radius=2, unit="furlong"), "'furlong' is no unit"),
        (feature("Point", CENTRE, radius_km=2, radius_m=2), "both 2 m and 2000 m"),
        (feature("Point", CENTRE, radius_km="2 NM"), "two units"),
        (feature("Point", CENTRE, type="PROHIBITED"), "neither an area nor a radius"),
        (feature("Point", CENTRE, {"extent": {"subType": "Ellipse"}}), "no circle"),
        (feature("Polygon", [[CENTRE] * 4]), "fewer than two points"),
        (feature("Polygon", [7]), "list of rings"),
        (feature("Polygon", []), "no coordinates"),
        (feature("Polygon", [[[0, 0], *SQUARE]]), "0,0"),
        (feature("Polygon", [[[8, None], *SQUARE]]), "not in degrees"),
        (feature("CurvePolygon", [SQUARE]), "no geometry of GeoJSON"),
        (feature("LineString", SQUARE[:3], boundary=True), "not closed"),
        (feature("Polygon", [AROUND], boundary=True, floor="9 m AGL"), "boundary with a floor"),
        ({"type": "Feature", "properties": {}, "geometry": None}, "no geometry"),
    ],
)
def test_a_bad_zone_is_refused_by_name_unless_it_is_ignored(tmp_path, shape, cause):
    features = feature("Polygon", [SQUARE]), {**shape, "id": "Odd, one"}
    with pytest.raises(InputError, match=rf"zones.geojson: 'Odd, one' \(feature 2\): .*{cause}"):
        read_features(tmp_path, *features)
    site = read_features(tmp_path, *features, ignore_zones="odd one")
    assert len(site.zones) == 1 and site.notes[0].endswith("ignored as asked: Odd, one")


def test_a_point_without_a_radius_is_a_label(tmp_path):
    label = feature("Point", CENTRE, name="Gate")
    assert read_features(tmp_path, feature("polygon", [SQUARE]), label).notes[0].endswith(": Gate")
    with pytest.raises(InputError, match="no polygon and no circle"):
        read_features(tmp_path, label)


@pytest.mark.parametrize(
    "shapes",
    [
        [feature("LineString", SQUARE)],
        [feature("LineString", SQUARE, kind="route")],
        [feature("LineString", [*SQUARE[:4], [8.008, 46.9981]])],
        [feature("LineString", SQUARE[:4])],
        [feature("MultiLineString", [SQUARE[:3], SQUARE[2:]])],
        [feature("LineString", SQUARE[k : k + 2]) for k in range(4)],
        [feature("Polygon", [SQUARE[:4]])],
        [feature("Polygon", SQUARE)],
        [feature("Polygon", [ring(8.0099, 47.001, 8.0101, 47.0011), SQUARE])],
        [feature("Polygon", [ring(8.1, 47.1, 8.2, 47.2), SQUARE])],
        [feature("Polygon", [[[str(x), str(y), 5] for x, y in SQUARE]])],
        [feature("LineString", [[8.01, 46.998], [8.01, 47.002]], buffer_m=120)],
    ],
)
def test_an_area_is_obeyed_however_it_is_drawn(tmp_path, shapes):
    site = read_features(tmp_path, *shapes)
    assert forbids(site, 47.0, 8.0085) and forbids(site, 46.9982, 8.0114)
    assert not forbids(site, 47.0, 8.0125)


def test_only_a_line_that_stays_open_may_be_ignored_as_one(tmp_path):
    lines = feature("LineString", SQUARE), feature("LineString", SQUARE[:2])
    site = read_features(tmp_path, *lines, ignore_zones="open-line, nobody")
    assert [(zone.caveats, zone.is_ignored) for zone in site.zones] == [
        ((), False),
        ((Caveat.OPEN_LINE,), True),
    ]
    assert site.notes == ("`ignore_zones` names no zone with 'nobody'",)


def test_a_hole_in_a_boundary_is_a_no_fly_zone_and_one_in_a_zone_is_filled(tmp_path):
    site = read_features(tmp_path, feature("Polygon", [AROUND, SQUARE], boundary=True))
    assert [(zone.inclusion, corners(zone)) for zone in site.zones] == [
        (True, corners_of(AROUND)),
        (False, corners_of(SQUARE)),
    ]
    (zone,) = read_features(tmp_path, feature("Polygon", [ring(8.005, 46, 9, 48), SQUARE])).zones
    assert not zone.inclusion


@pytest.mark.parametrize("outline", [ring(7, 46, 9, 48), ring(-180, -90, 180, 90)])
def test_the_hole_that_holds_the_server_is_a_boundary(tmp_path, outline):
    (zone,) = read_features(tmp_path, feature("Polygon", [outline, AROUND])).zones
    assert (zone.inclusion, corners(zone)) == (True, corners_of(AROUND))


def test_a_zone_that_spans_the_map_holds_the_server(tmp_path):
    site = read_features(tmp_path, feature("Polygon", [ring(-180, 40, 180, 50)], name="band"))
    with pytest.raises(InputError, match="the server is in the no-fly zone 'band'"):
        plan_patrol(site)


def test_a_whole_file_is_one_boundary_of_which_the_servers_part_counts(tmp_path):
    parts = ring(7.99, 46.99, 8.01, 47.02), ring(8.01, 46.99, 8.03, 47.02), ring(9, 47, 9.1, 47.1)
    shapes = [feature("Polygon", [part], name=f"field {k}") for k, part in enumerate(parts)]
    shapes.append(feature("Polygon", [SQUARE], kind="no-fly"))
    site = read_features(tmp_path, *shapes, as_boundary=True)
    assert [forbids(site, 47.005, lon) for lon in (7.98, 8, 8.01, 8.02)] == [True, *[False] * 3]
    assert forbids(site, 47, 8.01)
    assert plan_patrol(site).zone_notes == ("stays inside the boundary 'field 0'",)
    (circle,) = read_features(
        tmp_path, feature("Point", CENTRE, radius=3e3), as_boundary=True
    ).zones
    assert (circle.radius_m, circle.inclusion) == (3000, True)


def test_a_zone_around_the_server_is_refused_with_how_to_mark_a_boundary(tmp_path):
    with pytest.raises(InputError, match=r'pass its file as `boundary`, or .*"boundary": true'):
        plan_patrol(read_features(tmp_path, feature("Polygon", [AROUND], name="Site boundary")))


def test_the_ceiling_of_a_boundary_holds(tmp_path):
    site = read_features(tmp_path, feature("Polygon", [AROUND], id="boundary", ceiling="60 m AGL"))
    assert plan_patrol(site, altitude_m=40).zones == (replace(site.zones[1]),)
    with pytest.raises(InputError, match="in the no-fly zone 'above boundary'"):
        plan_patrol(site, altitude_m=41)


def test_a_spike_on_a_boundary_has_no_effect(tmp_path):
    spiked = [*AROUND[:3], [8.04, 47.03], *AROUND[2:]]
    plan = plan_patrol(read_features(tmp_path, feature("Polygon", [spiked], name="boundary")))
    assert plan.mai_s == plan_patrol(SITE).mai_s


def test_the_parts_of_a_boundary_meet_at_180_degrees(tmp_path):
    parts = [ring(179.98, -16.82, 180, -16.78)], [ring(-180, -16.82, -179.98, -16.78)]
    site = read_features(tmp_path, feature("MultiPolygon", parts, name="boundary"), site=FIJI)
    assert plan_patrol(site).mai_s == plan_patrol(FIJI).mai_s
    assert forbids(site, -16.8, -179.97) and forbids(site, -16.8, 179.97)


@pytest.mark.parametrize("east", [-179.997, 180.003])
def test_a_zone_may_cross_180_degrees(tmp_path, east):
    site = read_features(
        tmp_path, feature("Polygon", [ring(179.997, -16.803, east, -16.797)]), site=FIJI
    )
    assert [forbids(site, -16.8, lon) for lon in (179.99, 179.999, -179.999, -179.99)] == [
        *(False, True, True, False)
    ]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_edge_is_straight_in_longitude_and_latitude(tmp_path, sign):
    server = Site(Position(sign * 59.995, 10.5), {})
    site = read_features(
        tmp_path, feature("Polygon", [ring(10, sign * 60, 11, sign * 60.3)]), site=server
    )
    assert forbids(site, sign * 60.000001, 10.5) and not forbids(site, sign * 59.999999, 10.5)


YARD = feature("Polygon", [ring(424600, 5205400, 424900, 5205800)])
DECLARED = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}


@pytest.mark.parametrize(
    ("members", "options"),
    [
        ({"crs": DECLARED}, {}),
        ({"crs": {"type": "EPSG", "properties": {"code": 32632}}}, {}),
        ({"crs": DECLARED}, {"fence_crs": "EPSG:2056"}),
        ({}, {"fence_crs": "32632"}),
        ({}, {"crs": "EPSG:32632"}),
    ],
)
def test_zones_may_be_in_a_declared_or_a_given_system(tmp_path, members, options):
    site = read(tmp_path, "a.json", collection(YARD, **members), **options)
    assert forbids(site, 47, 8.01) and not forbids(site, 47, 8.013)


def test_a_given_system_is_asked_for_and_leaves_degrees_alone(tmp_path):
    with pytest.raises(InputError, match="not degrees: name their system, as in fence_crs="):
        read_features(tmp_path, YARD)
    with pytest.raises(InputError, match=r"far outside the area of .*check `fence_crs`"):
        read_features(tmp_path, YARD, fence_crs="EPSG:2056")
    (zone,) = read_features(tmp_path, feature("Polygon", [SQUARE]), fence_crs="EPSG:32632").zones
    assert corners(zone) == corners_of(SQUARE)


def test_zones_that_are_near_only_when_swapped_are_refused_and_far_ones_noted(tmp_path):
    with pytest.raises(InputError, match="look swapped"):
        read_features(tmp_path, feature("Polygon", [[xy[::-1] for xy in SQUARE]]))
    assert "right file" in read_features(tmp_path, feature("Polygon", [ring(1, 1, 2, 2)])).notes[0]


@pytest.mark.parametrize(
    "mark", [{"properties": {"exceededTransferLimit": True}}, {"numberMatched": 2}]
)
def test_a_download_that_says_it_is_incomplete_is_refused(tmp_path, mark):
    with pytest.raises(InputError, match="only some of the zones"):
        read(tmp_path, "a.json", collection(feature("Polygon", [SQUARE]), **mark))


def test_a_crumb_where_a_ring_crosses_itself_is_no_zone(tmp_path):
    crumb = [[8.012 + 2e-12, 47.002 + 1e-12], [8.012 + 1e-12, 47.002 - 2e-12]]
    plan = plan_patrol(
        read_features(tmp_path, feature("Polygon", [[*SQUARE[:3], *crumb, *SQUARE[3:]]]))
    )
    (path,) = write_plan(plan, tmp_path / "a.plan")
    assert len(json.loads(path.read_text())["geoFence"]["polygons"]) == 1


def test_features_may_come_as_a_stream(tmp_path):
    lines = [json.dumps(feature("Polygon", [it])) for it in (SQUARE, AROUND)]
    assert len(read(tmp_path, "a.geojsonl", "\n".join(lines)).zones) == 2


def test_several_files_add_up(tmp_path):
    shapes = {"a": feature("Polygon", [SQUARE]), "b,c": feature("Point", CENTRE, radius=9)}
    paths = [saved(tmp_path, name, collection(shape)) for name, shape in shapes.items()]
    edge = saved(tmp_path, "d", collection(feature("Polygon", [AROUND])))
    site = read_site(
        saved(tmp_path, "s.csv", "id,lat,lon\nserver,47,8"), None, paths, boundary=edge
    )
    assert [(zone.radius_m, zone.inclusion) for zone in site.zones] == [(0, 0), (9, 0), (0, 1)]
    assert paths_in("\n".join(map(str, paths))) == paths
    assert paths_in(str(paths[1])) == paths[1:]
    assert paths_in(f"{paths[0]}, {edge}") == [paths[0], edge]
    assert paths_in("") == []


def test_a_table_is_no_fence(tmp_path):
    with pytest.raises(InputError, match="zones are read from"):
        read(tmp_path, "site.csv", "id,lat,lon\na,47,8")
