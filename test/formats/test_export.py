import csv
import json
import math
from itertools import pairwise
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.image import imread

import aoi_planner
from aoi_planner import Position, Site, plan_patrol, read_site, write_plan
from aoi_planner.formats.documents.plan_document import read_plan
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import first_difference
from support.sites import SERVER, at, circle, plan_for

NAMES = ["007", "=1+1", "<a>&\"b'", "$x_1^{$", "観測所", "_under"]
SITE = Site(SERVER, {name: at(100 * k - 240, 150 + 9 * k * k) for k, name in enumerate(NAMES)})


@pytest.fixture(scope="module")
def plan():
    return plan_patrol(SITE, hold_s=2, speed_mps=8)


def written(plan, folder, name, **options):
    (path,) = write_plan(plan, folder / name, **options)
    return path


@pytest.mark.parametrize("suffix", ["geojson", "kml", "gpx", "csv", "xlsx"])
def test_an_export_reads_back_as_the_same_site(plan, tmp_path, suffix):
    site = read_site(written(plan, tmp_path, f"a.{suffix}"))
    assert site.devices.keys() == SITE.devices.keys()
    assert all(site.devices[name].distance_m(SITE.devices[name]) < 0.02 for name in NAMES)
    assert site.server.distance_m(SERVER) < 0.02


def test_names_are_no_formulas_in_a_spreadsheet(plan, tmp_path):
    with written(plan, tmp_path, "a.csv").open(encoding="utf-8-sig") as stream:
        assert "'=1+1" in [row["id"] for row in csv.DictReader(stream)]
    cells = openpyxl.load_workbook(written(plan, tmp_path, "a.xlsx")).active["D"]
    assert {cell.value for cell in cells if cell.data_type == "s"} >= set(NAMES)


def test_pictures_show_names_as_they_are(plan, tmp_path):
    root = ElementTree.parse(written(plan, tmp_path, "a.svg")).getroot()
    shown = {element.text for element in root.iter("{http://www.w3.org/2000/svg}text")}
    assert shown >= {*NAMES, "N", "100 m", "Loop 1", "Worst age, s"}
    assert imread(written(plan, tmp_path, "a.PNG")).std() > 0.05


def test_a_device_that_is_left_out_is_drawn_unless_it_would_shrink_the_map(tmp_path):
    site = {"served": (0, 300), "fenced": (400, 0), "astray": (0, 90_000)}
    plan = plan_for(site, zones=[circle(400, 0, 50, "mast")], skip_unreachable=True)
    picture = written(plan, tmp_path, "a.svg").read_text()
    assert [f">{name}<" in picture for name in site] == [True, True, False]
    assert ("(2 left out)" in picture, ">100 m<" in picture) == (True, True)
    assert read_plan(written(plan, tmp_path, "a.json")).unserved_at == {
        "fenced": at(400, 0),
        "astray": at(0, 90_000),
    }


def test_a_jump_in_a_file_names_its_target_as_ground_stations_count(plan, tmp_path):
    items = json.loads(written(plan, tmp_path, "a.plan", laps=7).read_text())["mission"]["items"]
    rows = [
        row.split("\t") for row in written(plan, tmp_path, "a.waypoints").read_text().splitlines()
    ]
    target = next(item for item in items if item["doJumpId"] == items[-2]["params"][0])
    first = plan.routes[0].stops[1].position
    assert (target["params"][4], items[-2]["params"][1]) == (round(first.lat, 7), 6)
    assert float(rows[1 + int(rows[-2][4])][8]) == round(first.lat, 7)


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
def test_mavsdk_imports_the_items_that_the_bridge_would_upload(plan, tmp_path, processes, suffix):
    mavsdk = pytest.importorskip("mavsdk", minversion="4", reason="needs the 'test' extra")
    from mavsdk.plugins.mission_raw import MissionRaw

    path = str(written(plan, tmp_path, f"a.{suffix}", laps=7))
    station = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with mavsdk.Mavsdk(station) as sdk:
        sdk.add_any_connection(processes.sim().replace("udpin:", "udpin://"))
        importer = MissionRaw(sdk.first_autopilot(30))
        if suffix == "plan":
            read = importer.import_qgroundcontrol_mission(path).mission_items
        else:
            read = importer.import_mission_planner_mission(path).mission_items[1:]
    read = [Item.of(item)._replace(frame={3: 6}.get(item.frame, item.frame)) for item in read]
    read[-2] = read[-2]._replace(param1=read[-2].param1 - 1)  # MAVSDK leaves a jump as it is filed.
    assert first_difference(Px4Mission(plan, 7, SERVER).items, read) is None
    assert math.isnan(read[2].param4)


