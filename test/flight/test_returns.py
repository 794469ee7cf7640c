"""A return clears the ground and the zones, and no flight ends with a climb."""

import re

import pytest

from aoi_planner.cli.summary import summary
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, MISSION, RETURN
from support.hill_bench import HillBench, planned
from support.sites import SERVER, SQUARE, at, circle, in_order, plan_for
from support.watched import WatchedBench

ZONE = circle(0, 250, 70)
BY_MISSION = True, "returning home by a way that clears the ground and the zones"


def behind_the_zone(action=2, **settings):
    bench = WatchedBench(**settings)
    bench.vehicle.parameters.values["GF_ACTION"] = action
    bench.fly(plan_for({"a": (0, 600)}, zones=[ZONE])).until(lambda: bench.place.imag > 480)
    return bench


def lands_at_home(bench):
    states = set()
    bench.until(lambda: not bench.armed or states.add(bench.status.state))
    bench.run(3)
    is_ours = states == {VehicleState.RETURNING} and bench.status.state is VehicleState.READY
    return is_ours and abs(bench.place) < 2 and not bench.vehicle.airframe.is_wrecked


def without_uploads(bench):
    bench.drop = lambda message: message.get_type() == "MISSION_ITEM_INT"
    return bench


def check(bench, subject):
    (line,) = (it for it in bench.ask(RequestKind.CHECK)[1].splitlines() if f" {subject}:" in it)
    return line


def test_on_open_level_ground_the_return_is_the_autopilots_own():
    bench = WatchedBench().fly(plan_for(SQUARE, zones=[circle(-300, 0, 50)]))
    bench.run(40)
    assert bench.ask(RequestKind.RETURN_HOME) == (True, "returning home")
    assert (bench.vehicle.commander.mode, bench.uploads) == (RETURN, 1) and lands_at_home(bench)


@pytest.mark.parametrize("version", ["1.14", "1.15", "main"])
@pytest.mark.parametrize("before", ["flying", "paused", "taken over", "another mission"])
def test_a_return_goes_round_a_fence_that_would_stop_the_motors(version, before):
    bench = behind_the_zone(4, sim={"px4_version": version}, upload_fence=True)
    if before == "paused":
        assert bench.ask(RequestKind.PAUSE)[0]
    elif before != "flying":
        bench.station_mode(HOLD)
    if before == "another mission":
        bench.station_upload(Px4Mission(in_order({"x": (200, 600)}), 1, SERVER).items)
    bench.run(5)
    assert bench.ask(RequestKind.RETURN_HOME) == BY_MISSION
    assert lands_at_home(bench) and min(abs(place - 250j) for place in bench.track) > 79
    assert mav.MAV_CMD_NAV_RETURN_TO_LAUNCH not in bench.commands


def test_a_return_over_terrain_keeps_the_band_and_delivers():
    bench = HillBench().fly(planned({"a": (0, 1000), "b": (300, 1000)}))
    bench.until(lambda: bench.visits)
    assert bench.ask(RequestKind.RETURN_HOME) == BY_MISSION
    assert lands_at_home(bench) and bench.visited[1:] == ["server"]
    bench.assert_within_the_band()


def test_a_new_plan_does_not_end_the_return_and_a_start_does():
    bench = HillBench().fly(plan := planned({"a": (0, 800)}))
    bench.until(lambda: bench.place.imag > 600)
    assert bench.ask(RequestKind.RETURN_HOME)[0]
    bench.client.offer(plan := planned({"a": (50, 800)}, plan))
    bench.run(10)
    assert (bench.status.state, bench.uploads) == (VehicleState.RETURNING, 2)
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    bench.until(lambda: "a" in bench.visited)
    assert (bench.status.plan_id, bench.status.state) == (plan.id, VehicleState.FLYING)
    assert bench.status.laps_left > 90
    bench.assert_within_the_band()


def test_a_start_resumes_the_rest_of_a_sortie():
    offsets = {"a": (0, 600), "b": (100, 600), "c": (0, -900)}
    bench = WatchedBench().fly(plan_for(offsets, zones=[ZONE], endurance_s=300))
    if bench.vehicle.navigator.places[2].imag < 0:
        bench.until(lambda: not bench.armed)
        bench.fly(bench.client._plans.newest)
    bench.until(lambda: bench.place.imag > 450)
    assert bench.ask(RequestKind.RETURN_HOME) == BY_MISSION
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: not bench.armed)
    assert {"a", "b"} < set(bench.visited)


def test_a_start_during_a_ground_stations_return_over_terrain_resumes():
    bench = HillBench().fly(planned({"a": (0, 800)}))
    bench.until(lambda: bench.place.imag > 600)
    bench.station_mode(RETURN)
    bench.run(20)
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    bench.until(lambda: "a" in bench.visited)
    assert min(bench.heights_m) > 29


