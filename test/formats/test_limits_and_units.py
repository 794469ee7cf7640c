"""A column or a property that looks like one of ours is used with its unit, or is named."""

import json

import numpy as np
import pytest

from aoi_planner import InputError, plan_patrol
from aoi_planner.formats.documents.plan_document import dump_plan, parse_published_plan
from aoi_planner.model.heights import Reference
from support.files import device_list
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

GROUND, SEA = Reference.GROUND, Reference.SEA


def one_device(folder, column, value, **options):
    text = f"id;lat;lon;{column}\nserver;47;8;\na;47.004;8.001;{value}"
    found = device_list(folder, "a.csv", text, **options)
    return found.devices[0], found.notes


@pytest.mark.parametrize(
    ("column", "value", "field", "expected"),
    [
        ("Hold (min)", "2", "hold_s", 120),
        ("dwellTimeMinutes", "1,5", "hold_s", 90),
        ("hold_ms", "2500", "hold_s", 2.5),
        ("Hold [h]", "0.25", "hold_s", 900),
        ("hold", "2 min", "hold_s", 120),
        ("Hold (min)", "45 s", "hold_s", 45),
        ("hold", "00:02:30", "hold_s", 150),
        ("hold;hold_unit", "2;min", "hold_s", 120),
        ("elev_units;elevation", "FT;1000", "elevation_m", 304.8),
        ("range_km", "0.1", "range_m", 100),
        ("Radio range (ft)", "1000", "range_m", 304.8),
        ("range in miles", "1", "range_m", 1609.344),
        ("range", "1.2 km", "range_m", 1200),
        ("range_m", "1.200", "range_m", 1.2),
        ("Elevation", "1000 ft", "elevation_m", 304.8),
        ("elev_km", "1.5", "elevation_m", 1500),
        ("Höhe", "512 m asl", "elevation_m", 512),
    ],
)
def test_a_column_is_used_with_its_unit(tmp_path, column, value, field, expected):
    device, notes = one_device(tmp_path, column, value)
    assert (getattr(device, field), notes) == (pytest.approx(expected), ())


def test_a_column_that_the_user_names_has_its_unit_too(tmp_path):
    assert one_device(tmp_path, "Stay (min)", "2", hold_column="Stay (min)")[0].hold_s == 120


@pytest.mark.parametrize(
    "column",
    [
        "range",
        "hold_m",
        "wait_s",
        "radius_m",
        "range_max",
        "alt_agl",
        "hold_min;hold_max",
        "loiter",
    ],
)
def test_a_column_that_is_not_used_is_named(tmp_path, column):
    device, (note,) = one_device(tmp_path, column, "20")
    assert (device.hold_s, device.range_m, device.elevation_m) == (None, None, None)
    assert note.startswith(f"not used: {column.split(';')[0]!r}")


def test_a_second_column_of_a_kind_and_a_bad_elevation_are_named(tmp_path):
    device, notes = one_device(tmp_path, "hold_s;dwell;elevation", "5;9;high")
    assert device.hold_s == 5
    assert "not used: 'dwell'" in notes[0] and "line 3: elevation 'high'" in notes[1]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id;lat;lon;range_m\nserver;47,000;8,000;\na;47,004;8,001;1.200", {}),
        ("id;lat;lon;hold_s\nserver;47;8;2,5\na;48;8;1.200", {}),
        ("id;x;y\nserver;0,5;0\na;1.200;80", {"origin": "47,8"}),
    ],
)
def test_a_point_that_may_mark_thousands_is_refused(tmp_path, text, options):
    with pytest.raises(InputError, match=r"line 3: the point in .*'1\.200' may mark thousands"):
        device_list(tmp_path, "a.csv", text, **options)


def boundary(folder, **properties):
    return read_features(folder, feature("Polygon", [AROUND], **properties), as_boundary=True)


