"""Whatever takes the vehicle off its mission is an error within 10 s, and is put right."""

import random
import re

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.mission.transfer import FENCE
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, MISSION, RETURN
from aoi_planner.sim.vehicle import STEP_S
from support.hill_bench import HillBench, planned
from support.sites import SERVER, SQUARE, at, circle, clearance_m, in_order, plan_for
from support.watched import WatchedBench

VERSIONS = ["1.14", "1.15", "main"]
FAR = {"a": (0, 1000), "b": (300, 1000)}


def told(bench, words, within_s=10):
    bench.until(lambda: bench.status.problem, within_s)
    assert words in bench.status.problem


def never_told(bench, seconds, each_step=lambda: None):
    for _ in range(round(seconds / STEP_S)):
        each_step()
        bench.step()
        assert not bench.status.problem


@pytest.mark.parametrize("version", VERSIONS)
def test_a_missed_waypoint_is_an_error_and_the_vehicle_is_turned_back(version):
    bench = WatchedBench({"px4_version": version}).fly(in_order(SQUARE))
    bench.vehicle.navigator.forced_misses = 1
    bench.until(lambda: bench.vehicle.navigator._drift)
    told(bench, "on its way to 'a', the vehicle has missed its waypoint")
    bench.until(lambda: bench.visited[-3:] == ["a", "b", "c"], 90)
    assert (bench.status.state, bench.status.problem) == (VehicleState.FLYING, "")
    assert (bench.uploads, len(bench.commands)) == (2, 1)


def test_each_later_miss_is_mended_too():
    bench = WatchedBench().fly(in_order(SQUARE))
    for count in range(1, 5):
        bench.vehicle.navigator.forced_misses = 1
        bench.until(lambda: len(bench.visits) >= 2 * count, 120)  # noqa: B023
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 5)


@pytest.mark.parametrize(
    ("push", "rise_m", "words"), [(0.3, 0, "off its path"), (0, -0.15, "below"), (0, 0.12, "above")]
)
def test_a_vehicle_that_is_pushed_off_its_leg_is_an_error(push, rise_m, words):
    bench = WatchedBench().fly(in_order(FAR, altitude_m=60))
    bench.until(lambda: bench.place.imag > 200)
    airframe = bench.vehicle.airframe
    while abs(bench.place.real) < 12 and abs(airframe.height_m - 60) < 6:
        airframe.place, airframe.height_m = airframe.place + push, airframe.height_m + 2 * rise_m
        bench.step()
    for _ in range(round(4 / STEP_S)):
        airframe.place, airframe.height_m = airframe.place + push, airframe.height_m + 2 * rise_m
        bench.step()
    assert words in bench.status.problem


def test_a_vehicle_that_cannot_go_on_is_sent_home_and_the_error_stays():
    bench = WatchedBench().fly(in_order(FAR))
    airframe = bench.vehicle.airframe

    def held_back(condition):
        airframe.place = complex(airframe.place.real, min(airframe.place.imag, 300))
        return condition

    bench.until(lambda: held_back(bench.place.imag >= 300))
    bench.until(lambda: held_back(bench.status.problem), 10)
    assert re.search("makes no progress, (699|700) m from its waypoint", bench.status.problem)
    bench.until(lambda: held_back(bench.status.state is VehicleState.RETURNING), 60)
    bench.until(lambda: not bench.armed)
    bench.run(30)
    assert abs(bench.place) < 2 and bench.status.problem.endswith("it was sent home")
    assert len(bench.commands) == 1
    assert bench.ask(RequestKind.START)[0] and not bench.status.problem


def test_uploads_that_bring_no_progress_stop():
    bench = WatchedBench().fly(in_order(FAR))
    bench.until(lambda: bench.place.imag > 300)
    bench.vehicle.airframe.step = lambda *_: None
    bench.vehicle.airframe.velocity = 0j
    bench.run(300)
    assert bench.uploads == 1 + 3 and "no mission has helped" in bench.status.problem


def test_a_takeoff_that_gets_nowhere_is_an_error():
    bench = WatchedBench().fly(in_order(FAR))
    bench.until(lambda: bench.vehicle.airframe.height_m > 20)
    bench.vehicle.airframe.step = lambda *_: None
    told(bench, "makes no progress")


