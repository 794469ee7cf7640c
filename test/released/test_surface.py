"""A program that was written against a release must keep working. Additions are welcome."""

import dataclasses

import pytest

import aoi_planner
from aoi_planner.mavlink.transport.ports import free_udp_port
from support import surface
from support.processes import command, wait_for
from support.sites import SERVER, at, write_site
from support.surface import released


@pytest.mark.parametrize(("name", "releases"), released("python").items())
def test_every_export_takes_the_arguments_that_it_took(name, releases):
    assert name in aoi_planner.__all__
    now = surface.signature(name)
    for parameters in releases:
        positional = [it for it in parameters if it[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional
        assert all(it in now for it in parameters)
        assert all(it in parameters or it[2] is not None or it[1].startswith("VAR") for it in now)


def test_the_errors_are_value_errors():
    assert issubclass(aoi_planner.InputError, ValueError)
    assert issubclass(aoi_planner.RoutingError, ValueError)


def test_a_program_finds_the_documented_attributes(tmp_path):
    site = aoi_planner.Site(SERVER, {"a": at(0, 100)}, {"a": 4})
    assert (site.server.lat, site.server.lon, site.notes) == (47.397742, 8.545594, ())
    assert (site.devices, site.holds_s) == ({"a": at(0, 100)}, {"a": 4})
    plan = aoi_planner.plan_patrol(site)
    assert (plan.unserved, plan.spare, plan.warnings, len(plan.id)) == ({}, (), (), 8)
    assert (plan.proven_optimal, plan.lower_bound_s) == (True, plan.mai_s)
    (route,) = plan.routes
    assert (route.vehicle, route.altitude_m, route.devices) == ("uav1", 30, plan.devices)
    server, stop = route.stops
    assert (server.kind, server.id, server.position) == ("server", "server", SERVER)
    assert (stop.kind, stop.id, stop.position) == ("device", "a", at(0, 100))
    assert (stop.hold_s, stop.landing_s, stop.max_age_s) == (4, 0, plan.mai_s)
    assert 0 < stop.arrival_s < route.cycle_s
    assert aoi_planner.write_plan(plan, tmp_path / "a.json") == [tmp_path / "a.json"]


def test_a_program_may_edit_the_site_that_it_has_read(tmp_path):
    site = aoi_planner.read_site(write_site(tmp_path / "site.csv"))
    site.devices["d"], site.holds_s["d"] = at(-50, 50), 7
    del site.devices["a"]
    site = dataclasses.replace(site, devices={**site.devices, "e": at(-90, 0)})
    holds_s = {stop.id: stop.hold_s for stop in aoi_planner.plan_patrol(site).devices}
    assert holds_s == {"b": 1, "c": 1, "d": 7, "e": 1}


def test_a_program_plans_with_terrain_zones_and_ranges():
    pytest.importorskip("rasterio")
    folder = surface.RELEASED / "a68e5ee"
    site = aoi_planner.read_site(
        folder / "site.csv",
        fence=[folder / "zones.geojson"],
        terrain=folder / "hills.tif",
        terrain_unit="m",
    )
    site = dataclasses.replace(site, ranges_m={"d": 80, "e": 60})
    plan = aoi_planner.plan_patrol(site, ceiling_m=110, flies_through_slopes=True, max_loops=1)
    assert "passes beneath 'airway'" in plan.zone_notes[0]
    assert all(stop.altitude_m > 0 for stop in plan.routes[0].stops)
    served_at = {stop.id: stop.position for stop in plan.devices}
    assert served_at.keys() == site.devices.keys()
    assert 2 < served_at["d"].distance_m(site.devices["d"]) < 80


@pytest.mark.parametrize(("name", "releases"), released("flags").items())
def test_every_command_takes_the_arguments_that_it_took(name, releases):
    now = surface.flags()[name]
    for arguments in releases:
        for flag, then in arguments.items():
            repeatable = now[flag]["repeatable"] and then["repeatable"]
            assert now[flag] | {"repeatable": repeatable} == then
        assert not [flag for flag in now.keys() - arguments.keys() if now[flag]["required"]]


def test_the_exit_codes_are_those_of_the_releases(processes):
    plan = surface.RELEASED / "ea9bea7/plain.json"
    nobody = f"--connect=udpout:127.0.0.1:{free_udp_port()}"
    assert command("plan", surface.RELEASED / "ea9bea7/site.csv").returncode == 0
    assert command("upload", plan, nobody, "--wait=0.1").returncode == 1
    assert command("plan", plan).returncode == 2
    assert command("fly").returncode == 2
    log = processes.folder / "heard.tlog"
    waiting = processes.start("aoi-planner", "upload", plan, nobody, "--wait=99", f"--tlog={log}")
    wait_for(lambda: log.exists() and log.stat().st_size, "the first heartbeat")
    assert waiting.press_ctrl_c() == 130


@pytest.mark.parametrize(("name", "releases"), released("launch").items())
def test_every_launch_file_takes_the_arguments_that_it_took(name, releases):
    for key, then in (entry for arguments in releases for entry in arguments.items()):
        now = surface.launch_arguments()[name][key]
        assert now["default"] == then["default"]
        assert not now["choices"] or set(then["choices"] or ["any"]) <= set(now["choices"])


@pytest.mark.parametrize(("role", "releases"), released("nodes").items())
def test_every_node_has_the_topics_services_and_parameters_that_it_had(
    processes, user, role, releases
):
    if role == "live view":
        pytest.importorskip("aiohttp", reason="needs the 'live' extra")
    node = surface.start_node(processes, user, role)
    parameters = surface.node_parameters(user, node)
    for then in releases:
        for name, before in then["parameters"].items():
            # A parameter that could only be read may have become one that can also be set.
            assert parameters.get(name) in (before, before | {"read_only": False}), name

    def missing():
        names = {name for then in releases for name in then["interface"]}
        return names - surface.node_interface(user, node, user.namespace)

    try:
        user.until(lambda: not missing(), "the discovery of every name", 30)
    finally:
        assert not missing()


def test_the_bridge_listens_where_it_did(ros):
    from aoi_planner.nodes.bridge.node import BridgeSettings

    assert BridgeSettings().connection == "udpin:127.0.0.1:14540"
