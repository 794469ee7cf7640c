import json
from dataclasses import replace

import pytest

from aoi_planner import InputError, Site, plan_patrol, read_site, write_plan
from aoi_planner.formats.fence_file import with_zones
from support.files import saved
from support.sites import SERVER, SQUARE, at, box, circle, write_site

ZONES = (
    box(-900, -900, 900, 900, "edge", inclusion=True),
    box(-40, 80, 40, 120, "wall"),
    circle(150, 100, 30, "pond"),
)
SITE = Site(SERVER, {name: at(*offset) for name, offset in SQUARE.items()}, zones=ZONES)
RING = [[8.5, 47.5], [8.6, 47.5], [8.6, 47.6], [8.5, 47.5]]
HOLE = [[8.57, 47.52], [8.58, 47.52], [8.58, 47.53], [8.57, 47.52]]


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def read(folder, *features):
    text = json.dumps({"type": "FeatureCollection", "features": features})
    return with_zones(SITE, saved(folder, "zones.geojson", text))


@pytest.mark.parametrize("suffix", ["plan", "geojson", "kml"])
def test_an_export_holds_the_fence_and_reads_back_as_the_same_plan(tmp_path, suffix):
    plan = plan_patrol(SITE)
    (path,) = write_plan(plan, tmp_path / f"out.{suffix}")
    site = read_site(write_site(tmp_path / "site.csv"), fence=path)
    assert [zone.inclusion for zone in site.zones] == [True, False, False]
    assert plan_patrol(site).mai_s == pytest.approx(plan.mai_s, rel=0.005)
    assert plan.mai_s > 1.02 * plan_patrol(replace(SITE, zones=())).mai_s


@pytest.mark.parametrize(
    ("properties", "inclusion"),
    [
        ({}, False),
        ({"name": "boundary of the airport"}, False),
        ({"boundary": False}, False),
        ({"boundary": True}, True),
        ({"Inclusion": "yes"}, True),
        ({"name": "Boundary"}, True),
        ({"role": "boundary"}, True),
    ],
)
def test_a_polygon_is_a_no_fly_zone_unless_marked_as_the_boundary(tmp_path, properties, inclusion):
    (zone,) = read(tmp_path, feature("Polygon", [RING], **properties)).zones
    assert (zone.inclusion, len(zone.points), zone.points[1].lon) == (inclusion, 3, 8.6)


def test_holes_parts_circles_and_lines(tmp_path):
    site = read(
        tmp_path,
        feature("Polygon", [RING, HOLE], boundary=True),
        feature("MultiPolygon", [[HOLE], [RING, HOLE]]),
        feature("Point", [8.5, 47.5], radius=40),
        feature("LineString", RING),
    )
    shapes = [(zone.inclusion, zone.radius_m) for zone in site.zones]
    assert shapes == [(True, 0), (False, 0), (False, 0), (False, 0), (False, 40)]
    assert "skipped 1, neither polygons nor points with a radius: feature 4" in site.notes[0]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (feature("Point", [8.5, 47.5]), "no polygon and no circle"),
        (feature("Point", [8.5, 47.5], radius=-3), "radius of -3 m"),
        (feature("Point", [8.5, 47.5], radius="wide"), "radius"),
        (feature("Point", [8.5, 47.5], radius_km=2), "radius in metres"),
        (feature("Point", [8.5, 47.5], radius=2, radius_units="km"), "radius in metres"),
        (feature("Polygon", [RING[:2]]), "three corners"),
        (feature("Polygon", [7]), "list of rings"),
        (feature("Polygon", [[[0, 0], *RING]]), "0,0"),
        (feature("MultiPolygon", [[HOLE], [RING]], boundary=True), "must be one polygon"),
    ],
)
def test_a_bad_zone_is_refused_with_its_file_and_cause(tmp_path, shape, cause):
    with pytest.raises(InputError, match=f"zones.geojson: .*{cause}"):
        read(tmp_path, shape)


@pytest.mark.parametrize("shape", [feature("Point", [8.5, 47.5]), feature("polygon", [RING])])
def test_what_is_no_zone_is_named(tmp_path, shape):
    assert read(tmp_path, feature("Polygon", [RING]), shape).notes[0].endswith(": feature 2")


def test_a_bare_ring_in_kml_is_a_zone_and_a_link_is_named(tmp_path):
    ring = " ".join(f"{lon},{lat}" for lon, lat in RING)
    text = f"""<kml><NetworkLink/><Placemark><name>風車</name>
        <LinearRing><coordinates>{ring}</coordinates></LinearRing></Placemark></kml>"""
    site = with_zones(SITE, saved(tmp_path, "a.kml", text.encode("gbk")), "gbk")
    assert [zone.name for zone in site.zones] == ["風車"]
    assert "a link to another file" in site.notes[0]


def test_zones_that_are_all_far_away_look_swapped(tmp_path):
    assert "swapped" in read(tmp_path, feature("Polygon", [[xy[::-1] for xy in RING]])).notes[0]


def test_the_hole_that_holds_the_server_is_a_boundary(tmp_path):
    rings = [box(-size, -size, size, size).outline for size in (2000, 900)]
    donut = feature("Polygon", [[[at.lon, at.lat] for at in ring] for ring in rings])
    assert [(z.inclusion, z.points[0]) for z in read(tmp_path, donut).zones] == [
        (True, rings[1][0])
    ]


def test_a_table_is_no_fence(tmp_path):
    with pytest.raises(InputError, match="zones are read from"):
        with_zones(SITE, write_site(tmp_path / "site.csv"))
