"""Whatever happens on the way, the flight ends before the battery, or the operator is told.

The vehicle's own battery failsafe only warns, as it does on a board by default.
"""

import logging
import math

import pytest

from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.findings import Verdict
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.commander import HOLD, MISSION
from support.sites import SQUARE, at, box, circle, clearance_m, in_order, plan_for
from support.watched import WatchedBench

PLAN = in_order(SQUARE)
ELSEWHERE = in_order({"a": (0, -200), "b": (-150, -200), "c": (-150, 0)})
LOOPS = {"n": (0, 300), "e": (350, 0), "s": (0, -320), "w": (-300, 30)}


def bench_with(*batteries, battery_s=360, version="1.15", **settings):
    bench = WatchedBench(sim={"battery_s": battery_s, "px4_version": version}, **settings)
    bench.vehicle.parameters.values["COM_LOW_BAT_ACT"] = 0
    bench.vehicle.batteries[:] = batteries or [Battery()]
    return bench


def lands_with_pct(bench):
    """Returns the charge at the touchdown, which must be at home."""
    bench.until(lambda: bench.vehicle.airframe.height_m > 5)
    bench.until(lambda: bench.vehicle.airframe.height_m == 0, 1000)
    assert abs(bench.place) < 3
    return bench.vehicle.commander.battery_pct


def kill_the_bridge(bench):
    bench.drop = lambda message: True


@pytest.mark.parametrize("version", ["1.14", "main"])
def test_a_vehicle_that_a_ground_station_pauses_and_continues_is_guarded_again(version):
    bench = bench_with(version=version).fly(PLAN)
    bench.run(30)
    bench.station_mode(HOLD)
    bench.reach(VehicleState.YIELDED)
    bench.station_mode(MISSION)
    bench.reach(VehicleState.FLYING)
    assert lands_with_pct(bench) > 14


def test_without_mission_ids_a_mission_is_read_again_when_it_is_handed_back():
    bench = bench_with(version="1.14").fly(PLAN)
    bench.station_mode(HOLD)
    bench.reach(VehicleState.YIELDED)
    bench.drop = lambda message: message.get_type() == "MISSION_COUNT"
    items = bench.sent_of("MISSION_ITEM_INT")
    bench.station_upload([Item.of(item)._replace(z=item.z and 40.0) for item in items])
    bench.run(2)
    bench.drop = lambda message: False
    bench.client.offer(ELSEWHERE)
    bench.station_mode(MISSION)
    bench.run(10)
    assert (bench.status.reason, bench.uploads) == ("someone else wrote a mission", 1)


@pytest.mark.parametrize(
    ("plan", "state"), [(None, VehicleState.CHECKING), (ELSEWHERE, VehicleState.YIELDED)]
)
def test_a_restarted_bridge_guards_a_mission_without_its_plan_and_keeps_its_route(plan, state):
    zones = (box(40, -40, 110, 60),)
    bench = bench_with().fly(plan_for(zones=zones))
    bench.run(30)
    bench.restart_client()
    bench.visits.clear()
    if plan:
        bench.client.offer(plan)
    bench.run(10)
    assert bench.status.state is state and "only its battery is guarded" in bench.status.reason
    assert lands_with_pct(bench) > 14
    assert bench.visits == []
    places = [at(place.real, place.imag) for place in bench.track[::10]]
    assert min(clearance_m(zones, place, place) for place in places) > 5


def test_a_start_puts_a_vehicle_whose_mission_does_not_match_onto_the_plan():
    bench = bench_with().fly(PLAN)
    bench.run(30)
    bench.restart_client()
    bench.client.offer(ELSEWHERE)
    bench.reach(VehicleState.YIELDED)
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    assert (bench.status.state, bench.status.plan_id) == (VehicleState.FLYING, ELSEWHERE.id)


@pytest.mark.parametrize(
    "batteries", [[Battery(124)], [Battery(0), Battery(1, 70)], [Battery(7, 70), Battery(0)]]
)
def test_the_worst_battery_counts_whatever_its_id(batteries):
    bench = bench_with(*batteries).fly(PLAN)
    worst = min(batteries, key=lambda battery: battery.fresh_pct)
    assert (bench.client.battery.id, bench.client.battery.level_pct) == (worst.id, worst.fresh_pct)
    assert lands_with_pct(bench) > 14


@pytest.mark.parametrize(("endurance_s", "verdict"), [(0, Verdict.FAIL), (300, Verdict.WARN)])
def test_a_battery_without_a_level_is_reported(endurance_s, verdict):
    bench = bench_with(Battery(is_measured=False)).fly(in_order(SQUARE, endurance_s=endurance_s))
    assert bench.status.battery.verdict is verdict
    assert "the vehicle reports no level" in bench.status.battery.text
    assert math.isnan(bench.client.battery.level_pct)


