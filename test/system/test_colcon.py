import subprocess
from urllib.request import urlopen

import pytest
import yaml

from aoi_planner.sim.example_site import EXAMPLE_SITE
from support.browser import address_of


def test_the_install_tree_has_what_ros2_run_and_launch_look_for(workspace):
    prefix, _ = workspace
    expected = [
        "share/ament_index/resource_index/packages/aoi_planner",
        "share/aoi_planner/package.xml",
        "share/aoi_planner/config/patrol.rviz",
        *(f"lib/aoi_planner/{name}" for name in ("aoi_planner_node", "aoi_mavlink_bridge")),
        *(f"share/aoi_planner/launch/{name}.launch.py" for name in ("patrol", "sitl", "demo")),
    ]
    assert [path for path in expected if not (prefix / path).is_file()] == []
    assert list(prefix.rglob("plan.schema.json"))
    assert list(prefix.rglob("example_site.yaml"))


def test_a_sourced_workspace_has_the_command_on_its_path(workspace):
    prefix, environment = workspace
    line = [
        "sh",
        "-c",
        f"command -v aoi-planner && aoi-planner plan {EXAMPLE_SITE} --algorithm srtt",
    ]
    output = subprocess.check_output(line, env=environment, cwd=prefix, text=True)
    assert output.startswith(str(prefix))
    assert "MAI" in output


def test_the_built_live_view_serves_its_page(ros, workspace, processes):
    pytest.importorskip("aiohttp", reason="needs the 'live' extra")
    prefix, environment = workspace
    program = prefix / "lib/aoi_planner/aoi_live_view"
    view = processes.start(program, "--ros-args", "-p", "port:=0", env=environment, cwd=prefix)
    with urlopen(address_of(view)) as reply:
        assert b"class SiteMap" in reply.read()
    assert list(prefix.rglob("live.js"))


@pytest.mark.parametrize("name", ["patrol", "sitl", "demo"])
def test_the_configs_hold_only_real_parameters_with_good_values(ros, workspace, name):
    from aoi_planner.nodes.bridge.node import BridgeSettings
    from aoi_planner.nodes.demo.site_publisher import PublisherSettings
    from aoi_planner.nodes.planner.site_settings import SiteSettings
    from aoi_planner.planning.settings import PlanSettings, ReplanSettings

    groups = {
        "/**/aoi_planner": [SiteSettings, PlanSettings, ReplanSettings],
        "/**/aoi_mavlink_bridge": [BridgeSettings],
        "/**/aoi_site_publisher": [PublisherSettings],
    }
    config = yaml.safe_load((workspace[0] / f"share/aoi_planner/config/{name}.yaml").read_text())
    for node, section in config.items():
        known = {key: it for group in groups[node] for key, it in group.definitions().items()}
        for key, value in section["ros__parameters"].items():
            assert known[key].checked(key, value) == value
            assert name != "patrol" or value == known[key].default