@pytest.mark.parametrize(
    ("properties", "metres", "reference"),
    [
        ({"ceiling": "60 m"}, 60, GROUND),
        ({"ceiling": "60m"}, 60, GROUND),
        ({"Ceiling (m)": "60,5"}, 60.5, GROUND),
        ({"CEILING": 200, "UNIT": "Feet"}, 60.96, GROUND),
        ({"ceiling": 200}, 60.96, GROUND),
        ({"ceiling_ft_agl": 200}, 60.96, GROUND),
        ({"max_altitude_m": 60}, 60, GROUND),
        ({"maxHeight": "60 metres above ground"}, 60, GROUND),
        ({"maxAGL": "60 m"}, 60, GROUND),
        ({"alt_max": 60, "alt_unit": "m"}, 60, GROUND),
        ({"height_limit": "60 m"}, 60, GROUND),
        ({"Max. Flughöhe": "60 m"}, 60, GROUND),
        ({"flight ceiling": "60 m"}, 60, GROUND),
        ({"top": "60 m"}, 60, GROUND),
        (
            {"upper_limit_altitude": 60, "upper_limit_unit": "m", "upper_limit_alt_ref": "MSL"},
            60,
            SEA,
        ),
        ({"ceiling_night_m": 60}, 60, GROUND),
        ({"MAXALTITUD": 200}, 60.96, GROUND),
        ({"altura_maxima": "60 m"}, 60, GROUND),
        ({"altitude": "60 m"}, 60, GROUND),
        ({"vertical_limits": "SFC-200ft"}, 60.96, GROUND),
        ({"description": "Keep a distance of 30 m. Max altitude 60 m AGL"}, 60, GROUND),
        ({"ceiling": "800 m"}, 800, SEA),
    ],
)
def test_a_boundarys_ceiling_counts_however_it_is_spelt(tmp_path, properties, metres, reference):
    site = boundary(tmp_path, **properties)
    (floor,) = [zone.floor for zone in site.zones if not zone.inclusion]
    assert (floor.metres, floor.reference, site.notes) == (pytest.approx(metres), reference, ())
    with pytest.raises(InputError, match="the server is in the no-fly zone 'above feature 1'"):
        plan_patrol(site, altitude_m=100)
    assert reference is SEA or plan_patrol(site, altitude_m=30).devices


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"ceiling": "tree tops"}, "its ceiling of 'tree tops' is no height"),
        ({"ceiling": 60, "unit": "cubits"}, "no height that can be read"),
        ({"ceiling": "1,200 ft"}, "may mark thousands"),
        ({"floor": "30 m"}, "a boundary with a floor"),
        ({"min_altitude": 30}, "a boundary with a floor"),
    ],
)
def test_a_limit_of_a_boundary_that_cannot_be_kept_is_refused(tmp_path, properties, cause):
    with pytest.raises(InputError, match=cause):
        boundary(tmp_path, **properties)


@pytest.mark.parametrize(
    ("about", "shape"),
    [
        ("<tr><td>CEILING</td><td>200</td></tr><tr><td>UNIT</td><td>Feet</td></tr>", ""),
        ("", "<extrude>1</extrude><altitudeMode>relativeToGround</altitudeMode>"),
    ],
)
def test_a_boundary_in_kml_has_the_ceiling_of_its_table_or_its_solid(tmp_path, about, shape):
    points = " ".join(f"{lon},{lat},61" for lon, lat in AROUND)
    shape += f"<outerBoundaryIs><LinearRing><coordinates>{points}</coordinates></LinearRing>"
    shape = f"<Polygon>{shape}</outerBoundaryIs></Polygon>"
    text = (
        f"<kml><Placemark><description><![CDATA[{about}]]></description>{shape}</Placemark></kml>"
    )
    zones = read(tmp_path, "a.kml", text, as_boundary=True).zones
    assert [round(zone.floor.metres) for zone in zones if zone.floor] == [61]
    assert [(zone.floor, zone.ceiling) for zone in read(tmp_path, "a.kml", text).zones] == [
        (None, None)
    ]


def test_a_boundary_without_a_limit_has_none(tmp_path):
    site = boundary(
        tmp_path,
        ceiling="UNL",
        altitude=0,
        altitudeMode="clampToGround",
        lower=0,
        topic="7",
        max_speed=5,
        stop=3,
        noise_level_max=55,
    )
    assert [zone.inclusion for zone in site.zones] == [True]


@pytest.mark.parametrize("zero", [0, "0 ft", "SFC"])
def test_a_cell_with_a_ceiling_of_zero_is_closed_at_any_height(tmp_path, zero):
    cells = [
        feature("Polygon", [ring(7.99, 46.99, 8.01, 47.02)], CEILING=400, UNIT="Feet"),
        feature("Polygon", [ring(8.01, 46.99, 8.03, 47.02)], CEILING=zero, UNIT="Feet"),
    ]
    with pytest.raises(
        InputError, match="'a' is in the no-fly zone 'feature 2, whose ceiling is 0'"
    ):
        plan_patrol(read_features(tmp_path, *cells, as_boundary=True), altitude_m=5)


@pytest.mark.parametrize(
    "properties",
    [
        {"lower_limit_altitude": 300, "lower_limit_unit": "m", "lower_limit_alt_ref": "AGL"},
        {"floor_ft_agl": 1000},
        {"lowerAltitude": 300, "altitudeUnit": "m", "altitudeReference": "AGL"},
    ],
)
def test_a_plain_floor_is_passed_beneath(tmp_path, properties):
    plan = plan_patrol(read_features(tmp_path, feature("Polygon", [SQUARE], **properties)))
    assert not plan.zones and plan.zone_notes[0].startswith("passes beneath 'feature 1'")


