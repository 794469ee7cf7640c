"""Exported missions and fences, against the rules that each ground station's loader applies.

The rules were read from `MissionFile.cs` of Mission Planner, from `PlanMasterController.cc` and its
kin of QGroundControl, and from `mission_import.cpp` of MAVSDK.
"""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import Polygon

from aoi_planner import InputError, Position, Site, plan_patrol, read_site, write_plan
from aoi_planner.formats.export import export_notes
from aoi_planner.model.zones import Zone
from support.sites import SERVER, at, box, circle, plan_for

# This is what .NET parses with the invariant culture. QGroundControl takes it all too.
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?|NaN")
PLAN = plan_for(zones=[circle(75, 100, 20), box(-90, 90, -40, 120)], speed_mps=7.6)
FIJI = Site(Position(-16.8, 179.99), {"a": Position(-16.8, -179.99)})


def text_of(plan, folder, name):
    (path,) = write_plan(plan, folder / name)
    return path.read_text("utf-8-sig")


def fence_of(plan, folder):
    return json.loads(text_of(plan, folder, "a.plan"))["geoFence"]


def has(entry, **kinds):
    """Returns whether each key has its type. A `float` may be written as a whole number."""
    return all(
        type(entry[key]) in ((int, float) if kind is float else (kind,))
        for key, kind in kinds.items()
    )


def test_every_row_of_a_waypoints_file_loads(tmp_path):
    header, *lines = text_of(PLAN, tmp_path, "a.waypoints").splitlines()
    rows = [line.split("\t") for line in lines]
    assert header == "QGC WPL 110" and rows[0][3] == "16"
    assert [row[0] for row in rows] == [str(seq) for seq in range(len(rows))]
    assert all(len(row) == 12 and all(map(NUMBER.fullmatch, row)) for row in rows)
    assert all(row[k].isdecimal() for row in rows for k in (0, 1, 2, 3, 11))
    assert any("NaN" in row for row in rows)


def test_a_plan_file_has_the_keys_and_types_that_the_loaders_need(tmp_path):
    text = text_of(PLAN, tmp_path, "a.plan")
    assert text.startswith("{") and not re.search("NaN|Infinity", text)
    document = json.loads(text)
    mission, fence = document["mission"], document["geoFence"]
    assert has(document, fileType=str, version=int, groundStation=str, rallyPoints=dict)
    assert (document["fileType"], document["rallyPoints"]["points"]) == ("Plan", [])
    assert (document["version"], mission["version"], fence["version"]) == (1, 2, 2)
    assert has(mission, firmwareType=int, vehicleType=int, cruiseSpeed=int, hoverSpeed=int)
    assert len(mission["plannedHomePosition"]) == 3 and document["rallyPoints"]["version"] == 2
    for item in mission["items"]:
        assert has(item, type=str, command=int, frame=int, autoContinue=bool, doJumpId=int)
        assert item["type"] == "SimpleItem"
        assert all(isinstance(value, int | float | None) for value in item["params"])
        assert len(item["params"]) == 7 and None not in item["params"][4:]
        # QGroundControl needs all three of these, if there is one.
        assert len({"Altitude", "AltitudeMode", "AMSLAltAboveTerrain"} & item.keys()) in (0, 3)
    (jump,) = (item for item in mission["items"] if item["command"] == 177)
    assert jump["params"][0] in [item["doJumpId"] for item in mission["items"]]
    (speed,) = (item for item in mission["items"] if item["command"] == 178)
    assert (speed["params"][1], mission["hoverSpeed"]) == (pytest.approx(7.6), 8)
    (polygon,), (round_one,) = fence["polygons"], fence["circles"]
    assert has(polygon, version=int, inclusion=bool, polygon=list) and polygon["version"] == 1
    assert has(round_one, version=int, inclusion=bool) and round_one["version"] == 1
    assert has(round_one["circle"], center=list, radius=float)


