"""What is checked before an upload, and what happens when PX4 rejects a mission all the same."""

import pytest

from aoi_planner.flight.status import MissionState, RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD
from aoi_planner.sim.feasibility import OUTSIDE_FENCE
from support.bench import Bench
from support.sites import SQUARE, box, circle, in_order

FAR = {**SQUARE, "c": (900, 0)}


def unchecked(bench, *lost):
    bench.drop = lambda message: message.get_type() in ("PARAM_VALUE", *lost)
    return bench


@pytest.mark.parametrize(
    ("zone", "reason"),
    [
        (box(100, 150, 200, 250), "'b' runs in the no-fly zone 'fence item 0' of the vehicle"),
        (circle(150, 200, 20), "'b' runs in the no-fly zone"),
        (circle(75, 200, 20), "the leg from 'a' to 'b' runs in the no-fly zone"),
        (box(-50, -50, 100, 300, inclusion=True), "'b' runs outside the boundary"),
        (circle(0, 0, 220, inclusion=True), "'b' runs outside the boundary"),
    ],
)
@pytest.mark.parametrize("version", ["1.14", "1.15"])
def test_a_plan_that_breaks_the_vehicles_fence_is_not_uploaded_until_the_fence_goes(
    zone, reason, version
):
    bench = Bench(sim={"px4_version": version})
    bench.station_fence(zone)
    bench.client.offer(plan := in_order(SQUARE))
    bench.reach(VehicleState.IDLE)
    assert reason in bench.ask(RequestKind.START)[1]
    assert bench.uploads == 0
    bench.station_fence(box(-500, -500, 500, 500, inclusion=True), circle(75, 100, 30))
    bench.until(lambda: bench.status.plan_id == plan.id, limit_s=45)


@pytest.mark.parametrize(
    ("name", "value", "changed", "reason"),
    [
        ("GF_MAX_HOR_DIST", 400.0, {"offsets": FAR}, "'c' runs outside the boundary 'GF_MAX_H"),
        ("GF_MAX_VER_DIST", 50.0, {"offsets": SQUARE, "altitude_m": 60}, "fence at 50 m"),
    ],
)
def test_a_limit_that_is_set_in_flight_keeps_the_good_mission_flying(name, value, changed, reason):
    bench = Bench().fly(good := in_order(SQUARE))
    bench.vehicle.parameters.values[name] = value
    bench.run(25)
    bench.client.offer(in_order(**changed))
    bench.run(10)
    assert reason in bench.status.problem
    assert (bench.status.plan_id, bench.status.state, bench.uploads) == (
        good.id,
        VehicleState.FLYING,
        1,
    )


def test_the_way_to_a_new_route_goes_round_the_fence():
    bench = Bench()
    bench.station_fence(box(40, 40, 110, 160))
    bench.fly(in_order(SQUARE)).until(lambda: bench.place.imag > 100)
    bench.client.offer(plan := in_order({"c": (300, 90)}))
    while bench.status.plan_id != plan.id or bench.visited[-1:] != ["c"]:
        bench.step()
        assert bench.vehicle.fence.allows(bench.place)
        assert bench.now_s < 300


def test_a_speed_that_the_vehicle_cannot_fly_is_a_warning():
    bench = Bench().fly(in_order(SQUARE, speed_mps=15))
    assert bench.status.warnings == (
        "the MAI assumes 15 m/s, but the vehicle flies at most 12 m/s (MPC_XY_VEL_MAX): "
        "ages will be up to 25% higher",
    )
    bench.load(in_order(SQUARE, speed_mps=12))
    assert bench.status.warnings == ()


def test_a_battery_failsafe_that_only_warns_is_a_warning():
    bench = Bench()
    bench.vehicle.parameters.values["COM_LOW_BAT_ACT"] = 0
    assert "COM_LOW_BAT_ACT is 0" in bench.fly(in_order(SQUARE)).status.warnings[0]


def test_a_vehicle_that_tells_nothing_gets_its_mission_with_a_warning():
    bench = Bench()
    bench.drop = lambda m: m.get_type() == "PARAM_VALUE" or getattr(m, "mission_type", 0) == 1
    bench.load(in_order(SQUARE))
    assert bench.now_s < 7
    assert "fence is not checked" in bench.status.warnings[0]
    assert "has not told MPC_XY_VEL_MAX" in bench.status.warnings[1]


