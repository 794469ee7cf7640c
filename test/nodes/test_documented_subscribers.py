"""Runs the subscribers that docs/subscribing.md shows, as they stand there."""

import re
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from support.sites import SQUARE, write_site

PAGE = Path(__file__).parents[2] / "docs/subscribing.md"


@pytest.mark.parametrize("package", ["nav_msgs", "geographic_msgs"])
def test_it_prints_the_latitude_and_longitude_of_each_stop(processes, user, tmp_path, package):
    pytest.importorskip(package, reason=f"the rclpy wheels have no {package}")
    programs = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    (program,) = [text for text in programs if f"from {package}" in text]
    processes.node("aoi_planner_node", user.namespace, devices_file=write_site(tmp_path / "s.csv"))
    stops = user.await_devices(*SQUARE)["routes"][0]["stops"]
    subscriber = processes.python("-uc", program, "--ros-args", "-r", f"__ns:={user.namespace}")

    def printed():
        return re.findall(r"(?m)^(\d+\.\d{7}) (\d+\.\d{7})$", subscriber.output)

    user.until(lambda: len(printed()) > len(stops), "the whole cycle")
    assert printed() == [(f"{it['lat']:.7f}", f"{it['lon']:.7f}") for it in (*stops, stops[0])]