def test_a_zone_that_crosses_itself_becomes_simple_polygons(tmp_path):
    tie = Zone("tie", (at(300, 0), at(400, 100), at(400, 0), at(300, 100)))
    polygons = [
        Polygon(it["polygon"]) for it in fence_of(plan_for(zones=[tie]), tmp_path)["polygons"]
    ]
    assert [(it.is_valid, len(it.exterior.coords)) for it in polygons] == [(True, 4)] * 2


def test_a_detailed_zone_fits_the_fence_and_is_still_covered(tmp_path):
    turns = np.linspace(0, math.tau, 100, endpoint=False)
    pond = Zone("pond", tuple(at(75 + 50 * math.cos(it), 100 + 50 * math.sin(it)) for it in turns))
    (entry,) = fence_of(plan_for(zones=[pond]), tmp_path)["polygons"]
    assert len(entry["polygon"]) <= 64
    assert Polygon(entry["polygon"]).covers(Polygon([(it.lat, it.lon) for it in pond.points]))


def test_a_boundary_takes_the_place_of_zones_that_do_not_fit(tmp_path):
    masts = [circle(5000, 100 * k, 20) for k in range(70)]
    plan = plan_for(zones=[circle(75, 100, 20), *masts])
    fence = fence_of(plan, tmp_path)
    (boundary,) = fence["polygons"]
    assert boundary["inclusion"] and len(fence["circles"]) == 1
    assert max(SERVER.distance_m(Position(*corner)) for corner in boundary["polygon"]) < 4000
    assert "a boundary 2000 m around" in export_notes(plan, tmp_path / "a.plan")[0]


def test_a_fence_that_cannot_fit_is_refused_and_no_file_is_written(tmp_path):
    masts = [circle(40 + 9 * (k % 9), 40 + 12 * (k // 9), 2) for k in range(81)]
    with pytest.raises(InputError, match=r"cannot write .*a\.plan: the zones need 81 fence items"):
        write_plan(replace(PLAN, zones=tuple(masts)), tmp_path / "a.plan")
    assert not list(tmp_path.iterdir())


def test_a_zone_is_cut_at_180_degrees_and_a_boundary_there_is_refused(tmp_path):
    corners = [(-16.803, 179.997), (-16.803, -179.997), (-16.797, -179.997), (-16.797, 179.997)]
    reef = Zone("reef", tuple(Position(*corner) for corner in corners))
    plan = plan_patrol(replace(FIJI, zones=(reef,)))
    shape = json.loads(text_of(plan, tmp_path, "a.geojson"))["features"][-1]["geometry"]
    expected = [{179.997, 180}, {-180, -179.997}]
    assert [{lon for lon, _ in rings[0]} for rings in shape["coordinates"]] == expected
    assert [
        {lon for _, lon in it["polygon"]} for it in fence_of(plan, tmp_path)["polygons"]
    ] == expected
    corners = [(-16.9, 179.9), (-16.9, -179.9), (-16.7, -179.9), (-16.7, 179.9)]
    lagoon = Zone("lagoon", tuple(Position(*corner) for corner in corners), inclusion=True)
    with pytest.raises(InputError, match="'lagoon' crosses 180 degrees"):
        fence_of(replace(plan, zones=(lagoon,)), tmp_path)


@pytest.mark.parametrize("suffix", ["geojson", "kml", "gpx", "csv", "xlsx"])
def test_a_device_that_is_left_out_is_in_the_export_with_its_reason(tmp_path, suffix):
    offsets = {"served": (0, 300), "fenced": (400, 0)}
    plan = plan_for(offsets, zones=[circle(400, 0, 50, "mast")], skip_unreachable=True)
    (path,) = write_plan(plan, tmp_path / f"a.{suffix}")
    devices = read_site(path).devices
    assert devices.keys() == offsets.keys() and devices["fenced"].distance_m(at(400, 0)) < 0.02
    assert suffix == "xlsx" or "in the no-fly zone 'mast'" in path.read_text("utf-8")
