"""The drone climbs before it travels, and nothing takes it lower than the operator asked."""

from dataclasses import replace

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD, MISSION, POSITION
from support.sites import circle, in_order
from support.watched import WatchedBench

SITE, MOVED = {"a": (0, 600), "b": (200, 600)}, {"a": (0, 600), "b": (250, 600)}
TURNED = {"b": (-600, 0), "a": (-600, 200)}


def height_m(bench):
    return bench.vehicle.airframe.height_m


def travel_below(bench, altitude_m):
    """Returns how far the vehicle goes until it is within 2 m of this altitude."""
    start = bench.place
    bench.until(lambda: height_m(bench) > altitude_m - 2)
    return abs(bench.place - start)


def under_way(altitude_m=30, **options):
    bench = WatchedBench(**options).fly(in_order(SITE, altitude_m=altitude_m))
    bench.until(lambda: bench.place.imag > 100)
    return bench


def started_anew(site, altitude_m=30):
    return replace(in_order(site, altitude_m=altitude_m), start_up_heights=True)


def in_a_fleet(plan):
    return replace(plan, routes=(replace(plan.routes[0], keep_out=(circle(-25, -25, 5),)),))


@pytest.mark.parametrize("site", [SITE, TURNED])
def test_a_higher_altitude_is_climbed_to_before_the_vehicle_goes_on(site):
    bench = under_way()
    bench.load(in_order(site, altitude_m=100))
    assert travel_below(bench, 100) < 60


@pytest.mark.parametrize("version", ["1.14", "main"])
@pytest.mark.parametrize("site", [MOVED, TURNED])
def test_a_replan_does_not_cancel_the_climb_of_a_resume(site, version):
    bench = under_way(60, sim={"px4_version": version})
    bench.station_mode(POSITION)
    bench.vehicle.commander._anchor_height_m = 17.0
    bench.until(lambda: height_m(bench) < 18)
    bench.station_mode(MISSION)
    bench.load(in_order(site, altitude_m=60))
    assert travel_below(bench, 60) < 10


def test_an_upload_that_began_in_a_pause_and_ends_after_a_resume_climbs_first_too():
    bench = under_way()
    bench.ask(RequestKind.PAUSE)
    bench.run(6)
    bench.delays = lambda message: [0.1]
    bench.client.offer(plan := in_order(SITE, altitude_m=70))
    bench.until(lambda: bench.uploads == 2)
    bench.station_mode(MISSION)
    bench.until(lambda: bench.status.plan_id == plan.id)
    assert travel_below(bench, 70) < 10


@pytest.mark.parametrize(("at_m", "altitude_m"), [(92, 100), (98.5, 140)])
def test_a_replan_late_in_the_first_climb_does_not_cut_it_short(at_m, altitude_m):
    bench = WatchedBench().fly(in_order(SITE, altitude_m=100))
    bench.delays = lambda message: [0.1]
    bench.until(lambda: height_m(bench) > at_m - 1.5)
    bench.load(in_order(TURNED, altitude_m=altitude_m))
    bench.until(lambda: height_m(bench) > altitude_m - 2)
    assert abs(bench.place) < 10


@pytest.mark.parametrize("bridge_restarts", [False, True])
def test_a_planner_that_starts_anew_changes_the_route_but_not_the_height(bridge_restarts):
    bench = under_way(70)
    if bridge_restarts:
        bench.restart_client()
    bench.client.offer(started_anew(MOVED))
    bench.until(lambda: abs(bench.place - (250 + 600j)) < 3)
    assert height_m(bench) == pytest.approx(70, abs=1)
    assert any("the drone keeps 70 m" in text for text in bench.status.warnings)
    bench.client.offer(replace(started_anew(MOVED), start_up_heights=False))
    bench.until(lambda: height_m(bench) < 31)
    assert bench.status.warnings == ()


def test_a_height_that_was_asked_for_during_a_takeover_outlives_the_planner():
    bench = under_way()
    bench.station_mode(HOLD)
    bench.reach(VehicleState.YIELDED)
    bench.client.offer(in_order(SITE, altitude_m=70))
    bench.client.offer(started_anew(SITE))
    bench.station_mode(MISSION)
    bench.until(lambda: height_m(bench) > 69, limit_s=60)


def test_the_next_flight_has_the_height_that_the_planner_started_with():
    bench = under_way(50)
    bench.client.offer(plan := started_anew(SITE))
    bench.ask(RequestKind.RETURN_HOME)
    bench.reach(VehicleState.READY)
    assert bench.ask(RequestKind.START)[0]
    bench.run(5)
    assert (bench.status.plan_id, bench.vehicle.navigator.items[0].z) == (plan.id, 30)


@pytest.mark.parametrize("layer_m", [30, 50])
def test_a_fleets_drone_keeps_its_layer_and_its_mission_until_it_has_landed(layer_m):
    bench = WatchedBench().fly(flown := in_a_fleet(in_order(SITE, altitude_m=40)))
    bench.client.offer(plan := in_a_fleet(started_anew(MOVED, layer_m)))
    bench.run(40)
    assert "it keeps its layer at 40 m" in bench.status.problem
    assert (bench.status.plan_id, bench.uploads) == (flown.id, 1)
    bench.ask(RequestKind.RETURN_HOME)
    bench.until(lambda: bench.status.plan_id == plan.id)
    assert not bench.armed


def test_a_fleets_drone_takes_a_new_route_in_its_own_layer_from_a_planner_that_starts_anew():
    bench = WatchedBench().fly(in_a_fleet(in_order(SITE, altitude_m=40)))
    bench.client.offer(plan := in_a_fleet(started_anew(MOVED, 40)))
    bench.until(lambda: bench.status.plan_id == plan.id, limit_s=5)


def test_a_plan_that_the_fence_refuses_is_not_replaced_by_an_older_and_lower_one():
    bench = under_way()
    bench.load(in_order(MOVED, altitude_m=50))
    bench.run(3)
    bench.station_fence(circle(240, 585, 12))
    bench.run(3)
    bench.vehicle.parameters.values["SIM_BAT_DRAIN"] = 900
    bench.until(lambda: bench.status.laps_left < 10)
    bench.run(10)
    assert bench.vehicle.navigator.items[0].z == 50