def test_a_waypoint_of_the_way_home_is_watched_too():
    bench = WatchedBench(home=at(0, -300), laps=1).fly(in_order(SQUARE))
    bench.until(lambda: "server" in bench.visited)
    bench.vehicle.navigator.forced_misses = 1
    bench.until(lambda: bench.vehicle.navigator._drift)
    told(bench, "on its way to home, the vehicle has missed")
    bench.until(lambda: not bench.armed, 90)
    assert abs(bench.place) < 2


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("by_a_failsafe", [False, True])
def test_the_way_ahead_is_rewritten_when_control_comes_back_behind_a_hill(version, by_a_failsafe):
    bench = HillBench(sim={"px4_version": version}).fly(planned({"a": (0, 1100)}))
    commander = bench.vehicle.commander
    bench.until(lambda: bench.place.imag > 950)
    commander.trigger_failsafe() if by_a_failsafe else bench.station_mode(RETURN)
    bench.until(lambda: bench.place.imag < 200)
    commander.end_failsafe() if by_a_failsafe else bench.station_mode(MISSION)
    told(bench, "the way ahead is not safe: the leg from the vehicle to 'a'")
    bench.until(lambda: "a" in bench.visited)
    assert min(bench.heights_m) > 29


def test_over_terrain_a_mended_mission_leaves_its_first_waypoint_from_rest():
    bench = HillBench(260.0).fly(planned({"a": (0, 1100)}))
    bench.until(lambda: bench.place.imag > 100 and abs(bench.vehicle.airframe.velocity) > 8)
    bench.vehicle.home.set_by_hand(0j, -20.0)
    navigator = bench.vehicle.navigator
    bench.until(lambda: bench.uploads == 2 and not bench.status.problem.endswith("is due"))
    seq, place = navigator.seq, navigator.places[navigator.seq]
    assert navigator.items[seq].params[0] >= 10
    bench.until(lambda: navigator.seq != seq)
    assert abs(bench.vehicle.airframe.velocity) < 0.5 and abs(bench.place - place) < 1


def test_a_pause_and_a_continue_on_the_path_change_nothing():
    bench = HillBench(sim={"px4_version": "main"}).fly(planned())
    for _ in range(6):
        never_told(bench, 37)
        bench.station_mode(HOLD)
        bench.run(6)
        bench.station_mode(MISSION)
    assert bench.uploads == 1


def test_a_waypoint_that_a_ground_station_skips_does_not_lead_through_a_zone():
    zone = circle(0, 250, 60)
    bench = WatchedBench().fly(plan_for({"a": (0, 500)}, zones=[zone]))
    bench.until(lambda: bench.place.imag > 40)
    navigator = bench.vehicle.navigator
    navigator.go_to(next(k for k, place in enumerate(navigator.places) if abs(place - 500j) < 1))
    told(bench, "runs in the no-fly zone")
    bench.until(lambda: "a" in bench.visited)
    assert min(abs(place - 250j) for place in bench.track) > 69


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("home", [0j, 450 + 0j])
def test_the_heights_are_put_right_when_home_is_moved_down(version, home):
    bench = HillBench(sim={"px4_version": version}, laps=1).fly(plan := planned())
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 240.0
    bench.run(60)
    bench.vehicle.home.set_by_hand(home, -35.0)
    told(bench, "home has been moved 35 m down")
    bench.run(40)
    bench.restart_client()  # The new bridge finds the heights in the mission.
    bench.load(plan)
    bench.until(lambda: not bench.armed, 1200)
    assert min(bench.heights_m) > 26 and abs(bench.place - home) < 2
    assert set(bench.visited) > {stop.id for stop in plan.devices}


def test_a_home_whose_place_is_reported_late_does_not_end_the_patrol():
    bench = HillBench(260.0).fly(planned())
    bench.run(60)
    bench.drop = lambda message: message.get_type() == "HOME_POSITION"
    bench.vehicle.home.set_by_hand(450 + 0j, -35.0)
    bench.run(4)
    bench.drop = lambda message: False
    bench.run(30)
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 3)


