"""The preflight check, on request and before a start."""

from dataclasses import replace

import pytest

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.client import Client
from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import FENCE
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.battery import Battery
from aoi_planner.sim.commander import HOLD, MISSION
from support.bench import Bench
from support.sites import SQUARE, at, box, circle, in_order

PLAN = in_order(SQUARE)


def fit(plan=PLAN, **options):
    """Returns a vehicle about which there is nothing to warn of."""
    bench = Bench(**{"laps": 3, **options})
    bench.vehicle.parameters.values["GF_MAX_HOR_DIST"] = 5000.0
    bench.reach(VehicleState.IDLE)
    bench.client.offer(plan)
    return bench


def complaints(bench):
    """Returns the lines that do not pass. The check must fail just if one of them does."""
    success, text = bench.ask(RequestKind.CHECK)
    assert success is ("FAIL" not in text)
    return [line for line in text.splitlines() if not line.startswith("PASS")]


def expect(bench, beginning, remedy):
    """The check has this one complaint, and a start is refused just if that is a failure."""
    [line] = complaints(bench)
    assert line.startswith(beginning) and remedy in line
    success, _ = bench.ask(RequestKind.START)
    assert success is beginning.startswith("WARN")
    assert success or bench.commands == []


@pytest.mark.parametrize("version", ["1.14", "1.15", "main"])
def test_a_fit_vehicle_passes_every_line(version):
    assert complaints(fit(sim={"px4_version": version})) == []


@pytest.mark.parametrize(
    ("name", "value", "verdict", "remedy"),
    [
        ("COM_LOW_BAT_ACT", 0, "WARN", "set 3"),
        ("BAT_CRIT_THR", 0.15, "WARN", "set less than 0.15"),
        ("MPC_XY_VEL_MAX", 8.0, "WARN", "set at least 10"),
        ("GF_ACTION", 1, "WARN", "set 2 or 3"),
        ("NAV_DLL_ACT", 2, "WARN", "set 0"),
        ("COM_RCL_EXCEPT", 1, "WARN", "set 3"),
        ("MIS_DIST_1WP", 500.0, "WARN", "set 900 or more"),
        ("MIS_TKO_LAND_REQ", 3, "FAIL", "set 0"),
        ("RTL_TYPE", 2, "FAIL", "set 0"),
        ("RTL_TYPE", 5, "FAIL", "set 0"),
    ],
)
def test_a_parameter_is_named_with_its_value_and_the_one_to_set(name, value, verdict, remedy):
    bench = fit()
    bench.reach(VehicleState.READY)
    bench.vehicle.parameters.values[name] = value
    expect(bench, f"{verdict} {name}: {value:g}, ", remedy)


def test_a_return_must_stay_below_the_fence_and_in_a_fleet_below_other_layers():
    bench = fit(in_order(SQUARE, altitude_m=20))
    bench.vehicle.parameters.values["GF_MAX_VER_DIST"] = 25.0
    expect(bench, "WARN RTL_RETURN_ALT: 30", "set less than 25")
    plan = in_order(SQUARE, altitude_m=20)
    route = replace(plan.routes[0], keep_out=(circle(-25, -25, 5),))
    expect(fit(replace(plan, routes=(route,))), "WARN RTL_RETURN_ALT: 30", "set 20 or less")


@pytest.mark.parametrize(
    ("rtl_type", "home_m", "point", "verdict"),
    [
        (0, 0, (150, 157), "WARN"),
        (1, 0, (150, 157), "FAIL"),
        (0, -25, (0, 5), "FAIL"),
        (0, -400, (0, 5), "WARN"),
    ],
)
def test_a_rally_point_fails_if_the_closing_return_would_land_there(
    rtl_type, home_m, point, verdict
):
    bench = fit(home=at(0, home_m), laps=1)
    bench.vehicle.parameters.values["RTL_TYPE"] = rtl_type
    bench.station_rally_points(at(*point))
    assert complaints(bench)[-1].startswith(f"{verdict} rally points")
    assert bench.ask(RequestKind.START)[0] is (verdict == "WARN")
    bench.until(lambda: not bench.vehicle.commander.armed)
    assert abs(bench.place) < 3


def test_a_vehicle_that_was_carried_away_from_its_home_is_refused_until_the_remedy():
    bench = fit(sim={"px4_version": "main"})
    bench.station_mode(MISSION)
    bench.vehicle.airframe.place = -400j
    expect(bench, "FAIL home: it is 400 m from the vehicle", "switch to Hold mode")
    bench.station_mode(HOLD)
    bench.step()
    assert bench.ask(RequestKind.START)[0]


@pytest.mark.parametrize(("height_m", "verdict"), [(25, "FAIL"), (-6, "FAIL"), (3, "WARN")])
def test_a_height_on_the_ground_is_refused(height_m, verdict):
    bench = fit()
    bench.vehicle.home.set_by_hand(0j, -height_m)
    expect(bench, f"{verdict} home", f"a height of {height_m:.1f} m on the ground")


