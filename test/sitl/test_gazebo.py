"""The world and the commands that are written for Gazebo. test/system flies in the real one."""

import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pyproj import Transformer

from aoi_planner import plan_patrol
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.ground import Ground
from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.sitl.drawing import drawing_of
from aoi_planner.sitl.frame import WorldFrame
from aoi_planner.sitl.gazebo import GazeboSettings, GazeboSimulation
from aoi_planner.sitl.px4_build import Px4Build
from aoi_planner.sitl.sdf import parse_sdf
from aoi_planner.sitl.site_setup import SiteSetup
from aoi_planner.sitl.world import World
from support.px4_tree import px4_tree
from support.sites import circle

SERVER = Position(-43.5321, 172.6362)


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    """Returns the simulation, and the <world> of the file that it has written."""
    (tmp_path / "gz").touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    scratch = tmp_path / "scratch"
    scratch.mkdir()

    def run(version="main", pads=(SERVER,), speedup=1, site=None, **settings):
        build = Px4Build.find(px4_tree(tmp_path / "px4", version))
        setup = SiteSetup.of(site or Site(SERVER, {}), PlanSettings())
        simulation = GazeboSimulation(
            build, GazeboSettings(**settings), setup, pads, scratch, speedup
        )
        return simulation, ElementTree.parse(simulation.programs[0].command[-1]).find("world")

    return run


def origin_of(world):
    tags = ("latitude_deg", "longitude_deg")
    return Position(*(float(world.findtext(f"spherical_coordinates/{tag}")) for tag in tags))


def vehicle_points(world):
    includes = [include for include in world.findall("include") if include.findtext("name")]
    return {
        it.findtext("name"): tuple(map(float, it.findtext("pose").split()[:3])) for it in includes
    }


def own_world(folder, origin, more=""):
    (folder / "hill").mkdir()
    (folder / "mine.sdf").write_text(
        f"""<sdf version="1.9"><world name="mine"><plugin name="Imu" filename="my-imu"/>
        <include><uri>hill</uri></include><include><uri>model://tree</uri></include>
        <spherical_coordinates><latitude_deg>{origin.lat}</latitude_deg>{more}
        <longitude_deg>{origin.lon}</longitude_deg><elevation>412</elevation>
        </spherical_coordinates></world></sdf>"""
    )
    return str(folder / "mine.sdf")


@pytest.mark.parametrize("version", ["1.15", "main"])
def test_the_world_lies_at_the_server_and_has_each_drone_on_its_pad(prepare, version):
    simulation, world = prepare(version, [SERVER, SERVER.moved(40, -10)], speedup=3)
    assert origin_of(world) == SERVER
    assert vehicle_points(world) == {"x500_0": (0, 0, 0.32), "x500_1": (40, -10, 0.32)}
    assert [plugin.get("name") for plugin in world.findall("plugin")] == ["Physics", "Imu"]
    assert world.findtext("physics/real_time_factor") == "3"
    assert world.find("model[@name='aoi_server']") is not None
    attached = [program.environment.get("PX4_GZ_MODEL_NAME") for program in simulation.programs]
    assert attached == [None, "x500_0", "x500_1", None]


@pytest.fixture
def hilly(tmp_path):
    from support.hills import site_on, write_raster

    return site_on(write_raster(tmp_path / "hills.tif"), {"top": (0, 600), "hollow": (600, 0)})


def mesh_of(path):
    lines = [line.split() for line in Path(path.removeprefix("file://")).read_text().splitlines()]
    points = np.array([line[1:] for line in lines if line[0] == "v"], float)
    corners = [[int(it.split("/")[0]) - 1 for it in line[1:]] for line in lines if line[0] == "f"]
    return points, np.array(corners)


@pytest.mark.parametrize("world", ["", "default"])
def test_the_world_has_the_ground_of_the_raster_in_place_of_a_plane(prepare, hilly, world):
    from support.hills import ground_of

    flank = hilly.server.moved(0, 450)
    _, written = prepare(pads=[hilly.server, flank], site=hilly, world=world)
    assert written.find(".//plane") is None
    assert float(written.findtext("spherical_coordinates/elevation")) == pytest.approx(500, abs=0.1)
    ground = written.find("model[@name='aoi_ground']/link")
    assert ground.findtext("collision//uri") == ground.findtext("visual//uri")
    points, corners = mesh_of(ground.findtext("collision//uri"))
    true_m, used = ground_of(), points[np.unique(corners)[::37]]
    assert used[:, 2] == pytest.approx([true_m(complex(*it[:2])) for it in used], abs=1)
    assert (used[:, :2].min(axis=0) < -900).all() and (used[:, :2].max(axis=0) > 1400).all()
    a, b, c = (points[column] for column in corners.T)
    assert (np.cross(b - a, c - a)[:, 2] > 0).all()
    # On a slope, the pad is as high as its upper edge.
    assert vehicle_points(written)["x500_1"][2] == pytest.approx(true_m(452.5j) + 0.3, abs=0.3)