def test_a_home_that_was_moved_while_no_bridge_ran_is_found_on_the_ground():
    bench = HillBench(250.0).fly(plan := planned())
    bench.run(60)
    bench.vehicle.home.set_by_hand(450 + 0j, -35.0)
    bench.restart_client()
    bench.client.offer(plan)
    bench.run(200)
    assert min(bench.heights_m) > 22 and min(bench.heights_m[-2000:]) > 29


def test_small_corrections_of_home_change_nothing():
    bench = HillBench(sim={"px4_version": "main"}).fly(planned())
    for _ in range(5):
        never_told(bench, 20)
        bench.vehicle.home.height_m -= 1.1
    assert bench.uploads == 1


def test_a_return_height_that_is_lowered_in_flight_brings_the_vehicle_home():
    bench = HillBench().fly(planned({"a": (0, 1100)}))
    bench.until(lambda: bench.place.imag > 900)
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 30.0
    told(bench, "set RTL_RETURN_ALT to", 12)
    bench.until(lambda: not bench.armed)
    bench.assert_within_the_band()
    assert abs(bench.place) < 2 and "a" not in bench.visited


def test_the_climb_on_the_spot_after_a_pause_on_a_slope_is_no_alarm():
    bench = HillBench().fly(planned({"top": (0, 600)}))
    bench.until(lambda: bench.vehicle.airframe.height_m > 85)
    bench.station_mode(HOLD)
    bench.run(8)
    bench.station_mode(MISSION)
    never_told(bench, 60)


def test_the_hold_before_a_way_home_of_one_leg_is_no_stall():
    bench = HillBench().fly(planned({"a": (0, 1100)}, acceleration_mps2=1.5))
    bench.until(lambda: bench.place.imag > 150)
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 30.0
    bench.vehicle.parameters._send_value("RTL_RETURN_ALT")
    bench.delays = lambda message: [0.1]  # The vehicle is past that waypoint, and has to come back.
    problems = set()
    bench.until(lambda: not bench.armed or problems.add(bench.status.problem))
    assert "sent home" in str(problems) and "no progress" not in str(problems)


def test_a_fence_across_the_route_brings_the_vehicle_home_round_it():
    bench = WatchedBench().fly(in_order(FAR))
    bench.vehicle.parameters.values["GF_ACTION"] = 4
    bench.until(lambda: bench.place.imag > 600)
    bench.station_fence(circle(0, 300, 50))
    told(bench, "runs in the no-fly zone 'fence item 0' of the vehicle")
    bench.until(lambda: not bench.armed)
    assert abs(bench.place) < 2 and not bench.vehicle.airframe.is_wrecked


def test_the_zones_of_a_plan_that_is_refused_still_count():
    bench, zone = WatchedBench(max_items=10).fly(in_order(FAR)), circle(0, 700, 50)
    bench.until(lambda: bench.place.imag > 200)
    more = {name: (500, 100 * k) for k, name in enumerate("cdefgh")}
    bench.client.offer(plan_for(FAR | more, zones=[zone]))
    bench.until(lambda: not bench.armed)
    assert "the way ahead is not safe" in bench.status.problem
    assert min(clearance_m([zone], *[at(it.real, it.imag)] * 2) for it in bench.track[::20]) > 0


def test_no_older_plan_is_started_that_crosses_a_zone_of_a_refused_one():
    bench = WatchedBench(max_items=10)
    bench.load(in_order(FAR))
    bench.client.offer(in_order(FAR, altitude_m=40.0))
    bench.run(5)
    more = {name: (500, 100 * k) for k, name in enumerate("cdefgh")}
    bench.client.offer(plan_for(FAR | more, zones=[circle(0, 700, 50)]))
    bench.run(5)
    success, text = bench.ask(RequestKind.START)
    assert not success and "came with the newest plan" in text and not bench.armed


def test_a_new_zone_round_home_does_not_keep_the_drone_in_the_air():
    bench = WatchedBench(home=at(100, -100)).fly(in_order(FAR))
    bench.until(lambda: bench.place.imag > 300)
    bench.client.offer(plan_for(FAR, zones=[circle(100, -100, 20)]))
    bench.until(lambda: not bench.armed, limit_s=200)
    assert "runs in the no-fly zone" in bench.status.problem and abs(bench.place) < 2