def test_if_no_upload_gets_through_the_return_is_straight_and_says_so():
    bench = without_uploads(behind_the_zone())
    success, text = bench.ask(RequestKind.RETURN_HOME)
    assert success and text.startswith("returning home in a straight line, although the straight")
    assert bench.vehicle.commander.mode == RETURN


def test_it_does_not_fall_back_on_a_return_that_would_stop_the_motors():
    bench = behind_the_zone(4, upload_fence=True)
    assert bench.ask(RequestKind.PAUSE)[0]
    success, text = without_uploads(bench).ask(RequestKind.RETURN_HOME)
    assert not success and "the motors would stop (GF_ACTION is 4)" in text
    assert bench.vehicle.commander.mode == HOLD


def test_it_does_not_fall_back_on_a_return_into_the_ground():
    bench = HillBench().fly(planned({"a": (0, 1100)}, hold_s=200))
    bench.until(lambda: bench.place.imag > 1095)
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 30.0
    without_uploads(bench).run(11)
    success, text = bench.ask(RequestKind.RETURN_HOME)
    assert not success and "under the ground" in text
    assert bench.vehicle.commander.mode == MISSION


def test_a_pilot_who_acts_during_the_upload_is_not_overruled():
    bench, replies = without_uploads(behind_the_zone()), []
    bench.client.request(RequestKind.RETURN_HOME, lambda *reply: replies.append(reply), bench.now_s)
    bench.run(2)
    bench.station_mode(HOLD)
    bench.run(60)
    assert replies == [(False, "someone else has the vehicle in Hold mode")]
    assert bench.vehicle.commander.mode == HOLD


@pytest.mark.parametrize(("home_m", "radius_m"), [(15, 2), (0, 2), (0, 25), (200, 25)])
def test_the_closing_return_never_climbs(home_m, radius_m):
    bench = WatchedBench({"return_altitude_m": 330}, at(home_m, 0), laps=1)
    bench.fly(in_order(SQUARE, acceptance_radius_m=radius_m))
    bench.until(lambda: bench.vehicle.airframe.height_m > 31 or not bench.armed)
    assert not bench.armed and abs(bench.place) < 2


def test_a_return_height_that_is_raised_in_flight_gets_its_waypoint_over_home():
    bench = WatchedBench(home=at(15, 0), laps=1).fly(in_order(SQUARE))
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 330.0
    bench.until(lambda: bench.vehicle.airframe.height_m > 31 or not bench.armed)
    assert not bench.armed and bench.visited == ["a", "b", "c", "server"]


def test_the_summary_and_the_check_say_that_no_return_is_under_the_ceiling():
    bench = HillBench(190.0)
    bench.load(plan := planned({"behind": (0, 1000)}))
    words = "gets (189|190) m above the ground, over the ceiling of 120 m"
    assert re.search(words, " ".join(summary(plan).split()))
    assert re.match(f"WARN a failsafe's return: it {words}", check(bench, "a failsafe's return"))


@pytest.mark.parametrize(("zone", "crosses"), [(ZONE, True), (circle(-200, 250, 70), False)])
def test_the_summary_and_the_check_say_that_a_return_would_cross_a_zone(zone, crosses):
    bench = WatchedBench()
    bench.load(plan := plan_for({"a": (0, 600)}, zones=[zone]))
    words = "from some points runs in the no-fly zone 'circle'"
    assert (words in " ".join(summary(plan).split())) is crosses
    assert (words in check(bench, "a failsafe's return")) is crosses


@pytest.mark.parametrize(
    ("name", "value", "verdict", "words"),
    [
        ("GF_ACTION", 2, "WARN", "hover until its battery is low, and a failsafe's straight"),
        ("GF_ACTION", 3, "PASS", "sets off a straight return"),
        ("GF_ACTION", 4, "WARN", "stops the motors, and a failsafe's straight return"),
        ("GF_ACTION", 5, "WARN", "lands the vehicle where it is"),
        ("NAV_RCL_ACT", 2, "PASS", "sets off a straight return"),
        ("NAV_RCL_ACT", 5, "WARN", "stops the motors: set 2"),
        ("NAV_DLL_ACT", 3, "WARN", "lands the vehicle where it is"),
        ("COM_FLTT_LOW_ACT", 3, "PASS", "returns straight"),
        ("COM_FLT_TIME_MAX", 300, "WARN", "after 300 s, and nothing overrides that"),
        ("COM_FLT_TIME_MAX", 900, "PASS", "each flight is over before that"),
        ("RTL_CONE_ANG", 0, "WARN", "set 45"),
    ],
)
def test_the_check_judges_each_failsafe(name, value, verdict, words):
    bench = WatchedBench(upload_fence=True)
    bench.vehicle.parameters.values[name] = value
    bench.load(plan_for({"a": (0, 600)}, zones=[ZONE], endurance_s=600))
    line = check(bench, name)
    assert line.startswith(verdict) and words in line
