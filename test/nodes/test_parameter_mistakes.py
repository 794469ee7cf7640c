"""A parameter that ROS would drop in silence is named, and a text stays as it was written."""

from logging import ERROR, INFO, WARNING
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from rclpy.context import Context
from rclpy.node import Node

from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.nodes.given_parameters import GivenParameters
from aoi_planner.nodes.known_parameters import KNOWN_PARAMETERS
from aoi_planner.nodes.launching.config_file import configured_parameters
from aoi_planner.nodes.parameter_mistakes import ParameterCheck
from aoi_planner.nodes.parameters import received_values
from support.sites import SERVER, at

PLANNER, BRIDGE = "aoi_planner", "aoi_mavlink_bridge"
CONFIG = Path(__file__).parents[2] / "config"


def section(heading, parameters):
    return f"{heading}:\n  ros__parameters: {{{parameters}}}\n"


@pytest.fixture
def given(tmp_path, monkeypatch):
    """Returns the arguments as we read them, and the values that ROS gives to a node in /site."""
    monkeypatch.chdir(tmp_path)

    def read(file=None, arguments="", kind=PLANNER):
        words = ["--ros-args"]
        if file is not None:
            Path("my.yaml").write_text(file)
            words += ["--params-file", "my.yaml"]
        words += arguments.split()
        context = Context()
        context.init(args=words, initialize_logging=False)
        quiet = {"enable_rosout": False, "start_parameter_services": False}
        node = Node(kind, namespace="site", context=context, **quiet)
        received = received_values(node)
        node.destroy_node()
        context.shutdown()
        return GivenParameters(words), received

    return read


@pytest.fixture
def mistakes(given):
    def find(file=None, arguments="", kind=PLANNER):
        written, received = given(file, arguments, kind)
        return ParameterCheck(written, KNOWN_PARAMETERS, kind, f"/site/{kind}").mistakes(received)

    return find


@pytest.mark.parametrize("heading", ["/**", "/**/aoi_planner"])
def test_each_unknown_parameter_is_named_with_the_nearest_real_one(mistakes, heading):
    nearest = {
        "Speed_MPS": "speed_mps",
        "alt": "altitude_m",
        "altitude": "altitude_m",
        "conection": f"connection, of {BRIDGE}",
        "endurance": "endurance_s",
        "fence": "fence_file",
        "flight.hold_s": "hold_s",
        "vehicels": "vehicles",
    }
    assert mistakes(section(heading, ", ".join(f"{name}: 1" for name in nearest))) == [
        (ERROR, f"the unknown parameter {name} is ignored: the nearest is {real}")
        for name, real in nearest.items()
    ]


def test_another_nodes_parameter_is_a_mistake_unless_a_wildcard_shares_it(mistakes):
    shared = "altitude_m: 70, use_sim_time: false, qos_overrides./tf.publisher.depth: 5"
    assert mistakes(section("/**", shared), kind=BRIDGE) == []
    expected = [(ERROR, "the parameter altitude_m is ignored: it belongs to aoi_planner")]
    assert mistakes(section(f"/**/{BRIDGE}", shared), kind=BRIDGE) == expected
    assert mistakes(arguments="-p altitude_m:=70", kind=BRIDGE) == expected


def test_a_name_unlike_any_of_ours_in_a_wildcard_section_is_only_a_warning(mistakes):
    assert [it.level for it in mistakes(section("/**", "robot_description: x"))] == [WARNING]
    assert [it.level for it in mistakes(arguments="-p robot_description:=x")] == [ERROR]


@pytest.mark.parametrize(
    ("heading", "beside", "level"),
    [
        ("aoi_planner", "", ERROR),
        ("aoi_planner", section("/**", "use_sim_time: false"), ERROR),
        ("/**/aoi_planner_node", section(f"/**/{BRIDGE}", "laps: 3"), ERROR),
        ("/**/patrol", "", ERROR),
        ("/other/**", "", ERROR),
        ("/other/aoi_planner", "", WARNING),
        (f"/**/{BRIDGE}", "", INFO),
    ],
)
def test_a_file_without_a_section_for_the_node_is_said_to_have_none(
    mistakes, heading, beside, level
):
    [mistake] = mistakes(section(heading, "altitude_m: 70") + beside)
    assert mistake.level == level
    assert f"my.yaml has no section for this node, /site/aoi_planner, only for {heading}" in (
        mistake.text
    )


def test_every_heading_that_reaches_the_node_counts_as_its_section(mistakes):
    nested = "site:\n  aoi_planner:\n    ros__parameters: {altitude_m: 70}\n"
    files = [section(it, "altitude_m: 70") for it in ("/*/aoi_planner", "/site/*")]
    for file in (nested + section("/other/aoi_planner", "seed: 1"), *files):
        assert mistakes(file) == []


