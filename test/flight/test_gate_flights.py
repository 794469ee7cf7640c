"""Every mission passes the gate on its way to the vehicle, and a refusal leaves the old one."""

from dataclasses import replace

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD, MISSION
from support.hill_bench import HillBench, planned
from support.sites import SQUARE, at, circle, in_order, plan_for
from support.watched import WatchedBench

NEAR = {"a": (-400, 0), "b": (-400, 200)}
BEHIND = {"behind": (0, 1000), "west": (-600, 900), "east": (600, 900)}


def test_a_plan_that_needs_a_higher_return_waits_until_that_is_set():
    bench = HillBench(30.0).fly(near := planned(NEAR))
    bench.run(40)
    bench.client.offer(far := planned(NEAR | {"b": (0, 1000)}, near))
    bench.run(10)
    assert "set RTL_RETURN_ALT to 170 or more (it is 30); not served: b" in bench.status.problem
    assert (bench.status.plan_id, bench.uploads) == (near.id, 1)
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 170.0
    bench.until(lambda: bench.status.plan_id == far.id, 15)


@pytest.mark.parametrize("request_kind", [RequestKind.CHECK, RequestKind.UPLOAD])
def test_a_plan_whose_vias_were_deleted_is_refused_by_its_leg(request_kind):
    plan, bench = planned({"behind": (0, 1000)}), HillBench()
    stops = tuple(stop for stop in plan.route.stops if stop.kind != "via")
    bench.client.offer(replace(plan, routes=(replace(plan.route, stops=stops),)))
    bench.run(3)
    success, text = bench.ask(request_kind)
    assert not success and "the leg from the takeoff to 'behind' runs 1" in text
    assert bench.uploads == 0


def test_a_later_sortie_that_breaches_the_fence_is_refused_with_the_first():
    bench = WatchedBench()
    bench.station_fence(circle(0, -400, 20))
    bench.client.offer(plan_for({"a": (0, 500), "b": (0, -500), "c": (500, 0)}, endurance_s=200))
    bench.run(5)
    assert "to 'b' runs in the no-fly zone" in bench.status.problem and bench.uploads == 0


def test_a_full_battery_is_enough_from_3_cm_beside_the_server():
    roomy = planned(BEHIND, endurance_s=2000, max_loops=1)
    plan = planned(BEHIND, endurance_s=roomy.airborne_s(roomy.route)[0] + 1, max_loops=1)
    bench = HillBench(home=at(0.03, 0))
    bench.load(plan)
    assert len(bench.vehicle.navigator.items) == len(plan.route.stops) + 4


def test_a_mission_that_cannot_be_shortened_is_left_alone_with_an_error():
    bench = HillBench(sim={"battery_s": 520}).fly(planned(BEHIND, max_loops=1))
    bench.run(40)
    bench.restart_client()
    bench.until(lambda: "cannot be shortened" in str(bench.status.battery), 300)
    assert "no shorter way is known" in bench.status.problem
    bench.until(lambda: not bench.armed, 500)
    assert bench.uploads <= 2 and abs(bench.place) < 2 and bench.flights_s[0] < 520
    bench.assert_within_the_band()


def test_a_restarted_bridge_starts_a_plan_whose_devices_have_all_moved():
    bench = HillBench().fly(planned({"a": (0, 1000), "b": (600, 900)}))
    bench.run(40)
    bench.restart_client()
    moved = planned({"a": (30, 1000), "b": (630, 900)})
    bench.client.offer(replace(moved, start_up_heights=True))
    bench.reach(VehicleState.YIELDED)
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    assert bench.status.plan_id == moved.id


def test_a_vehicle_that_a_pilot_has_left_in_its_fence_gets_a_way_out():
    bench = WatchedBench()
    bench.vehicle.parameters.values["GF_ACTION"] = 1
    bench.station_fence(circle(-100, 100, 40))
    bench.fly(in_order(SQUARE)).run(30)
    bench.station_mode(HOLD)
    bench.run(5)
    bench.carry_to(-110, 100)
    bench.client.offer(in_order(SQUARE | {"a": (0, 250)}))
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    bench.until(lambda: "a" in bench.visited, 60)
    assert bench.vehicle.commander.mode == MISSION


@pytest.mark.parametrize("delay_s", [0.0, 0.4, 0.8, 1.2, 1.6, 2.0, 2.4])
def test_a_start_as_the_vehicle_disarms_does_not_arm_it_unchecked(delay_s):
    bench = WatchedBench().fly(in_order(SQUARE))
    bench.run(25)
    assert bench.ask(RequestKind.RETURN_HOME)[0]
    bench.delays = lambda message: [0.25]
    bench.until(lambda: bench.vehicle.airframe.is_landed)
    bench.vehicle.batteries[0].fresh_pct = 10
    bench.vehicle.parameters.values["COM_LOW_BAT_ACT"] = 0
    bench.run(1.6 + delay_s)
    bench.ask(RequestKind.START)
    bench.run(5)
    assert len(bench.flights_s) == 1


def test_a_resume_that_finds_the_vehicle_disarmed_does_not_leave_mission_mode_set():
    bench = WatchedBench().fly(in_order(SQUARE))
    assert bench.ask(RequestKind.PAUSE)[0]

    def disarm_first(message):
        if getattr(message, "command", None) == mav.MAV_CMD_DO_SET_MODE:
            bench.vehicle.commander.armed = False

    bench.drop = disarm_first
    assert not bench.ask(RequestKind.START)[0]
    bench.run(10)
    assert bench.vehicle.commander.mode == HOLD


@pytest.mark.parametrize(
    ("seq", "is_armed", "away_m", "uploads"),
    [
        (0, False, 2.5, 0),
        (0, False, 3.5, 1),
        (2, False, 0, 1),
        (3, True, 790, 0),
        (3, True, 810, 1),
    ],
)
def test_a_start_writes_the_mission_again_unless_it_can_go_on_as_it_is(
    seq, is_armed, away_m, uploads
):
    bench = WatchedBench()
    bench.load(plan := in_order(SQUARE))
    if is_armed:
        bench.fly(plan).until(lambda: bench.vehicle.navigator.seq == seq)
        assert bench.ask(RequestKind.PAUSE)[0]
    bench.vehicle.navigator.go_to(seq)
    bench.carry_to(away_m, 0)
    bench.run(10)
    before = bench.uploads
    assert bench.ask(RequestKind.START)[0] and bench.uploads - before == uploads
