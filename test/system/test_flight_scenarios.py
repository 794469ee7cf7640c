"""Flights over real sockets: on the simulated vehicle, and on PX4 if AOI_PX4_DIR names one."""

from itertools import pairwise

import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import FENCE
from aoi_planner.mavlink.transport.framing import Framer, message_id
from aoi_planner.model.join import Join
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from support.sites import SERVER, SQUARE, box, circle, clearance_m, in_order, plan_for
from support.watched import measured_mai_s

LAP = ["a", "b", "c", "server"]
MOVED = {**SQUARE, "c": (180, 0)}


def low(site, **settings):
    return in_order(site, altitude_m=10, **settings)


def losing(*kinds):
    return lambda datagram: any(message_id(frame) in kinds for frame in Framer().frames(datagram))


def test_a_patrol_gives_the_predicted_ages_and_ends_at_home(field):
    field.fly(plan := low(SQUARE), laps=3)
    field.reach(VehicleState.READY)
    assert field.visited == LAP * 3
    assert field.states == [VehicleState.FLYING, VehicleState.RETURNING, VehicleState.READY]
    assert abs(field.place) < 3
    measured_s = measured_mai_s(field.visits, SQUARE)
    print(f"MAI: predicted {plan.mai_s:.1f} s, measured {measured_s:.1f} s")
    assert measured_s == pytest.approx(plan.mai_s, rel=0.05)


def test_a_swap_does_not_slow_the_vehicle_and_a_new_speed_takes_effect(field):
    site = {**SQUARE, "a": (0, 1500), "b": (150, 1500)}
    field.fly(low(site))
    field.until(lambda: field.place.imag > 60)
    field.load(low({**site, "c": (180, 0)}))
    assert field.speed_mps() > 9.5
    field.load(low(site, speed_mps=6))
    field.run(10)
    assert field.speed_mps() == pytest.approx(6, abs=0.3)
    assert field.states == [VehicleState.FLYING]


@pytest.mark.parametrize("change", [{"c": (180, -2000)}, {"z": (100, -2000)}])
def test_a_waypoint_that_is_passed_during_a_slow_upload_is_not_flown_back_to(field, change):
    site = {"a": (0, 100), "b": (300, 100), "c": (300, -2000)}
    field.fly(low(site))
    field.until(lambda: field.place.real > 200)
    field.relay.delay_s = 1 / field.speedup
    field.load(low(site | change))
    assert field.visited == ["a", "b"]
    northmost_m = field.place.imag
    while field.place.imag > -400:
        field.step()
        assert field.place.imag < northmost_m + 5
        northmost_m = min(northmost_m, field.place.imag)
    assert (field.visited, field.states) == (["a", "b"], [VehicleState.FLYING])


def test_a_swap_and_a_resume_work_more_than_900_m_from_the_first_item(field):
    site = {"a": (0, 2300), "b": (100, 2300)}
    field.fly(low(site, speed_mps=12))
    field.until(lambda: field.place.imag > 1000)
    field.load(low({**site, "b": (150, 2300)}, speed_mps=12))
    field.until(lambda: field.place.imag > 2050)
    assert field.ask(RequestKind.PAUSE) == (True, "holding")
    field.run(10)
    assert field.ask(RequestKind.START)[0]
    field.until(lambda: field.visits)
    assert (field.visited, field.status.problem) == (["a"], "")


def test_a_lead_in_is_flown_once_and_a_restarted_bridge_uploads_nothing(field):
    field.fly(plan := low(SQUARE), laps=2)
    field.until(lambda: field.place.imag > 20)
    _, b, c, _ = plan.routes[0].flown
    mission = Px4Mission(plan, 2, SERVER, Join(1, (c, b, c)))
    field.station_upload(mission.items, mission.first_seq)
    field.connect(plan, laps=3)
    field.reach(VehicleState.READY)
    assert field.visited == ["c", "b", "c", *LAP[1:], *LAP]
    assert field.states[-3:] == [VehicleState.FLYING, VehicleState.RETURNING, VehicleState.READY]
    assert (field.uploads, abs(field.place) < 3) == (0, True)


def test_a_restarted_bridge_takes_a_newer_plan_without_going_back_or_adding_laps(field):
    field.fly(low(SQUARE), laps=2)
    field.until(lambda: len(field.visits) == 4)
    field.connect(low(MOVED), laps=2)
    field.reach(VehicleState.RETURNING)
    assert field.visited == LAP * 2


def test_a_restarted_autopilot_keeps_its_mission(field):
    field.connect(plan := low(SQUARE))
    field.await_readiness()
    field.uploads = 0
    field.restart_autopilot()
    field.await_readiness()
    assert field.ask(RequestKind.START)[0]
    field.until(lambda: field.visits)
    assert (field.visited, field.status.plan_id) == (["a"], plan.id)
    assert field.uploads == 0