def test_a_mission_above_the_capacity_is_not_sent():
    bench = Bench(max_items=7)
    bench.client.offer(in_order(SQUARE))
    bench.run(10)
    assert "has 8 items, and most boards hold 7" in bench.status.problem
    assert bench.uploads == 0


def test_stored_running_and_rejected_are_told_apart():
    bench = unchecked(Bench(sim={"fence_radius_m": 400}))
    assert bench.status.mission is MissionState.NONE
    bench.load(in_order(SQUARE))
    assert bench.status.mission is MissionState.STORED
    bench.ask(RequestKind.START)
    assert bench.status.mission is MissionState.RUNNING
    bench.client.offer(in_order(FAR))
    bench.until(lambda: bench.status.mission is MissionState.REJECTED, limit_s=5)


@pytest.mark.parametrize("version", ["1.15", "main"])
@pytest.mark.parametrize("deaf_s", [0, 4])
def test_after_a_rejection_the_last_good_mission_goes_back_even_if_the_event_is_lost(
    version, deaf_s
):
    bench = unchecked(Bench(sim={"fence_radius_m": 400, "px4_version": version}))
    bench.fly(good := in_order(SQUARE)).until(lambda: bench.visits)
    unchecked(bench, "EVENT").client.offer(in_order(FAR))
    bench.run(deaf_s)
    unchecked(bench).run(10)
    assert "PX4 rejected the mission: a waypoint is outside the geofence" in bench.status.problem
    assert (bench.status.plan_id, bench.status.state) == (good.id, VehicleState.PAUSED)
    assert bench.vehicle.commander.mode == HOLD
    success, text = bench.ask(RequestKind.START)
    assert success
    assert text.endswith("not served: c")
    bench.until(lambda: "server" in bench.visited)


def test_the_cause_of_a_rejection_is_told_though_it_is_heard_after_the_hold():
    bench = unchecked(Bench(sim={"fence_radius_m": 400})).fly(good := in_order(SQUARE))
    bench.delays = lambda message: [0.5 if getattr(message, "id", 0) == OUTSIDE_FENCE else 0]
    bench.client.offer(in_order(FAR))
    bench.until(lambda: "PX4 finds it invalid" in bench.status.problem)
    bench.until(lambda: bench.status.plan_id == good.id)
    assert "PX4 rejected the mission: a waypoint is outside the geofence" in bench.status.problem


def test_a_backlog_of_messages_does_not_end_the_asking_for_a_lost_event():
    bench = unchecked(Bench(sim={"fence_radius_m": 400}), "EVENT").fly(in_order(SQUARE))
    bench.delays = lambda message: [0] * (9 if "EVENT_SEQUENCE" in message.get_type() else 1)
    bench.client.offer(in_order(FAR))
    bench.reach(VehicleState.YIELDED)
    bench.run(4)
    unchecked(bench).run(10)
    assert bench.status.state is VehicleState.PAUSED


def test_a_rejection_that_is_never_heard_leaves_it_holding_for_the_operator():
    bench = unchecked(Bench(sim={"fence_radius_m": 400}), "EVENT").fly(good := in_order(SQUARE))
    bench.client.offer(in_order(FAR))
    bench.reach(VehicleState.YIELDED)
    bench.run(30)
    assert bench.ask(RequestKind.START) == (False, "the vehicle answered MAV_RESULT_DENIED")
    bench.client.offer(good)
    assert bench.ask(RequestKind.START)[0]


def test_a_start_with_a_mission_that_px4_rejects_gives_px4s_reason():
    bench = Bench()
    bench.vehicle.parameters.values["MIS_TKO_LAND_REQ"] = 2
    bench.client.offer(in_order(SQUARE))
    bench.run(10)
    reason = "PX4 rejected the mission: a landing item is required (MIS_TKO_LAND_REQ)"
    assert bench.ask(RequestKind.START) == (False, reason)
    assert bench.commands == []


def test_px4s_text_is_passed_on_where_a_ground_station_makes_it_speak():
    bench = Bench()
    bench.vehicle.commander.refuses_arming = True
    bench.load(in_order(SQUARE))
    replies = []
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    while not replies:
        bench.station(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, 8, 0, 0, 4, 3))
        bench.step()
    assert replies[0][1].startswith("the vehicle answered MAV_RESULT_DENIED: Arming denied")
