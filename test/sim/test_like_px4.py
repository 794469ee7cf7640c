"""The simulated vehicle against what was measured on PX4 1.15."""

from dataclasses import replace

import pytest

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.route import Route
from aoi_planner.model.stop import Stop
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, MISSION, RETURN
from support.bench import Bench, over_the_wire
from support.sites import SERVER, at, measured_laps, plan_for

PX4 = Address(1, 1)


@pytest.fixture
def bench():
    quiet = Bench()
    quiet.drop = lambda message: True  # Our client stays out of these tests.
    return quiet


@pytest.fixture
def items():
    return list(Px4Mission(plan_for(), 3, SERVER).items)


def start(bench, items):
    bench.station_upload(items)
    bench.run(1)
    assert bench.station_command(mav.MAV_CMD_MISSION_START, 0) == mav.MAV_RESULT_ACCEPTED


def count(number):
    return mav.MAVLink_mission_count_message(1, 1, number)


def test_a_missing_item_is_asked_for_again_until_it_gives_up_without_an_ack(bench):
    bench.station(count(3))
    bench.run(10)
    kinds = [message.get_type() for message in bench.heard]
    assert 17 <= kinds.count("MISSION_REQUEST") <= 21
    assert "MISSION_ACK" not in kinds


def test_a_second_count_keeps_the_first_and_later_gets_an_error(bench, items):
    bench.station(count(2))
    assert bench.station(count(5))[0].seq == 0
    bench.station(items[0].message(PX4, 0, True))
    assert bench.station(count(5))[0].type == mav.MAV_MISSION_ERROR
    assert bench.station(items[1].message(PX4, 1, False))[0].type == mav.MAV_MISSION_ACCEPTED
    assert len(bench.vehicle.navigator.items) == 2


@pytest.mark.parametrize(("bad", "code"), [(Item(10, 16), 2), (Item(6, 177), 3), (Item(2, 16), 3)])
def test_a_refused_item_is_followed_by_a_false_accepted(bench, items, bad, code):
    assert bench.station_upload([items[0], bad])[0].type == code
    assert bench.station(items[0].message(PX4, 0, True))[0].type == mav.MAV_MISSION_ACCEPTED
    assert bench.vehicle.navigator.items == []


def test_a_start_straight_after_the_upload_is_denied(bench, items):
    bench.station_upload(items)
    assert bench.station_command(mav.MAV_CMD_MISSION_START, 0) == mav.MAV_RESULT_DENIED


def test_an_identical_upload_does_nothing_and_a_changed_one_follows_its_flag(bench, items):
    bench.station_upload(items)
    bench.station_upload(items, current=3)
    assert bench.vehicle.navigator.seq == 0
    bench.station_upload(items[:-1], current=3)
    bench.station_upload(items, current=None)
    assert bench.vehicle.navigator.seq == 3


def test_a_jump_repeats_is_never_current_and_a_spent_one_ends_in_hold(bench, items):
    start(bench, items[:-1])
    bench.until(lambda: bench.vehicle.commander.mode == HOLD)
    reached = [m.seq for m in bench.heard if m.get_type() == "MISSION_ITEM_REACHED"]
    arrivals = [
        seq for seq, before in zip(reached, [None, *reached], strict=False) if seq != before
    ]
    assert [seq for seq in arrivals if seq >= 2] == [2, 3, 4, 5] * 3
    assert reached.count(3) == 3 * 11
    assert 6 not in {m.seq for m in bench.heard if m.get_type() == "MISSION_CURRENT"}


def test_made_current_from_outside_a_jump_hovers_in_mission_mode(bench, items):
    start(bench, items)
    bench.run(30)
    bench.station(mav.MAVLink_mission_set_current_message(1, 1, 6))
    bench.run(15)
    assert abs(bench.vehicle.airframe.velocity) < 0.1
    assert bench.vehicle.commander.mode == MISSION


def test_an_infeasible_mission_is_accepted_then_holds_and_a_good_one_does_not_resume(bench, items):
    start(bench, items)
    bench.run(30)
    assert bench.station_upload([items[2], *items])[0].type == mav.MAV_MISSION_ACCEPTED
    assert bench.events() == [33440290, 20167372]
    bench.station_upload(items, current=3)
    bench.run(5)
    assert bench.vehicle.commander.mode == HOLD


def test_a_first_item_more_than_900_m_away_is_rejected(bench):
    bench.station_upload(Px4Mission(plan_for(), 3, at(950, 0)).items)
    assert bench.events() == [28452820]


def test_on_main_a_far_first_item_is_not_rejected():
    bench = Bench(sim={"px4_version": "main"})
    bench.station_upload(Px4Mission(plan_for(), 3, at(950, 0)).items)
    assert bench.events() == []


@pytest.mark.parametrize(("version", "told", "mixed"), [("1.15", 255, True), ("main", 7, False)])
def test_only_main_keeps_a_second_client_out_of_a_transfer(items, version, told, mixed):
    bench = Bench(sim={"px4_version": version})
    bench.station(count(2))
    bench.station(items[0].message(PX4, 0, True))
    bench.vehicle.receive(over_the_wire(count(5), (7, 7)), bench.now_s)
    assert (bench.heard[-1].type, bench.heard[-1].target_system) == (mav.MAV_MISSION_ERROR, told)
    bench.vehicle.receive(over_the_wire(items[3].message(PX4, 1, False), (7, 7)), bench.now_s)
    assert bool(bench.vehicle.navigator.items) == mixed


def test_a_download_that_is_not_closed_blocks_uploads_for_five_seconds(bench):
    bench.station(mav.MAVLink_mission_request_list_message(1, 1))
    bench.run(4)
    assert bench.station(count(2))[0].type == mav.MAV_MISSION_ERROR
    bench.run(1.2)
    assert bench.station(count(2))[0].seq == 0


def test_a_lost_ground_station_gives_hold_then_return_and_a_mode_command_overrides_it(bench, items):
    bench.vehicle.parameters.values["NAV_DLL_ACT"] = 2
    start(bench, items)
    commander = bench.vehicle.commander
    bench.run(12)
    assert (commander.mode, commander.failsafe) == (HOLD, True)
    bench.run(4)
    assert commander.mode == RETURN
    bench.station_command(mav.MAV_CMD_DO_SET_MODE, 1, *MISSION)
    assert (commander.mode, commander.failsafe) == (MISSION, False)


@pytest.mark.parametrize("lap", list(measured_laps()))
def test_it_flies_the_laps_measured_on_px4(lap):
    settings = lap["settings"]
    bench = Bench(sim={"top_speed_mps": settings["speed_mps"]})
    bench.drop = lambda message: True  # Our client would give each waypoint a hold.
    stops = [
        Stop("device" if number else "server", str(number), at(*point), 0, settings["hold_s"])
        for number, point in enumerate(lap["points"])
    ]
    plan = replace(plan_for(**settings), routes=(Route("uav1", 0, tuple(stops)),))
    bench.station_upload(Px4Mission(plan, 9, SERVER, brakes_at_waypoints=False).items)
    bench.run(1)
    bench.station_command(mav.MAV_CMD_MISSION_START)
    navigator, times_s = bench.vehicle.navigator, []
    for seq in (4, 3, 4):
        bench.until(lambda seq=seq: navigator.seq == seq)
        times_s.append(bench.now_s)
    flown_s = times_s[-1] - times_s[0]
    short_legs = lap["lap_s"] < 60  # They are 20 to 35 m long.
    assert flown_s == pytest.approx(lap["lap_s"], rel=0.07 if short_legs else 0.03)