def test_a_vehicle_that_sends_no_battery_report_is_reported_after_a_while():
    bench = bench_with(laps=2)
    bench.drop = lambda message: message.get_type() == "BATTERY_STATUS"
    assert bench.fly(PLAN).status.battery.verdict is Verdict.PASS
    bench.until(lambda: bench.status.battery.verdict is Verdict.FAIL, limit_s=15)


def test_a_mission_that_is_not_ours_is_reported_as_unguarded():
    bench = bench_with().fly(PLAN)
    bench.station_upload([Item.of(item) for item in bench.sent_of("MISSION_ITEM_INT")][:-1])
    bench.reach(VehicleState.YIELDED)
    assert bench.status.battery.verdict is Verdict.FAIL


def test_a_flight_that_is_cut_short_goes_round_the_vehicles_fence():
    bench = bench_with(battery_s=900)
    bench.station_fence(zone := circle(120, 300, 90))
    bench.fly(plan := in_order({"a": (0, 600), "b": (900, 600)}))
    bench.until(lambda: bench.place.real > 240)
    bench.vehicle.batteries[0].fresh_pct = 20
    bench.track.clear()
    bench.until(lambda: bench.visited[-1] == "server")
    places = [at(place.real, place.imag) for place in bench.track[::10]]
    assert min(clearance_m([zone], place, place) for place in places) > 0
    assert (bench.visited, bench.status.plan_id) == (["a", "server"], plan.id)


def test_a_flight_whose_mission_cannot_be_replaced_skips_to_its_way_home_at_the_server():
    bench = bench_with().fly(PLAN)
    bench.drop = lambda message: message.get_type() == "MISSION_ITEM_INT"
    assert lands_with_pct(bench) > 14
    assert (bench.visited[-1], len(bench.commands)) == ("server", 1)


def test_a_flight_whose_mission_cannot_be_replaced_turns_home_in_mid_loop_when_the_time_is_up():
    bench = bench_with(battery_s=500).fly(in_order({"a": (0, 3000)}))
    bench.drop = lambda message: message.get_type() == "MISSION_ITEM_INT"
    assert lands_with_pct(bench) > 10


def test_a_plan_that_was_refused_earlier_does_not_count_as_a_failure_to_shorten(caplog):
    bench = bench_with(battery_s=130, max_items=10).fly(in_order({"a": (0, 60)}, altitude_m=10))
    too_many = {name: (50, 20 * k) for k, name in enumerate("abcdefgh")}
    bench.client.offer(in_order(too_many, altitude_m=10))
    with caplog.at_level(logging.INFO):
        assert lands_with_pct(bench) > 14
    assert "shortening it" in caplog.text and "skipping" not in caplog.text


def test_a_skip_to_the_way_home_waits_for_the_climb_of_a_resume():
    bench = bench_with(battery_s=800, home=at(0, -300)).fly(in_order(SQUARE, altitude_m=60))
    bench.until(lambda: bench.place.imag > 400)
    bench.drop = lambda message: message.get_type() == "MISSION_ITEM_INT"
    bench.station_mode(HOLD)
    bench.vehicle.commander._anchor_height_m = 5.0
    bench.vehicle.batteries[0].fresh_pct = 25
    bench.run(45)
    bench.station_mode(MISSION)
    start = bench.place
    bench.until(lambda: bench.vehicle.airframe.height_m > 57)
    assert abs(bench.place - start) < 3


def test_a_mission_without_its_plan_keeps_its_detour_home():
    zones = [box(-100, -200, 100, -150)]
    bench = bench_with(battery_s=500, home=at(0, -300)).fly(plan_for(zones=zones))
    bench.run(30)
    bench.restart_client()
    assert lands_with_pct(bench) > 14
    places = [at(place.real, place.imag) for place in bench.track[::10]]
    assert min(clearance_m(zones, place, place) for place in places) > 5


def test_the_reserve_covers_the_way_to_a_home_far_from_the_server_and_its_detour():
    bench = bench_with(battery_s=800, home=at(0, -1500))
    bench.fly(plan_for(zones=[box(-350, -800, 350, -700)]))
    assert lands_with_pct(bench) > 14
    assert bench.visited.count("server") > 1


def test_a_speed_cap_is_allowed_for():
    bench = bench_with(battery_s=500)
    bench.vehicle.parameters.values["MPC_XY_VEL_MAX"] = 5.0
    bench.fly(PLAN).run(100)
    kill_the_bridge(bench)
    assert lands_with_pct(bench) > 10


@pytest.mark.parametrize("level_pct", [12, 17])
def test_a_start_on_a_battery_that_would_serve_no_device_is_refused(level_pct):
    bench = bench_with(Battery(fresh_pct=level_pct))
    bench.load(PLAN)
    success, text = bench.ask(RequestKind.START)
    assert not success and f"battery: {level_pct}%" in text and "charge or swap" in text
    assert bench.commands == []


def test_the_drain_of_the_last_flight_tells_whether_the_next_would_serve_a_device():
    bench = bench_with().fly(PLAN)
    bench.until(lambda: not bench.armed)
    bench.reach(VehicleState.READY)
    for level_pct, is_started in ((35, False), (60, True)):
        bench.vehicle.batteries[0].fresh_pct = level_pct
        success, text = bench.ask(RequestKind.START)
        assert success is is_started, text


