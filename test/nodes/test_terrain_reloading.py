"""The planner follows its rasters while it runs."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from support.hills import hills, write_raster
from support.sites import write_site


def test_a_replaced_raster_is_planned_on_once_it_is_whole(processes, user, tmp_path):
    def await_the_top(altitude_m):
        def is_planned():
            return user.plans and abs(user.devices["top"]["altitude_m"] - altitude_m) < 2

        user.until(is_planned, f"a plan with the top at {altitude_m} m")

    raster = write_raster(tmp_path / "a.tif")
    devices = write_site(tmp_path / "site.csv", {"top": (0, 600)})
    processes.node("aoi_planner_node", user.namespace, devices_file=devices, terrain_file=raster)
    await_the_top(191)
    area = (-2500, -2000, 1500, 2500)
    whole = write_raster(tmp_path / "b.tif", lambda x, y: hills(x, y) / 2, area=area).read_bytes()
    raster.write_bytes(whole[: len(whole) // 2])
    user.await_diagnostic("route", "it is no raster that can be read")
    raster.write_bytes(whole)
    await_the_top(111)
    user.await_diagnostic("route", "serving 1 devices")
