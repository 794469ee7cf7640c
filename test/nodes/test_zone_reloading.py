"""The planner follows its files of zones while it runs."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from diagnostic_msgs.msg import DiagnosticStatus

from support.sites import circle, write_fence, write_site


def test_new_zones_replan_and_a_bad_file_or_a_closed_site_is_an_error(processes, user, tmp_path):
    def await_zones(*names):
        def are_planned():
            return user.plans and [it["name"] for it in user.plans[-1]["zones"]] == list(names)

        user.until(are_planned, f"a plan with {names}")

    fixed = write_fence(tmp_path / "fixed.geojson", circle(500, 0, 20, "mast"))
    live = write_fence(tmp_path / "live.geojson", circle(-500, 0, 20, "fair"))
    processes.node(
        "aoi_planner_node",
        user.namespace,
        devices_file=write_site(tmp_path / "site.csv"),
        fence_file=f"[{fixed}, {live}]",
        debounce_s=3600,
        max_replan_delay_s=3600,
    )
    await_zones("mast", "fair")
    write_fence(live, circle(0, 100, 30, "fire"))
    await_zones("mast", "fire")
    assert "via" in [stop["kind"] for stop in user.plans[-1]["routes"][0]["stops"]]

    live.write_text('{"type": "FeatureColl')
    user.await_diagnostic("zones", "the earlier zones stay")
    assert user.diagnostic("zones").level == DiagnosticStatus.ERROR
    count = len(user.plans)
    assert user.call("route/replan").success
    user.until(lambda: len(user.plans) > count, "another plan")
    await_zones("mast", "fire")

    write_fence(live, circle(0, 0, 900, "airshow"))
    user.await_diagnostic("zones", "the last plan runs in the no-fly zone 'airshow'")
    assert user.diagnostic("zones").level == DiagnosticStatus.ERROR
    write_fence(live, circle(-500, 0, 20, "fair"))
    await_zones("mast", "fair")
    user.await_diagnostic("zones", "2 zones in the files")


def test_a_file_is_not_read_while_it_is_being_written(tmp_path):
    from aoi_planner.nodes.planner.site_settings import SiteSettings
    from aoi_planner.nodes.planner.zone_files import ZoneFiles

    path = write_fence(tmp_path / "a.geojson", circle(500, 0, 20))
    settings = SiteSettings(devices_file=str(write_site(tmp_path / "a.csv")), fence_file=str(path))
    files = ZoneFiles(settings, settings.read_devices())
    assert not files.reload_if_changed(10.0)
    for count in (2, 3, 4):
        write_fence(path, *(circle(500, 0, 20 + k) for k in range(count)))
        assert not files.reload_if_changed(10.0 + count)
    assert files.reload_if_changed(15.0) and len(files.site.zones) == 4
    assert not files.reload_if_changed(16.0)