def test_ground_that_is_far_away_curves_down_as_the_earth_does(tmp_path):
    level = np.zeros((2, 2))
    surface = Ground("", SERVER, 0.0, (-2e4, -2e4), 4e4, level, level)
    WorldFrame(SERVER, 5.0, surface).save(tmp_path / "frame.npz")
    far = SERVER.moved(6000, 8000)
    steps = f"+proj=pipeline +step +proj=cart +step +proj=topocentric +lat_0={SERVER.lat}"
    to_the_plane = Transformer.from_pipeline(f"{steps} +lon_0={SERVER.lon}").transform
    east_m, north_m, up_m = to_the_plane(far.lon, far.lat, 0)
    point = WorldFrame.load(tmp_path / "frame.npz").point(far)
    assert point == pytest.approx((east_m, north_m, up_m + 5), abs=0.1)


def test_a_model_of_the_site_keeps_its_own_ground_and_elevation(prepare, hilly, tmp_path):
    _, world = prepare(pads=[hilly.server], site=hilly, world=own_world(tmp_path, hilly.server))
    assert world.find("model[@name='aoi_ground']") is None
    assert world.findtext("spherical_coordinates/elevation") == "412"


def test_px4_gets_a_return_height_for_any_replan_in_its_scratch_folder(prepare, hilly):
    px4 = prepare(pads=[hilly.server], site=hilly)[0].programs[1]
    return_m = px4.environment["PX4_PARAM_RTL_RETURN_ALT"]
    moved = replace(hilly, devices={"top": hilly.server.moved(0, 1000)})  # Behind the hill.
    assert 0 <= float(return_m) - plan_patrol(moved).terrain.return_altitude_m < 25
    assert f"param set RTL_RETURN_ALT {return_m}" in Path(px4.folder, "px4-rc.params").read_text()
    assert "PX4_PARAM_RTL_RETURN_ALT" not in prepare()[0].programs[1].environment


@pytest.mark.parametrize("follow", [False, True])
def test_the_window_has_every_device_in_view_or_follows_the_drone(prepare, follow):
    offsets_m = [(-4000, 300), (2500, -3000), (900, 5000), (0, 0)]
    site = Site(SERVER, {str(k): SERVER.moved(*it) for k, it in enumerate(offsets_m)})
    simulation, _ = prepare(site=site, follow=follow)
    text = Path(simulation.programs[-1].command[-1]).read_text()
    settings = ElementTree.fromstring(f"<all>{text.partition('?>')[2]}</all>")
    assert simulation.followed == ("x500_0" if follow else "")
    x, y, z, _, pitch, yaw = map(float, settings.findtext(".//camera_pose").split())
    ahead = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    rays = np.array([(*it, 0) for it in offsets_m]) - (x, y, z)
    right = np.array([np.sin(yaw), -np.cos(yaw), 0])
    # The view is 90 degrees wide, and beside the list of models it is 78 degrees high.
    for axis, most_deg in ((right, 45), (np.cross(right, ahead), 39)):
        assert np.degrees(np.arctan2(abs(rays @ axis), rays @ ahead)).max() < most_deg


def test_the_drawing_has_the_route_at_its_heights_and_a_zone_on_the_ground(hilly):
    from support.hills import ground_of

    site = replace(hilly, zones=(circle(-150, 500, 60),))
    plan, setup = plan_patrol(site), SiteSetup.of(site, PlanSettings())
    *loops, zone = drawing_of(plan, WorldFrame(site.server, 0.0, setup.surface()), 0.0)
    drawn = np.vstack([loop.mesh.points for loop in loops])
    for stop in plan.route.stops:
        point = (*site.server.east_north_m(stop.position), stop.altitude_m)
        assert np.linalg.norm(drawn - point, axis=1).min() < 0.5
    east_m, north_m, up_m = zone.mesh.points.T
    assert np.hypot(east_m + 150, north_m - 500) == pytest.approx(60, abs=0.5)
    above_m = up_m - [ground_of()(complex(*it)) for it in zip(east_m, north_m, strict=True)]
    assert set(np.round(above_m, -1)) == {0, 120}