@pytest.mark.parametrize("kind", [PLANNER, BRIDGE, "aoi_site_publisher"])
def test_our_own_config_files_hold_no_mistakes(mistakes, kind):
    for name in ("demo", "patrol", "sitl"):
        found = mistakes((CONFIG / f"{name}.yaml").read_text(), kind=kind)
        assert [it for it in found if it.level > INFO] == []


@pytest.mark.parametrize(
    ("file", "arguments", "report"),
    [
        ("id,lat,lon\na,47,8\n", "", "my.yaml is ignored: it is no parameter file"),
        (None, "-p aoi_planner_node:altitude_m:=70", "the command line has no section for this"),
        (None, "-r state_file:=mine", "write --ros-args -p state_file:=mine"),
        (None, "-- -p altitude_m:=70", "write --ros-args -p altitude_m:=70"),
        (None, "-- --params-file my.yaml", "put --ros-args before it"),
    ],
)
def test_what_is_no_parameter_to_ros_is_reported(mistakes, file, arguments, report):
    [mistake] = mistakes(file, f"-r route/plan:=plan {arguments}")
    assert mistake.level == ERROR
    assert report in mistake.text


@pytest.mark.parametrize("before", ["", "-p seed:=1"])
@pytest.mark.parametrize("later", ["70.5", "70", "30.0"])
def test_a_later_value_either_wins_or_is_reported(given, mistakes, tmp_path, before, later):
    for heading in ("/**", "/**/aoi_planner"):
        (tmp_path / "low.yaml").write_text(section(heading, "altitude_m: 30"))
        arguments = f"{before} --params-file low.yaml -p altitude_m:={later}"
        has_won = given(arguments=arguments)[1]["altitude_m"] == float(later)
        report = f"altitude_m:={later} is ignored: ROS has kept the earlier 30, so give it once"
        assert mistakes(arguments=arguments) == ([] if has_won else [(ERROR, report)])


def test_a_text_that_ros_takes_for_something_else_is_as_it_was_written(given):
    texts = {"lat_column": "y", "lon_column": "2", "sheet": "2024.10", "id_column": "007"}
    in_a_file = section("/**", ", ".join(f"{name}: {text}" for name, text in texts.items()))
    flags = " ".join(f"-p {name}:={text}" for name, text in texts.items())
    for written, received in (
        given(in_a_file),
        given(section("/**/aoi_planner", "sheet: 1"), flags),
    ):
        assert {k: written.as_text("/site/aoi_planner", k, v) for k, v in received.items()} == texts
    assert written.as_text("/site/aoi_planner", "tlog_file", False) is False

    Path("my.yaml").write_text(in_a_file)
    launched = configured_parameters({"config": "my.yaml", "namespace": "site"}, PLANNER)
    assert {name: launched[name] for name in texts} == texts


def test_every_node_reports_its_mistakes_and_runs_all_the_same(processes, user, tmp_path):
    (site := tmp_path / "site.csv").write_text(f"id,p,q\nserver,{SERVER}\na,{at(0, 200)}\n")
    (config := tmp_path / "misspelt.yaml").write_text(section("/**", "altitude: 80"))
    reading = {"devices_file": site, "lat_column": 2, "lon_column": 3, "crs": 4326}
    started = {
        "aoi_planner_node": reading,
        "aoi_site_publisher": reading,
        BRIDGE: {"connection": f"udpin:127.0.0.1:{free_udp_port()}"},
    }
    nodes = {
        name: processes.node(name, user.namespace, "--params-file", config, **parameters)
        for name, parameters in started.items()
    }
    user.needed += nodes.values()
    user.until(lambda: user.is_planned_at("a", 0, 200), "a plan from the numbered columns")
    report = "the unknown parameter altitude is ignored: the nearest is altitude_m"
    for name, node in nodes.items():
        vehicle = f"{user.namespace[1:]}: " if name == BRIDGE else ""
        status = user.await_diagnostic(f"{name.removesuffix('_node')}: {vehicle}parameters", report)
        assert status.level == status.ERROR
        assert node.output.count(report) == 1
        assert node.output.count("is ignored") == 1


def test_a_node_that_cannot_start_names_the_mistake_that_may_be_the_cause(processes, user):
    node = processes.node("aoi_planner_node", user.namespace, device_file="site.csv")
    assert node.wait(60) == 2
    assert "device_file is ignored: the nearest is devices_file" in node.output
    assert "error: no server" in node.output