def test_a_home_far_from_the_server_is_a_warning():
    expect(fit(home=at(0, -300)), "WARN home: it is 300 m from the server", "start at the server")


def test_a_vehicle_without_a_position_fails():
    bench = fit()
    bench.drop = lambda message: message.get_type() == "HOME_POSITION"
    bench.restart_client()
    bench.reach(VehicleState.IDLE)
    assert complaints(bench)[0].startswith("FAIL home: the vehicle has no position")


@pytest.mark.parametrize(
    ("battery", "beginning"),
    [(Battery(3, 15), "FAIL battery: 15% (battery 3)"), (Battery(3, 45), "WARN battery: 45%")],
)
def test_the_worst_battery_is_judged(battery, beginning):
    bench = fit()
    bench.vehicle.batteries.append(battery)
    expect(bench, beginning, "charge or swap")


def test_too_many_laps_for_any_battery_are_a_warning():
    expect(fit(laps=100), "WARN laps", "set an endurance")


def test_a_mission_beyond_the_capacity_fails():
    expect(fit(max_items=7), "FAIL capacity: the mission has 8 items", "raise `max_items`")


def test_a_fence_that_the_route_breaches_fails_also_if_it_came_after_the_upload():
    bench = fit()
    bench.reach(VehicleState.READY)
    bench.vehicle.parameters.values["GF_ACTION"] = 3
    bench.station_fence(circle(75, 200, 20))
    bench.run(2)
    expect(bench, "FAIL fence: the leg from 'a' to 'b'", "change the fence")


def test_a_fence_that_home_violates_fails():
    bench = fit(home=at(0, -25))
    bench.reach(VehicleState.READY)
    bench.vehicle.parameters.values["GF_ACTION"] = 3
    bench.station_fence(circle(0, -30, 10))
    bench.run(2)
    expect(bench, "FAIL fence: home is in the no-fly zone", "upload the fence again")


def test_a_fence_with_a_circle_first_is_a_warning():
    bench = fit()
    items = [*items_of([circle(-200, 0, 20)]), *items_of([box(-300, 100, -250, 150)])]
    bench.station_upload(items, None, FENCE)
    bench.run(2)
    expect(bench, "WARN fence: a circle comes before a polygon", "put the polygons first")


def test_what_the_vehicle_does_not_tell_is_a_warning_and_does_not_stop_a_start():
    bench = fit()
    bench.drop = lambda m: m.get_type() == "PARAM_VALUE" or getattr(m, "mission_type", 0) == 2
    lines = complaints(bench)
    assert "WARN RTL_TYPE: the vehicle has not told it" in lines
    assert any(line.startswith("WARN rally points: they could not be read") for line in lines)
    assert bench.ask(RequestKind.START)[0]


def test_a_check_does_not_disturb_a_start_and_ends_with_the_link():
    bench, replies = fit(), []
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    assert complaints(bench) == []
    bench.until(lambda: replies)
    assert replies == [(True, "flying the patrol")]
    bench.drop = lambda message: True
    assert bench.ask(RequestKind.CHECK) == (False, "the link was lost")


def test_a_client_that_only_reads_writes_nothing_even_to_a_flight_that_is_too_long():
    bench = Bench(sim={"battery_s": 200}).fly(PLAN)
    bench.station_command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_HOME_POSITION, -1)
    bench.client = Client(bench._from_client, bench.settings, AUTOPILOTS, print, read_only=True)
    bench.client.offer(in_order({**SQUARE, "c": (180, 0)}))
    bench.sent.clear()
    bench.run(5)
    assert "PASS home" in bench.ask(RequestKind.CHECK)[1]
    bench.run(100)
    assert {m.command for m in bench.sent_of("COMMAND_LONG")} == {mav.MAV_CMD_REQUEST_MESSAGE}
    assert bench.uploads == 0


@pytest.mark.parametrize("cut_s", [1, 4])
def test_a_start_is_not_judged_by_reports_from_before_a_cut_of_the_link(cut_s):
    bench = fit()
    bench.reach(VehicleState.READY)
    bench.vehicle.batteries[0].fresh_pct, until_s = 12, bench.now_s + cut_s
    bench.drop = lambda message: bench.now_s < until_s
    assert not bench.ask(RequestKind.START)[0]


def test_a_start_does_not_go_by_what_an_earlier_check_has_read():
    bench = fit()
    bench.reach(VehicleState.READY)
    bench.drop = lambda message: getattr(message, "param_id", "") == "GF_ACTION"
    bench.client.request(RequestKind.CHECK, lambda *reply: None, bench.now_s)
    bench.run(1)
    bench.vehicle.parameters.values["RTL_TYPE"] = 2
    assert not bench.ask(RequestKind.START)[0]