def test_the_fence_and_the_speed_cap_are_checked_before_an_upload(field):
    field.fly(good := low(SQUARE, speed_mps=15))
    assert "at most 12 m/s" in field.status.warnings[0]
    field.station_upload(items_of([circle(400, 0, 50)]), kind=FENCE)
    field.run(3)
    field.offer(low({**SQUARE, "c": (400, 0)}))
    field.until(lambda: "to 'c' runs in the no-fly zone" in field.status.problem)
    field.until(lambda: field.visited == ["a", "b", "server"])  # The third has moved away.
    assert (field.status.plan_id, field.states, field.uploads) == (
        good.id,
        [VehicleState.FLYING],
        0,
    )


@pytest.mark.parametrize("event_is_lost", [False, True])
def test_after_a_rejection_the_good_mission_goes_back(field, event_is_lost):
    field.fly(good := low(SQUARE))
    field.until(lambda: field.visits)
    field.relay.drops = losing(mav.MAVLINK_MSG_ID_PARAM_VALUE, *[410] * event_is_lost)
    field.station_set("GF_MAX_HOR_DIST", 400.0)
    field.run(3)
    field.offer(low({**SQUARE, "c": (900, 0)}))
    field.until(lambda: field.status.state is not VehicleState.FLYING)
    field.relay.drops = losing()
    field.until(lambda: field.status.problem and field.status.plan_id == good.id)
    assert "outside the geofence" in field.status.problem
    field.reach(VehicleState.PAUSED)
    assert field.ask(RequestKind.START)[0]
    field.until(lambda: field.visited[-1] == "server")
    assert field.visited[-3:] == ["a", "b", "server"]
    assert "given up for this lap, having moved away: c" in field.status.warnings


def test_it_yields_to_a_change_of_mode_and_to_another_mission(field):
    field.fly(low(SQUARE))
    theirs = Px4Mission(low({"x": (-300, 0), "y": (-300, 100)}), 5, SERVER)
    for take_over in (
        lambda: field.station_upload(theirs.items, 2),
        lambda: field.station_command(mav.MAV_CMD_DO_SET_MODE, 1, 4, 3),
    ):
        field.run(15)
        take_over()
        field.reach(VehicleState.YIELDED)
        uploads = field.uploads
        field.offer(plan := low({**SQUARE, "c": (160 + uploads, 0)}))
        field.run(30)
        assert (field.status.state, field.uploads) == (VehicleState.YIELDED, uploads)
        assert field.ask(RequestKind.START)[0]
        assert field.status.plan_id == plan.id


def test_it_yields_to_a_failsafe(field):
    field.fly(low(SQUARE))
    field.station_send(mav.MAVLink_heartbeat_message(mav.MAV_TYPE_GCS, 8, 0, 0, 4, 3))
    field.station_set("NAV_DLL_ACT", 2)
    field.reach(VehicleState.YIELDED)
    assert field.status.reason.startswith("a failsafe")
    field.offer(low(MOVED))
    field.until(lambda: field.fix.height_m < 0.5 and abs(field.place) < 3)
    assert (field.status.state, field.uploads) == (VehicleState.YIELDED, 0)


def test_lost_reports_and_a_link_cut_lose_no_visit_and_a_skipped_waypoint_gives_none(field):
    field.fly(low(SQUARE))
    field.relay.drops = losing(mav.MAVLINK_MSG_ID_MISSION_ITEM_REACHED)
    field.until(lambda: field.place.real > 30)
    field.station_send(mav.MAVLink_mission_set_current_message(1, 1, 4))
    field.until(lambda: len(field.visits) == 3)
    field.relay.loss = 1.0
    field.reach(VehicleState.DISCONNECTED)
    field.relay.loss = 0.0
    field.until(lambda: len(field.visits) >= 7)
    assert field.visited[:7] == ["a", "c", "server", *LAP]


def test_zones_and_battery_swaps_give_the_predicted_ages(field):
    site = {"a": (0, 260), "b": (120, 260), "c": (60, -300)}
    zones = box(-60, 90, 140, 130), circle(30, -150, 35)
    settings = {"algorithm": "auto", "endurance_s": 170, "swap_time_s": 40, "altitude_m": 15}
    plan = plan_for(site, zones=zones, holds_s={"b": 6}, **settings)
    assert len(plan.routes[0].sorties) == 2
    field.fly(plan, upload_fence=True)
    flights_s = []
    for number in range(4):
        began_s = field.fix.time_s
        field.until(lambda: field.status.state not in (VehicleState.FLYING, VehicleState.RETURNING))
        flights_s.append(field.fix.time_s - began_s)
        if number < 3:
            field.run(40)
            assert field.ask(RequestKind.START) == (True, "flying the patrol")
    measured_s = measured_mai_s(field.visits, site)
    least_m = min(clearance_m(zones, *leg) for leg in pairwise(field.track))
    print(f"MAI: predicted {plan.mai_s:.1f} s, measured {measured_s:.1f} s")
    print(f"Flights: planned {plan.airborne_s(plan.routes[0])}, flown {flights_s}")
    print(f"Least distance from a zone: {least_m:.1f} m")
    assert measured_s == pytest.approx(plan.mai_s, rel=0.05)
    assert max(flights_s) <= 170
    assert least_m > 7
