"""The world and the commands that are written for Gazebo. test/system flies in the real one."""

import os
from pathlib import Path
from xml.etree import ElementTree

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.site import Site
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.sitl.gazebo import GazeboSettings, GazeboSimulation
from aoi_planner.sitl.px4_build import Px4Build
from aoi_planner.sitl.sdf import parse_sdf
from aoi_planner.sitl.site_setup import SiteSetup
from aoi_planner.sitl.world import World
from support.px4_tree import px4_tree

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
