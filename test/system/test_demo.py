import json
import re

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from support.processes import command, wait_for
from support.sites import write_site


def test_the_demo_measures_the_predicted_mai_before_and_after_a_move(processes, tmp_path):
    demo = processes.start("aoi-planner", "demo", "-o", tmp_path / "demo.svg")
    assert demo.wait(180) == 0
    rows = re.findall(r"the move +([\d.]+) s +([\d.]+) s", demo.output)
    assert len(set(rows)) == 2
    for predicted, measured in rows:
        assert float(measured) == pytest.approx(float(predicted), rel=0.05)
    assert "replaced the mission in flight (state: flying)" in demo.output
    assert demo.group_is_empty()
    picture = (tmp_path / "demo.svg").read_text()
    for text in ("Predicted worst", "Limit", "Replan", "beehive"):
        assert f"{text}</text>" in picture
    report = json.loads(command("report", tmp_path / "demo-history.sqlite", "--json").stdout)
    assert report["devices"]["beehive"]["visits"] >= 5 and len(report["flights"]) == 1


@pytest.mark.parametrize("moment", ["Planning for", "Started the planner", "the drone is flying"])
def test_ctrl_c_leaves_no_traceback_and_no_process(processes, tmp_path, moment):
    demo = processes.start("aoi-planner", "demo", cwd=tmp_path)
    wait_for(lambda: moment in demo.output, moment)
    assert demo.press_ctrl_c() == 130
    assert "Traceback" not in demo.output
    assert demo.group_is_empty()


def test_with_three_drones_one_drops_out_and_the_others_take_its_devices(processes, tmp_path):
    demo = processes.start("aoi-planner", "demo", "--vehicles=3", "-o", tmp_path / "demo.svg")
    assert demo.wait(240) == 0
    assert re.findall(r"Drones +(\d)", demo.output) == ["3", "2"]
    rows = re.findall(r"the loss +([\d.]+) s +([\d.]+) s", demo.output)
    assert len(rows) == 2
    for predicted, measured in rows:
        assert float(measured) == pytest.approx(float(predicted), rel=0.05)
    assert demo.group_is_empty()
    assert "drops out</text>" in (tmp_path / "demo.svg").read_text()


def test_the_demo_flies_over_terrain(processes, tmp_path):
    from support.hills import write_raster

    site = write_site(tmp_path / "site.csv", {"top": (0, 600), "hollow": (600, 0)})
    terrain = write_raster(tmp_path / "hills.tif")
    demo = processes.start(
        "aoi-planner", "demo", site, "--terrain", terrain, "-o", tmp_path / "a.svg"
    )
    assert demo.wait(300) == 0
    rows = re.findall(r"the move +([\d.]+) s +([\d.]+) s", demo.output)
    assert len(rows) == 2
    for predicted, measured in rows:
        assert float(measured) == pytest.approx(float(predicted), rel=0.05)