def test_devices_at_one_spot_share_a_waypoint_and_each_has_its_entry(tmp_path):
    plan = plan_for({"a": (0, 200), "twin": (0, 200), "b": (100, 0)})
    stops = json.loads(written(plan, tmp_path, "a.json").read_text())["routes"][0]["stops"]
    entries = {stop.pop("id"): stop for stop in stops}
    assert entries["a"] == entries["twin"]
    assert read_plan(tmp_path / "a.json") == plan
    assert len(Px4Mission(plan, 1, SERVER).items) == 7
    assert plan.mai_s == plan_for({"a": (0, 200), "b": (100, 0)}).mai_s


@pytest.mark.parametrize(
    "server", [Position(-16.8, 179.9995), Position(89.9995, 10), Position(-90, 0)]
)
def test_a_site_is_the_same_across_the_antimeridian_and_at_the_poles(tmp_path, server):
    offsets = {"a": (0, 200), "b": (150, 200), "c": (150, -90)}
    plan = plan_patrol(Site(server, {name: server.moved(*xy) for name, xy in offsets.items()}))
    assert plan.mai_s == pytest.approx(plan_for(offsets, algorithm="auto").mai_s, rel=1e-6)
    features = json.loads(written(plan, tmp_path, "a.geojson").read_text())["features"]
    for shape in (f["geometry"] for f in features if f["properties"]["kind"] == "route"):
        for line in shape["coordinates"] if "Multi" in shape["type"] else [shape["coordinates"]]:
            assert all(abs(a[0] - b[0]) <= 180 for a, b in pairwise(line))
    assert read_site(written(plan, tmp_path, "a.kml")).devices["b"].distance_m(
        server
    ) == pytest.approx(250, abs=0.05)


def test_the_api_names_a_wrong_setting_and_a_wrong_extension(plan, tmp_path):
    with pytest.raises(aoi_planner.InputError, match=r"'speed' is not one of .*speed_mps"):
        plan_patrol(SITE, speed=3)
    with pytest.raises(aoi_planner.InputError, match=r"must end in one of .json"):
        write_plan(plan, tmp_path / "a.doc")
    assert list(tmp_path.iterdir()) == []


def test_each_flight_of_each_drone_gets_a_mission_file_and_the_others_name_the_drones(tmp_path):
    star = {"n": (0, 600), "e": (600, 0), "s": (0, -600), "w": (-600, 0)}
    plan = plan_for(star, algorithm="auto", vehicles=2, endurance_s=230)
    files = write_plan(plan, tmp_path / "a.plan")
    assert [path.name for path in files] == [f"a-uav{v}-{k}.plan" for v in (1, 2) for k in (1, 2)]
    missions = [json.loads(path.read_text())["mission"]["items"] for path in files]
    assert [items[0]["params"][6] for items in missions] == [30, 30, 40, 40]
    assert [items[-2]["params"][1] for items in missions] == [0] * 4  # No second lap.
    for suffix in ("geojson", "kml", "gpx", "csv", "svg"):
        text = written(plan, tmp_path, f"a.{suffix}").read_text()
        assert ("uav1" in text, "uav2" in text) == (True, True)