def test_a_flight_that_was_cut_short_stays_so_after_a_restart():
    plan = plan_for(LOOPS, algorithm="auto")
    bench = bench_with().fly(plan)
    bench.until(lambda: any("does not reach" in text for text in bench.status.warnings))
    held = bench.vehicle.navigator.mission_id
    bench.restart_client()
    bench.load(plan)
    bench.until(lambda: bench.status.state is VehicleState.RETURNING)
    assert bench.vehicle.navigator.mission_id == held


def test_after_a_restart_a_new_plan_adds_no_lap_to_a_shortened_mission():
    bench = bench_with(battery_s=900).fly(PLAN)
    bench.run(480)
    bench.restart_client()
    bench.load(in_order({**SQUARE, "c": (180, 0)}))
    assert bench.status.laps_left > 1
    kill_the_bridge(bench)
    assert lands_with_pct(bench) > 10


@pytest.mark.parametrize("held_by", ["us", "a ground station"])
def test_a_paused_vehicle_is_called_home_in_time(held_by):
    bench = bench_with().fly(PLAN)
    bench.run(45)
    bench.ask(RequestKind.PAUSE) if held_by == "us" else bench.station_mode(HOLD)
    bench.until(lambda: "must come home within a minute" in bench.status.battery.text)
    warned_s = bench.now_s
    bench.until(lambda: bench.status.battery.verdict is Verdict.FAIL)
    assert bench.now_s - warned_s > 45
    assert bench.ask(RequestKind.RETURN_HOME)[0]
    assert lands_with_pct(bench) > 13


def test_a_mission_of_100_laps_is_warned_of_until_it_has_been_shortened_to_the_drain():
    bench = bench_with(battery_s=600).fly(PLAN)
    assert "the mission of 100 laps outlasts any battery if the bridge dies" in str(
        bench.status.battery
    )
    bench.until(lambda: bench.status.laps_left < 10, limit_s=90)
    assert bench.status.battery.verdict is Verdict.PASS
    kill_the_bridge(bench)
    assert lands_with_pct(bench) > 10


def test_laps_that_an_early_estimate_has_cut_come_back_if_the_battery_lasts():
    bench = bench_with(battery_s=500).fly(PLAN)
    bench.until(lambda: bench.status.laps_left < 10)
    battery, commander = bench.vehicle.batteries[0], bench.vehicle.commander
    battery.fresh_pct -= 100 * commander.flown_s * (1 / 500 - 1 / 1200)
    bench.vehicle.parameters.values["SIM_BAT_DRAIN"] = 1200
    assert 14 < lands_with_pct(bench) < 35


def test_a_mission_is_not_written_again_for_a_lap_that_it_would_not_gain(monkeypatch):
    bench = bench_with(battery_s=500).fly(PLAN)
    bench.until(lambda: bench.status.laps_left < 10)
    bench.run(5)
    monkeypatch.setattr(BatteryBudget, "allows_another_lap", lambda *_: True)
    uploads = bench.uploads
    bench.run(20)
    bench.ask(RequestKind.PAUSE)
    assert bench.ask(RequestKind.START)[0]
    assert bench.uploads == uploads


def test_a_start_after_a_restart_flies_one_lap_until_the_drain_is_known_and_then_all_that_fit():
    bench = bench_with(battery_s=900).fly(PLAN)
    bench.until(lambda: bench.status.laps_left < 10 and bench.visited[-1:] == ["server"])
    bench.ask(RequestKind.PAUSE)
    bench.restart_client()
    bench.client.offer(in_order({**SQUARE, "c": (180, 0)}))
    bench.reach(VehicleState.YIELDED)
    assert bench.ask(RequestKind.START)[0]
    bench.run(20)
    assert bench.status.laps_left == 1
    assert 14 < lands_with_pct(bench) < 30


def test_a_start_in_the_air_from_another_mission_has_only_the_laps_that_fit():
    bench = bench_with(battery_s=600).fly(PLAN)
    bench.station_upload([Item.of(item) for item in bench.sent_of("MISSION_ITEM_INT")][:-1])
    bench.run(150)
    bench.station_mode(HOLD)
    bench.run(2)
    uploads = bench.uploads
    bench.client.request(RequestKind.START, lambda *reply: None, bench.now_s)
    bench.until(lambda: bench.uploads > uploads and bench.status.laps_left)
    assert bench.status.laps_left < 7


def test_the_guard_says_when_a_takeover_or_a_lost_link_stops_it():
    bench = bench_with(laps=2).fly(PLAN)
    bench.station_mode(HOLD)
    bench.reach(VehicleState.YIELDED)
    assert bench.status.battery.verdict is Verdict.WARN
    kill_the_bridge(bench)
    bench.reach(VehicleState.DISCONNECTED)
    assert bench.status.battery.verdict is Verdict.FAIL
