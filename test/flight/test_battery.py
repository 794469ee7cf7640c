import math
from dataclasses import replace

import pytest

from aoi_planner.flight import battery_gauge
from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.gate.gate import leeway_s
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.stop import via
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.modes import decode_mode
from support.reports import battery_status, heartbeat, position, telemetry_of
from support.sites import SERVER, at, in_order

CLIMB_S, DESCENT_S = 4 + 30 / 1.5, 8 + 10 + 30 / 1.0  # To and from 30 m.
TAKEOFF, TO_THE_DEVICE, TO_THE_SERVER = 0, 2, 3
ARMED_S = 500


def out_and_back(north_m):
    return in_order({"a": (0, north_m)}, flight_model="constant-speed", speed_mps=10, hold_s=0)


LOOP_OF_60_S, LOOP_OF_100_S, LOOP_OF_4000_S = map(out_and_back, (300, 500, 20_000))


def lasting(endurance_s, plan=LOOP_OF_100_S):
    return replace(plan, flight=replace(plan.flight, endurance_s=endurance_s))


@pytest.fixture(autouse=True)
def settled_at_once(monkeypatch):
    """Here, a time remaining counts from its first report. `test_battery_gauge.py` has the wait."""
    monkeypatch.setattr(battery_gauge, "_SURELY_SETTLED_S", -1.0)


class Flight:
    """A budget for a vehicle that has just armed over the server. Times count from the arming."""

    def __init__(self, reserve_pct=15):
        self.telemetry = telemetry_of(position(0), position(ARMED_S), heartbeat())
        self.budget = BatteryBudget(self.telemetry, reserve_pct)
        self.say(heartbeat("Mission", armed=True))
        self.move(0)

    def say(self, message):
        self.telemetry.receive(message, 0.0)
        self.budget.receive(message)

    def move(self, time_s, north_m=0, height_m=30):
        self.say(position(ARMED_S + time_s, 0, north_m, height_m))

    def report(self, level_pct, remaining_s=0, battery=0):
        self.say(battery_status(level_pct, remaining_s, battery))

    def report_cruise(self, cruise_s):
        """Report a battery that is down to the reserve after this long and a descent."""
        self.report(30, round(2 * (cruise_s + DESCENT_S)))

    def drain(self, levels_pct, remaining_s=0):
        for time_s, level_pct in levels_pct.items():
            self.move(time_s)
            self.report(level_pct, remaining_s)

    def must_cut_short(self, plan=LOOP_OF_100_S, laps=5, seq=TO_THE_DEVICE):
        mission = Px4Mission(plan, laps, SERVER)
        progress = Progress(mission, seq, self.telemetry, RecentTrack(), lambda *_: None, 13.0)
        return self.budget.must_cut_short(progress)

    def estimate_s(self):
        """The time until the reserve, which shows on a loop that no battery lasts."""
        self.must_cut_short(LOOP_OF_4000_S)
        return self.budget.allowance_s(LOOP_OF_4000_S) + DESCENT_S


@pytest.fixture
def flight():
    return Flight()