@pytest.mark.parametrize("key", ["max_altitude", "Height", "buffer_m"])
def test_a_property_of_a_no_fly_zone_that_sets_no_limit_is_named(tmp_path, key):
    site = read_features(tmp_path, feature("Polygon", [SQUARE], **{key: "5 m AGL"}))
    assert site.notes[0].endswith(f"these properties set no limit: {key!r}")
    assert plan_patrol(site, altitude_m=100).zones


@pytest.mark.parametrize(
    "properties",
    [{"Bufferzone": "0.4 km"}, {"BUFF_DIST": 400}, {"safety_radius_m": 400}, {"Umkreis": "400 m"}],
)
def test_a_point_with_a_size_is_a_circle(tmp_path, properties):
    (zone,) = read_features(tmp_path, feature("Point", CENTRE, **properties)).zones
    assert zone.radius_m == 400


@pytest.mark.parametrize(
    "properties",
    [
        {"min_distance": 400},
        {"RAD_M": 400},
        {"description": "No fly, radius 400 m"},
        {"keep away": "0.4 km"},
        {"radius": "1.200"},
    ],
)
def test_a_point_whose_size_is_in_doubt_is_refused(tmp_path, properties):
    with pytest.raises(InputError, match=r"may be a radius|may mark thousands"):
        read_features(
            tmp_path, feature("Point", CENTRE, **properties), feature("Polygon", [SQUARE])
        )


def test_a_label_may_have_a_height_and_a_symbol(tmp_path):
    label = feature("Point", CENTRE, name="Mast", height="40 m", marker_radius=6)
    site = read_features(tmp_path, label, feature("Polygon", [SQUARE]))
    assert len(site.zones) == 1 and "only labels" in site.notes[0]


@pytest.mark.parametrize("turns", [1, -1, 2, -2])
def test_whole_turns_of_longitude_are_dropped(tmp_path, turns):
    turned = [[lon + 360 * turns, lat] for lon, lat in SQUARE]
    (zone,) = read_features(tmp_path, feature("Polygon", [turned])).zones
    assert corners(zone) == corners_of(SQUARE)


def test_metres_are_not_taken_for_turned_degrees(tmp_path):
    with pytest.raises(InputError, match="not degrees"):
        read_features(tmp_path, feature("Polygon", [ring(400.5, 10, 480.5, 60)]))


def test_a_file_that_is_out_of_date_is_named_and_ends_no_zone(tmp_path):
    text = collection(feature("Polygon", [SQUARE]), metadata={"validTo": "2020-11-30T00:00:00Z"})
    site = read(tmp_path, "a.json", text, ignore_zones="expired")
    assert "it was valid until 2020-11-30" in site.notes[0]
    assert plan_patrol(site).zones


def star(count, inner):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = np.where(np.arange(count) % 2, 0.003, inner)[:, None]
    points = (CENTRE + radii * np.column_stack([np.cos(turns), np.sin(turns)])).tolist()
    return feature("Polygon", [[*points, points[0]]], name="star")


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        (star(2800, 0.001), "'star'.* times as long as it is wide, over the limit of 300"),
        (star(12_000, 0.00293), "'star' has .* pairs of corners .* over the limit of 50,000"),
    ],
)
def test_an_outline_that_would_take_minutes_is_refused(tmp_path, zone, cause):
    with pytest.raises(InputError, match=cause):
        plan_patrol(read_features(tmp_path, zone))


def test_a_route_keeps_its_margin_from_an_outline_with_many_small_spikes(tmp_path):
    from shapely.geometry import LineString, Polygon

    site = read_features(tmp_path, star(2400, 0.0027))
    stops = plan_patrol(site).route.stops
    route = LineString(SITE.server.offsets_m([stop.position for stop in (*stops, stops[0])]))
    assert 12 <= route.distance(Polygon(SITE.server.offsets_m(site.zones[0].points))) < 30


def test_too_many_zones_within_reach_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("aoi_planner.planning.airspace.selection.MAX_ZONES", 2)
    zones = [feature("Point", [8.01, 47.01 + k / 100], radius=9) for k in range(3)]
    with pytest.raises(InputError, match="3 zones are within 27 km, over the limit of 2"):
        plan_patrol(read_features(tmp_path, *zones))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"algorithm": "x" * 2**25}, "characters, over the limit"),
        ({"warnings": [""] * 800_000}, "values, over the limit"),
        ({"zones": [{"name": "", "points": []}] * 26_000}, "stops and zones, over the limit"),
        ({"zones": [{"name": "", "points": [{"lat": 1, "lon": True}]}]}, "True is not of type"),
    ],
)
def test_a_published_plan_that_is_too_large_or_has_a_bad_corner_is_refused(more, cause):
    document = json.loads(dump_plan(plan_patrol(SITE)))
    with pytest.raises(InputError, match=cause):
        parse_published_plan(json.dumps(document | more))
