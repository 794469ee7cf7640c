"""Each export of a plan over terrain has its heights, and still reads back as a device file."""

import csv
import json
from xml.etree import ElementTree

import pytest

from aoi_planner import Position, plan_patrol, read_site, write_plan
from support.hills import above_the_ground_m, cycle_rows, site_on, write_raster

SITE = {"top": (0, 600), "hollow": (600, 0), "flank": (30, 420)}


def rows_of(path):
    """Returns the longitude, the latitude and the height above the sea along the route."""
    if path.suffix == ".gpx":
        points = ElementTree.parse(path).findall(".//{*}rtept")
        return [(it.get("lon"), it.get("lat"), it.findtext("{*}ele")) for it in points]
    if path.suffix == ".kml":
        lines = ElementTree.parse(path).findall(".//{*}LineString[{*}altitudeMode]/{*}coordinates")
        return [point.split(",") for line in lines for point in line.text.split()]
    if path.suffix == ".geojson":
        features = json.loads(path.read_text())["features"]
        lines = [it["geometry"] for it in features if it["properties"]["kind"] == "route"]
        return [point for line in lines for point in line["coordinates"]]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    return [(row["lon"], row["lat"], row["amsl_m"]) for row in (*rows, rows[0])]


@pytest.mark.parametrize("suffix", ["csv", "gpx", "geojson", "kml"])
@pytest.mark.parametrize(("reading", "server_m"), [({}, 500), ({"server_elevation_m": 530}, 530)])
def test_the_route_is_exported_at_its_heights(tmp_path, suffix, reading, server_m):
    raster = write_raster(tmp_path / "a.tif")
    plan = plan_patrol(site_on(raster, SITE, reading=reading), algorithm="greedy")
    (path,) = write_plan(plan, tmp_path / f"plan.{suffix}")
    heights_m = [float(row[2]) - server_m for row in rows_of(path)]
    assert heights_m == pytest.approx([row[2] for row in cycle_rows(plan)], abs=0.1)
    again = read_site(path, terrain=raster)
    assert again.devices.keys() == SITE.keys() and not again.elevations_m
    assert not [note for note in again.notes if "not used" in note]


def test_a_device_that_is_served_in_passing_has_the_height_of_its_leg(tmp_path):
    plan = plan_patrol(site_on(write_raster(tmp_path / "a.tif"), SITE), range_m=80)
    assert any(stop.en_route for stop in plan.route.stops)
    (path,) = write_plan(plan, tmp_path / "plan.csv")
    for row in csv.DictReader(path.read_text("utf-8-sig").splitlines()):
        place = Position(*map(float, row["served_from"].split(",")))
        true_m = above_the_ground_m([(place.lon, place.lat, float(row["altitude_m"]))] * 2)[0]
        assert 30 <= float(row["above_ground_m"]) <= true_m + 0.1 < 120