def falling(start_s, end_s, start_pct):
    """Return levels that fall by 1% every 10 s."""
    return {t: start_pct - (t - start_s) // 10 for t in range(start_s, end_s + 1, 10)}


@pytest.mark.parametrize(
    ("height_m", "climb_s"), [(0, CLIMB_S), (15, CLIMB_S / 2), (30, 0), (60, 0)]
)
def test_the_allowance_is_the_endurance_less_the_time_flown_the_climb_left_and_the_descent(
    flight, height_m, climb_s
):
    flight.move(100, height_m=height_m)
    assert flight.budget.allowance_s(lasting(600)) == pytest.approx(500 - climb_s - DESCENT_S)


def test_without_a_position_the_whole_climb_is_allowed_for(flight):
    flight.telemetry.forget_position()
    assert flight.budget.allowance_s(lasting(600)) == 600 - CLIMB_S - DESCENT_S


def test_time_on_the_ground_uses_up_no_endurance(flight):
    flight.say(heartbeat())
    flight.move(300, height_m=0)
    assert flight.budget.allowance_s(lasting(600)) == 600 - CLIMB_S - DESCENT_S


def test_a_vehicle_that_is_met_in_flight_has_flown_since_it_was_first_heard():
    telemetry = Telemetry(decode_mode, 1000.0)
    for message in (heartbeat(armed=True), position(7), position(107, height_m=30)):
        telemetry.receive(message, 1000.0)
    assert BatteryBudget(telemetry, 15).allowance_s(lasting(600)) == 500 - DESCENT_S


def test_a_report_counts_in_the_allowance_only_once_the_battery_is_low(flight):
    flight.report_cruise(80)
    assert flight.budget.allowance_s(LOOP_OF_100_S) == math.inf
    assert flight.must_cut_short()
    assert flight.budget.allowance_s(lasting(600)) == 80
    assert flight.budget.allowance_s(lasting(100)) == 100 - DESCENT_S


@pytest.mark.parametrize(("endurance_s", "seconds"), [(0, 5), (300, 5), (1200, 12)])
def test_the_leeway_is_a_hundredth_of_the_endurance_and_at_least_5_s(endurance_s, seconds):
    assert leeway_s(lasting(endurance_s)) == seconds


@pytest.mark.parametrize(
    ("laps", "seq", "north_m", "needed_s"),
    [(5, TO_THE_DEVICE, 0, 500), (1, TO_THE_DEVICE, 0, 100), (2, TO_THE_SERVER, 200, 120)],
)
def test_a_mission_is_cut_short_once_it_outlasts_the_endurance_by_more_than_the_leeway(
    flight, laps, seq, north_m, needed_s
):
    plan, latest_s = lasting(1000), 1000 + 10 - DESCENT_S - needed_s
    flight.move(latest_s - 1, north_m)
    assert not flight.must_cut_short(plan, laps, seq)
    flight.move(latest_s + 4, north_m)
    assert flight.must_cut_short(plan, laps, seq)
    assert not flight.budget.low


def test_a_small_excess_counts_only_once_it_has_lasted(flight):
    plan, latest_s = lasting(1000), 1000 + 10 - DESCENT_S - 100
    for flown_s, excess_s in ((1, 1), (2, -1), (3, 1), (5, 1), (7, 1)):
        flight.move(latest_s + flown_s, 10 * (flown_s - excess_s))
        assert flight.must_cut_short(plan, 1) is (flown_s == 7)


def test_a_mission_with_only_a_detour_to_the_server_left_has_nothing_to_give_up(flight):
    route = LOOP_OF_100_S.routes[0]
    detour = replace(route, stops=(*route.stops, via(at(100, 250))))
    flight.move(1000, 400)
    assert not flight.must_cut_short(replace(lasting(600), routes=(detour,)), laps=1, seq=3)


@pytest.mark.parametrize(("laps", "seq"), [(5, TAKEOFF), (1, TO_THE_SERVER)])
def test_nothing_is_cut_short_in_the_takeoff_or_on_the_last_leg(flight, laps, seq):
    flight.move(0, 400)
    flight.report(5)
    assert not flight.must_cut_short(laps=laps, seq=seq)


def test_nothing_is_cut_short_without_a_position(flight):
    flight.report(5)
    flight.telemetry.forget_position()
    assert not flight.must_cut_short()


def test_a_short_mission_is_left_alone_without_an_endurance_or_a_report(flight):
    assert not flight.must_cut_short(laps=2)


@pytest.mark.parametrize(
    ("plan", "laps", "seq", "north_m", "needed_s"),
    [
        pytest.param(LOOP_OF_100_S, 1, TO_THE_DEVICE, 0, 100, id="the only loop"),
        pytest.param(LOOP_OF_100_S, 5, TO_THE_DEVICE, 480, 52, id="just before half way"),
        pytest.param(LOOP_OF_100_S, 5, TO_THE_SERVER, 480, 48 + 100, id="just after half way"),
        pytest.param(LOOP_OF_60_S, 5, TO_THE_DEVICE, 130, 47, id="47 s from the server"),
        pytest.param(LOOP_OF_60_S, 5, TO_THE_DEVICE, 170, 43 + 60, id="43 s from the server"),
    ],
)
def test_the_battery_must_last_this_loop_and_late_in_it_the_next_too(
    flight, plan, laps, seq, north_m, needed_s
):
    flight.move(0, north_m)
    flight.report_cruise(needed_s + 1)
    assert flight.must_cut_short(plan, laps, seq) is (laps > 1)  # The later laps do not fit.
    assert not flight.budget.low
    flight.report_cruise(needed_s - 1)
    assert flight.must_cut_short(plan, laps, seq)
    assert flight.budget.low


def test_a_low_battery_stays_low_when_its_report_recovers(flight):
    flight.report_cruise(50)
    assert flight.must_cut_short()
    flight.report_cruise(200)
    assert not flight.must_cut_short(laps=1)
    assert flight.must_cut_short(laps=5)
    assert flight.budget.low


def test_the_next_flight_knows_nothing_of_the_last_battery(flight):
    flight.report(5)
    assert flight.must_cut_short()
    flight.say(heartbeat())
    assert not flight.budget.low
    flight.say(heartbeat(armed=True))
    assert flight.estimate_s() == math.inf


@pytest.mark.parametrize("battery", [0, 1, 124])
def test_the_reserve_is_taken_off_the_time_that_the_vehicle_reports(flight, battery):
    flight.report(60, 400, battery)
    assert flight.estimate_s() == 300


@pytest.mark.parametrize("level_pct", [0, 10, 15])
def test_a_battery_that_is_down_to_the_reserve_has_no_time_left(flight, level_pct):
    flight.report(level_pct)
    assert flight.estimate_s() == 0


def test_a_negative_reserve_switches_the_report_off():
    flight = Flight(reserve_pct=-1)
    flight.report(1, 10)
    assert flight.estimate_s() == math.inf


@pytest.mark.parametrize("level_pct", [-1, 101])
def test_a_level_that_is_no_percentage_is_not_taken_for_one(flight, level_pct):
    flight.report(60, 400)
    flight.report(level_pct, 400)
    assert flight.estimate_s() == 300


def test_the_level_is_the_median_of_the_last_seconds(flight):
    flight.drain({0: 90, 1: 90, 2: 90, 3: 90, 20: 60, 22: 60, 24: 5}, remaining_s=400)
    assert flight.estimate_s() == 300


@pytest.mark.parametrize("remaining_s", [0, -1])
def test_without_a_reported_time_the_drain_is_extended_to_the_reserve(flight, remaining_s):
    flight.drain(falling(50, 150, 70), remaining_s)
    assert flight.estimate_s() == pytest.approx((60 - 15) * 10)


def test_the_drain_goes_on_while_no_report_comes(flight):
    flight.drain(falling(50, 150, 70))
    flight.move(250)
    assert flight.estimate_s() == pytest.approx((60 - 15) * 10 - 100)


def test_the_sag_of_the_takeoff_is_no_part_of_the_drain(flight):
    flight.drain({0: 100, 15: 90, 35: 80, **falling(50, 150, 70)})
    assert flight.estimate_s() == pytest.approx((60 - 15) * 10)


def test_only_the_drain_of_the_last_four_minutes_counts(flight):
    flight.drain({50: 70, 100: 70, 150: 70, **falling(200, 400, 70)})
    assert flight.estimate_s() == pytest.approx((50 - 15) * 10)


@pytest.mark.parametrize(
    "levels_pct",
    [
        pytest.param({0: 90, 15: 70, 35: 50}, id="only the sag"),
        pytest.param({50: 90, 150: 50}, id="two reports"),
        pytest.param({50: 90, 70: 70, 89: 50}, id="less than 40 s"),
        pytest.param({50: 31, 70: 31, 90: 30, 110: 30}, id="noise"),
        pytest.param({50: 50, 100: 55, 150: 60}, id="rising"),
    ],
)
def test_no_drain_is_estimated_from_too_little(flight, levels_pct):
    flight.drain(levels_pct)
    assert flight.estimate_s() == math.inf


def test_a_low_battery_is_warned_of(flight):
    flight.report(5)
    flight.must_cut_short()
    assert flight.budget.warnings(LOOP_OF_100_S) == [
        "the battery will not last another loop, so this flight ends at the server"
    ]


def test_a_flight_beyond_the_endurance_and_the_leeway_is_warned_of(flight):
    used_up = "the endurance is used up: bring the vehicle home"
    flight.move(100)
    assert flight.budget.warnings(lasting(1000)) == []
    flight.move(1009)
    assert used_up not in flight.budget.warnings(lasting(1000))
    flight.move(1011)
    assert used_up in flight.budget.warnings(lasting(1000))


def test_a_vehicle_on_the_ground_is_not_called_home(flight):
    flight.say(heartbeat())
    flight.move(0, height_m=0)
    assert flight.budget.warnings(lasting(10)) == []
