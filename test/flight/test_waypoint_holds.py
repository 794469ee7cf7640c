"""PX4 can miss a waypoint without a hold and fly on for ever, so no mission may have one."""

import json
import random
from dataclasses import replace

import pytest

from aoi_planner import plan_patrol, write_plan
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from support.bench import Bench
from support.hills import site_on, write_raster
from support.sites import SERVER, SQUARE, box, circle, in_order, plan_for

WALL = box(-40, 80, 60, 120)


def holds_aboard(bench):
    items = bench.vehicle.navigator.items
    return [item.params[0] for item in items if item.command == mav.MAV_CMD_NAV_WAYPOINT]


def as_an_older_version_timed_it(plan, share):
    (route,) = plan.routes
    return replace(plan, routes=(replace(route, cycle_s=share * route.cycle_s),))


@pytest.mark.parametrize("seed", range(16))
def test_every_waypoint_of_an_exported_mission_has_a_hold(tmp_path, seed):
    """The bits of the seed choose terrain, zones, ranges, and a fleet with batteries."""
    noise = random.Random(seed)
    offsets = {name: (noise.uniform(-600, 600), noise.uniform(250, 900)) for name in "abcde"}
    zones = (circle(0, 130, 60),) if seed & 2 else ()
    site = site_on([write_raster(tmp_path / "a.tif")], offsets, zones=zones)
    settings = {"hold_s": noise.choice([0, 0, 0.01, 2]), "range_m": 60 if seed & 4 else 0}
    settings |= {"vehicles": 2, "endurance_s": 900} if seed & 8 else {}
    site = site if seed & 1 else replace(site, terrain=None)
    plan = plan_patrol(site, skip_unreachable=True, time_limit_s=0.05, **settings)
    holds_s = []
    for path in write_plan(plan, tmp_path / "a.waypoints"):
        rows = [line.split("\t") for line in path.read_text().splitlines()[2:]]
        holds_s += [float(row[4]) for row in rows if row[3] == "16"]
    for path in write_plan(plan, tmp_path / "a.plan"):
        items = json.loads(path.read_text())["mission"]["items"]
        holds_s += [item["params"][0] for item in items if item["command"] == 16]
    assert len(holds_s) >= 2 * sum(len(route.stops) for route in plan.routes)
    assert min(holds_s) >= 0.1


@pytest.mark.parametrize("version", ["1.15", "main"])
def test_the_braking_at_each_via_is_in_the_predicted_time(version):
    plan = plan_for({"a": (0, 300)}, zones=[circle(0, 150, 100)], hold_s=0)
    assert sum(stop.kind == "via" for stop in plan.routes[0].stops) >= 4
    bench = Bench({"px4_version": version}, laps=2).fly(plan)
    bench.reach(VehicleState.RETURNING)
    first_s, second_s = (visit.time_s for visit in bench.visits if visit.stop_id == "server")
    assert second_s - first_s == pytest.approx(plan.routes[0].cycle_s, rel=0.04)


@pytest.mark.parametrize("hold_s", [0, 0.05, 0.1, 0.3])
def test_a_restarted_bridge_knows_its_mission_whatever_the_holds(hold_s):
    bench = Bench().fly(plan := plan_for(zones=[WALL], hold_s=hold_s))
    bench.run(40)
    bench.restart_client()
    bench.load(plan)
    bench.run(20)
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 1)


@pytest.mark.parametrize("is_flying", [False, True])
def test_a_mission_that_an_older_version_has_left_on_the_vehicle_gets_its_holds(is_flying):
    plan, bench = in_order(SQUARE, hold_s=0), Bench()
    bench.station_upload(Px4Mission(plan, 100, SERVER, brakes_at_waypoints=False).items)
    bench.run(2)
    if is_flying:
        bench.station_command(mav.MAV_CMD_MISSION_START)
        bench.run(35)
    assert max(holds_aboard(bench)) == 0
    bench.restart_client()
    bench.client.offer(plan)
    bench.run(60)
    assert holds_aboard(bench) == pytest.approx([0.1] * 4)
    assert bench.status.state is (VehicleState.FLYING if is_flying else VehicleState.READY)
    assert (bench.uploads, bench.commands) == (1, [])


def test_the_laps_of_a_stored_plan_are_counted_by_its_true_times(tmp_path):
    plan = plan_for(zones=[WALL], endurance_s=600)
    stored = as_an_older_version_timed_it(plan, 0.8)
    laps = plan.cycles_per_battery(plan.routes[0])
    assert stored.cycles_per_battery(stored.routes[0]) > laps
    (path,) = write_plan(stored, tmp_path / "a.waypoints")
    (jump,) = (row.split("\t") for row in path.read_text().splitlines() if "\t177\t" in row)
    assert int(jump[5]) + 1 == laps == Bench().fly(stored).status.laps_left


def test_a_stored_plan_that_no_longer_fits_its_battery_is_refused_with_the_remedy():
    plan = plan_for(zones=[WALL], endurance_s=600)
    flight_s = plan.airborne_s(plan.routes[0])[0]
    plan = replace(plan, flight=replace(plan.flight, endurance_s=round(flight_s) - 15))
    bench = Bench()
    bench.client.offer(as_an_older_version_timed_it(plan, 0.8))
    bench.run(5)
    success, text = bench.ask(RequestKind.START)
    assert (success, bench.uploads) == (False, 0)
    assert f"takes {flight_s:.0f} s" in text and text.endswith("plan the site again")


@pytest.mark.parametrize("settings", [{}, {"endurance_s": 600}, {"range_m": 30}])
def test_the_planner_keeps_the_route_of_a_stored_plan_and_corrects_its_times(settings):
    plan = plan_for(zones=[WALL], algorithm="auto", **settings)
    stored = as_an_older_version_timed_it(plan, 0.9)
    again = plan_for(zones=[WALL], algorithm="auto", earlier=stored, **settings)
    assert [stop.id for stop in again.devices] == [stop.id for stop in plan.devices]
    assert again.routes[0].cycle_s == pytest.approx(plan.routes[0].cycle_s, rel=0.01)