def test_every_program_is_on_loopback_in_one_partition_and_runs_in_scratch(prepare, tmp_path):
    programs = prepare(pads=[SERVER, SERVER.moved(25, 0)])[0].programs
    assert {program.environment["GZ_IP"] for program in programs} == {"127.0.0.1"}
    assert {program.environment["GZ_PARTITION"] for program in programs} == {"scratch"}
    assert all(Path(program.folder).is_relative_to(tmp_path / "scratch") for program in programs)
    assert programs[1].folder != programs[2].folder


def test_px4_arms_without_a_ground_station_and_does_not_move_the_world(prepare):
    _, px4 = prepare(headless=True)[0].programs
    assert px4.environment["PX4_PARAM_NAV_DLL_ACT"] == "0"
    assert {px4.environment[f"PX4_HOME_{name}"] for name in ("LAT", "LON", "ALT")} == {""}


def test_a_world_of_another_place_is_moved_to_the_server_and_keeps_its_parts(prepare, tmp_path):
    path = own_world(tmp_path, Position(47.4, 8.5))
    text = Path(path).read_text()
    _, world = prepare(world=path)
    assert origin_of(world) == SERVER
    assert world.findtext("spherical_coordinates/elevation") == "412"
    assert [plugin.get("filename") for plugin in world.findall("plugin")] == ["my-imu", "physics"]
    assert [uri.text for uri in world.iter("uri")][:2] == [str(tmp_path / "hill"), "model://tree"]
    assert Path(path).read_text() == text


def test_a_world_of_this_site_stays_where_it_is(prepare, tmp_path):
    origin = SERVER.moved(-300, 100)
    _, world = prepare(world=own_world(tmp_path, origin), ground_z_m=12)
    assert origin_of(world) == origin
    assert vehicle_points(world)["x500_0"] == pytest.approx((300, -100, 12.32), abs=0.02)


def test_a_world_that_is_turned_from_north_is_turned_back(prepare, tmp_path):
    turned = own_world(tmp_path, SERVER.moved(50, 0), "<heading_deg>30</heading_deg>")
    _, world = prepare(world=turned)
    assert (origin_of(world), world.findtext("spherical_coordinates/heading_deg")) == (SERVER, "0")


def test_a_model_is_flown_by_its_own_airframe_or_else_as_an_x500(prepare, tmp_path):
    (tmp_path / "kite").mkdir()
    (tmp_path / "kite/model.sdf").touch()
    for model, airframe in (
        ("x500_depth", "gz_x500_depth"),
        (f"{tmp_path}/kite", "gz_x500"),
        (f"{tmp_path}/kite/model.sdf", "gz_x500"),
    ):
        simulation, world = prepare(model=model, world="default")
        assert simulation.programs[1].environment["PX4_SIM_MODEL"] == airframe
        assert Path(world.findtext("include/uri"), "model.sdf").is_file()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<sdf><world", "not well-formed"),
        ("<sdf/>", "holds no <world>"),
        ('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf/>', "declares XML entities"),
    ],
)
def test_a_bad_world_file_is_named(prepare, tmp_path, content, cause):
    (tmp_path / "bad.sdf").write_text(content)
    with pytest.raises(InputError, match=f"bad.sdf.*{cause}"):
        prepare(world=str(tmp_path / "bad.sdf"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("declaration", ["", ' xmlns:gz="http://gazebosim.org/schema"'])
def test_a_world_keeps_what_only_gazebo_reads(tmp_path, encoding, declaration):
    sensor = '<sensor name="Küste" gz:type="dvl"><gz:dvl>1</gz:dvl></sensor>'
    text = f'\n<?xml version="1.0"?><sdf{declaration}><!-- a -- b --><world name="w">{sensor}'
    (tmp_path / "in.sdf").write_text(f"{text}</world></sdf>", encoding)
    World(tmp_path / "in.sdf", SERVER, 0).write(tmp_path / "out.sdf")
    assert sensor in (tmp_path / "out.sdf").read_text("utf-8")


@pytest.mark.parametrize("setting", ["world", "model"])
def test_a_world_or_model_that_does_not_exist_is_named(prepare, setting):
    with pytest.raises(InputError, match=f"the {setting} 'nowhere' is neither"):
        prepare(**{setting: "nowhere"})


def test_without_gazebo_the_error_offers_sih(prepare, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"no gz command.*simulator:=sih"):
        prepare()


def test_a_px4_that_was_built_without_gazebo_is_named(tmp_path):
    build = Px4Build.find(px4_tree(tmp_path))
    (build.folder / "rootfs/gz_env.sh").unlink()
    with pytest.raises(InputError, match="built without Gazebo"):
        build.gazebo_paths()


def test_an_error_names_its_line_although_a_comment_comes_first():
    with pytest.raises(InputError, match="line 5"):
        parse_sdf('<!-- one\ntwo -->\n<?xml version="1.0"?>\n<sdf>\n</world>')
