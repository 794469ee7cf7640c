"""The simulated vehicle against PX4's handling of batteries, home, returns, fences and heights."""

import pytest

from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.mavlink.dialect import mav
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.commander import HOLD, MISSION, RETURN
from support.bench import Bench
from support.sites import SERVER, at, box, circle, in_order

FAR = {"a": (0, 1000)}


def quiet(**sim):
    bench = Bench(sim=sim)
    bench.drop = lambda message: True  # Our client stays out of these tests.
    return bench


def items(altitude_m=30.0):
    return Px4Mission(in_order(FAR, altitude_m=altitude_m), 1, SERVER).items


def start(bench):
    bench.station_upload(items())
    bench.run(1)
    return bench.station_command(mav.MAV_CMD_MISSION_START, 0)


def test_each_battery_is_reported_and_the_worst_sets_off_the_failsafe():
    bench = quiet(battery_s=100)
    bench.vehicle.batteries[:] = [Battery(0), Battery(124, 20), Battery(2, is_measured=False)]
    start(bench)
    levels = {m.id: m.battery_remaining for m in bench.heard if m.get_type() == "BATTERY_STATUS"}
    assert levels == {0: 100, 124: 20, 2: -1}
    bench.until(lambda: bench.vehicle.commander.failsafe, limit_s=14)


@pytest.mark.parametrize(
    ("version", "mode", "home"), [("1.15", MISSION, 400), ("main", HOLD, 400), ("main", MISSION, 0)]
)
def test_home_follows_a_carried_vehicle_except_on_main_in_mission_mode(version, mode, home):
    bench = quiet(px4_version=version)
    bench.station_mode(mode)
    bench.vehicle.airframe.place = 400 + 0j
    start(bench)
    assert bench.vehicle.commander.home == home


def test_a_home_that_was_set_by_hand_stays():
    bench = quiet()
    bench.station_command(mav.MAV_CMD_DO_SET_HOME, 1)
    bench.vehicle.airframe.place = 400 + 0j
    start(bench)
    assert bench.vehicle.commander.home == 0


@pytest.mark.parametrize(
    ("rtl_type", "north_m", "lands_at"), [(0, 50, 0), (0, 200, 250j), (1, 50, 250j), (2, 200, 0)]
)
def test_a_return_lands_where_its_type_and_the_rally_points_say(rtl_type, north_m, lands_at):
    bench = quiet()
    bench.vehicle.parameters.values["RTL_TYPE"] = rtl_type
    bench.station_rally_points(at(0, 250))
    start(bench)
    bench.until(lambda: bench.place.imag > north_m)
    bench.station_mode(RETURN)
    bench.until(lambda: not bench.vehicle.commander.armed)
    assert abs(bench.place - lands_at) < 2


@pytest.mark.parametrize("circle_is_first", [False, True])
def test_a_circle_before_a_polygon_corrupts_the_fence(circle_is_first):
    bench, shapes = quiet(), [items_of([box(100, 0, 200, 100)]), items_of([circle(-100, 0, 20)])]
    shapes = shapes[::-1] if circle_is_first else shapes
    bench.station_upload([*shapes[0], *shapes[1]], None, mav.MAV_MISSION_TYPE_FENCE)
    assert bench.vehicle.fence.allows(150 + 50j) is circle_is_first


def test_a_shape_that_home_violates_is_acknowledged_and_dropped():
    bench = quiet()
    answers = bench.station_fence(circle(0, 0, 50), circle(200, 0, 50))
    assert answers[0].type == mav.MAV_MISSION_ACCEPTED
    assert (bench.vehicle.fence.allows(0j), bench.vehicle.fence.allows(200 + 0j)) == (True, False)


@pytest.mark.parametrize(("count", "code"), [(64, None), (65, mav.MAV_MISSION_NO_SPACE)])
def test_the_fence_holds_64_items(count, code):
    message = mav.MAVLink_mission_count_message(1, 1, count, mav.MAV_MISSION_TYPE_FENCE)
    assert getattr(quiet().station(message)[0], "type", None) == code


def test_a_start_whose_arming_is_refused_leaves_mission_mode_set():
    bench = quiet()
    bench.vehicle.commander.refuses_arming = True
    assert start(bench) != mav.MAV_RESULT_ACCEPTED
    assert (bench.vehicle.commander.armed, bench.vehicle.commander.mode) == (False, MISSION)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_resume_climbs_first_unless_a_new_mission_cancels_the_climb(is_replaced):
    bench = quiet()
    start(bench)
    bench.until(lambda: bench.place.imag > 50)
    bench.station_mode(HOLD)
    bench.station_upload(items(100.0), current=2)
    bench.run(10)
    bench.station_mode(MISSION)
    bench.run(2)
    if is_replaced:
        bench.station_upload(items(100.5), current=2)
    bench.until(lambda: bench.place.imag > 200)
    assert bench.vehicle.airframe.height_m == pytest.approx(42 if is_replaced else 100, abs=3)


def test_a_failsafe_that_ends_by_itself_gives_the_mission_back():
    bench = quiet()
    start(bench)
    commander = bench.vehicle.commander
    commander.trigger_failsafe()
    bench.run(3)
    commander.end_failsafe()
    assert (commander.mode, commander.failsafe) == (MISSION, False)
