"""The planner follows its files of zones while it runs."""

import pytest

pytest.importorskip("rclpy", reason="needs a sourced ROS 2, or the 'ros' extra")

from diagnostic_msgs.msg import DiagnosticStatus

from aoi_planner.core.errors import InputError
from aoi_planner.nodes.planner.site_settings import SiteSettings
from aoi_planner.nodes.planner.zone_files import ZoneFiles
from support.sites import circle, plan_for, write_fence, write_site


@pytest.fixture
def await_zones(user):
    def wait(*names):
        def are_planned():
            zones = user.plans[-1].get("zones", []) if user.plans else None
            return zones is not None and [it["name"] for it in zones] == list(names)

        user.until(are_planned, f"a plan with {names}")

    return wait


def test_new_zones_replan_and_a_bad_file_or_a_closed_site_is_an_error(
    processes, user, tmp_path, await_zones
):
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


def test_a_first_zone_is_added_and_the_last_is_lifted(processes, user, tmp_path, await_zones):
    (live := tmp_path / "live.geojson").touch()
    site = write_site(tmp_path / "site.csv")
    processes.node("aoi_planner_node", user.namespace, devices_file=site, fence_file=live)
    await_zones()
    write_fence(live, circle(0, 100, 30, "fire"))
    await_zones("fire")
    live.write_text("")
    user.await_diagnostic("zones", "is blank, which lifts no zone")
    await_zones("fire")
    write_fence(live)
    await_zones()
    assert user.await_diagnostic("zones", "holds no zones").level == DiagnosticStatus.OK


def test_a_file_that_is_set_later_stays_after_a_restart(processes, user, tmp_path, await_zones):
    options = {"devices_file": write_site(tmp_path / "a.csv"), "state_file": tmp_path / "a.json"}
    first = processes.node("aoi_planner_node", user.namespace, **options)
    await_zones()
    live = write_fence(tmp_path / "live.geojson", circle(0, 100, 30, "fire"))
    refusal = user.set_parameter("fence_file", str(tmp_path / "missing.geojson"))
    assert not refusal.successful and "missing.geojson" in refusal.reason
    assert user.set_parameter("fence_file", str(live)).successful
    await_zones("fire")
    first.press_ctrl_c()

    user.got["route/plan"].clear()
    processes.node("aoi_planner_node", user.namespace, **options)
    await_zones("fire")
    assert len(user.plans) == 1 and user.set_parameter("fence_file", "").successful
    await_zones()


def test_a_restart_does_not_take_a_blank_file_for_one_without_zones(tmp_path):
    (path := tmp_path / "a.geojson").touch()
    settings = SiteSettings(devices_file=str(write_site(tmp_path / "a.csv")), fence_file=str(path))
    assert not ZoneFiles(settings, settings.read_devices(), plan_for()).site.zones
    with pytest.raises(InputError, match="is blank, which lifts no zone"):
        ZoneFiles(settings, settings.read_devices(), plan_for(zones=[circle(0, 100, 30)]))


@pytest.mark.parametrize(
    ("name", "text", "parameter"),
    [
        ("a.waypoints", "QGC WPL 110\n", "fence_file"),
        ("a.kml", "<kml><Document>", "fence_file"),
        ("a.geojson", '{"type": "Point", "coordinates": [8.5, 47.4]}', "fence_file"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "boundary_file"),
        ("a.geojson", "", "boundary_file"),
    ],
)
def test_a_file_that_may_be_cut_short_or_wrong_is_not_empty(tmp_path, name, text, parameter):
    (path := tmp_path / name).write_text(text)
    devices = str(write_site(tmp_path / "a.csv"))
    with pytest.raises(InputError, match=name):
        SiteSettings(devices_file=devices, **{parameter: str(path)}).read_site()


def test_a_file_is_not_read_while_it_is_being_written(tmp_path):
    path = write_fence(tmp_path / "a.geojson", circle(500, 0, 20))
    settings = SiteSettings(devices_file=str(write_site(tmp_path / "a.csv")), fence_file=str(path))
    files = ZoneFiles(settings, settings.read_devices())
    assert not files.reload_if_changed(10.0)
    for count in (2, 3, 4):
        write_fence(path, *(circle(500, 0, 20 + k) for k in range(count)))
        assert not files.reload_if_changed(10.0 + count)
    assert files.reload_if_changed(15.0) and len(files.site.zones) == 4
    assert not files.reload_if_changed(16.0)