def test_without_mission_ids_another_mission_is_not_mended_as_if_it_were_ours():
    bench = WatchedBench(sim={"px4_version": "1.14"}).fly(in_order(FAR))
    bench.run(40)
    bench.drop = lambda message: message.get_type() == "MISSION_COUNT"
    bench.station_upload(Px4Mission(in_order({"x": (-900, 0)}), 1, SERVER).items, current=2)
    bench.drop = lambda message: False
    bench.run(30)
    assert (bench.status.state, bench.status.problem) == (VehicleState.YIELDED, "")
    assert bench.uploads == 1


def test_a_routine_reading_of_the_fence_gives_way_to_a_mend():
    """On this link, the fence of PX4 1.14 takes 20 s to read."""

    def readings():
        return [m for m in bench.sent_of("MISSION_REQUEST_LIST") if m.mission_type == FENCE]

    bench = WatchedBench({"px4_version": "1.14"})
    bench.station_fence(*(circle(-500, 20 * k, 5) for k in range(50)))
    bench.fly(in_order(FAR, altitude_m=60))
    bench.delays, before = lambda message: [0.2], len(readings())
    bench.until(lambda: len(readings()) > before)
    bench.vehicle.home.set_by_hand(0j, -25.0)
    told(bench, "home has been moved 25 m down")
    bench.until(lambda: "its mission is mended" in bench.status.problem, 10)
    assert not any("fence" in warning for warning in bench.status.warnings)
    bench.until(lambda: len(readings()) > before + 1, 30)


def test_nothing_is_written_while_a_pilot_has_the_vehicle():
    bench = WatchedBench().fly(in_order(FAR))
    bench.run(40)
    bench.station_mode(HOLD)
    bench.vehicle.home.set_by_hand(0j, -20.0)
    bench.run(40)
    assert bench.uploads == 1 and not bench.status.problem


@pytest.mark.parametrize("seed", range(2))
def test_gusts_and_a_head_wind_raise_no_alarm(seed):
    bench, noise = HillBench().fly(planned()), random.Random(seed)
    airframe = bench.vehicle.airframe

    def blow():
        if bench.rows and noise.random() < 0.01:
            airframe.velocity += complex(noise.uniform(-2, 2), noise.uniform(-2, 2))
            airframe.height_m += noise.uniform(-1.5, 1.5)
        if airframe.velocity.imag > 3:
            airframe.velocity *= 3 / airframe.velocity.imag

    never_told(bench, 500, blow)


def test_a_slow_and_lossy_link_raises_no_alarm():
    bench, noise = HillBench().fly(planned()), random.Random(1)
    bench.delays = lambda message: [] if noise.random() < 0.3 else [noise.uniform(0.6, 1.4)]
    never_told(bench, 600)


@pytest.mark.parametrize("plan", [in_order(SQUARE, hold_s=40), in_order({"a": (0, 1)})])
def test_a_long_hold_and_a_cycle_on_the_spot_raise_no_alarm(plan):
    never_told(WatchedBench().fly(plan), 200)


@pytest.mark.parametrize("pace", [0.1, 0.03])
def test_a_slow_simulation_is_called_that_and_flies(pace):
    bench, owed = WatchedBench(), [0.0]
    advance = bench.vehicle.advance

    def slowly(steps, now_s):
        steps, owed[0] = divmod(owed[0] + pace, 1)
        advance(int(steps), now_s)

    bench.vehicle.advance = slowly
    bench.fly(in_order(SQUARE))
    states = set()
    bench.until(lambda: states.add(bench.status.state) or bench.place.imag > 5, 30 / pace)
    assert states == {VehicleState.FLYING} and not bench.status.problem
    assert bench.status.slowness == pytest.approx(pace, abs=0.011)
    bench.drop = lambda message: True
    bench.until(lambda: bench.status.state is VehicleState.DISCONNECTED, 6 / pace)


def test_a_link_that_stalls_once_is_no_slow_simulation():
    bench = WatchedBench().fly(in_order(FAR))
    bench.delays = lambda message: [4.0]
    bench.until(lambda: bench.status.slowness < 1 or bench.place.imag > 50)
    assert bench.status.slowness == 1
