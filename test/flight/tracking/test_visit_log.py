from dataclasses import replace

import pytest

from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.model.ages import Visit
from aoi_planner.model.stop import device_stop, via
from aoi_planner.px4.mission import Px4Mission
from support.drawn import drawn
from support.reports import heartbeat, position, telemetry_of
from support.sites import SERVER, at, in_order, plan_for

# Each leg takes 10 s.
PLAN = in_order(
    {"a": (0, 100), "b": (100, 100), "c": (100, 0)}, flight_model="constant-speed", hold_s=0.0
)
DELIVERY, A, B, C = PLAN.routes[0].stops
MISSION = Px4Mission(PLAN, 9, SERVER)
WITH_SWAPS = replace(PLAN, flight=replace(PLAN.flight, endurance_s=600.0))
THREE_SORTIES = plan_for(
    {"a": (0, 1000), "b": (1000, 0), "c": (0, -1000)}, algorithm="auto", endurance_s=350.0
)


class Flight:
    """A log that has followed a plan since time 0. It is now 200 s later."""

    def __init__(self, plan=PLAN, armed=True, east_m=0.0):
        self.telemetry, self.visits = telemetry_of(heartbeat(armed=armed), position(0)), []
        self.log = VisitLog(self.telemetry, self.visits.append)
        self.log.follow(plan)
        self.telemetry.receive(position(200, east_m), 200)

    def collected_s(self, plan=PLAN):
        ages = self.log.ages_for(plan)
        return {name: round(ages.collected_s(name, 200), 1) for name in ages.devices}

    def restart_between_b_and_c(self):
        seq = MISSION.cycle_seq + 2
        progress = Progress(MISSION, seq, self.telemetry, RecentTrack(), self.log.record, 5.0)
        self.log.assume_two_laps(progress, at(100, 50))


@pytest.fixture
def flight():
    return Flight()


def test_a_new_log_has_no_last_stop():
    assert VisitLog(telemetry_of(), [].append).last_stop is None


def test_a_visit_is_kept_and_passed_on(flight):
    flight.log.record(A, 10)
    assert flight.visits == [Visit(10, "a")]
    assert flight.log.last_stop == A
    assert flight.collected_s() == {"a": 10, "b": 0, "c": 0}


def test_a_shared_stop_is_a_visit_to_each_of_its_devices(flight):
    flight.log.record(device_stop(["a", "b"], at(0, 100), 1.0), 10)
    assert flight.visits == [Visit(10, "a"), Visit(10, "b")]
    assert flight.collected_s() == {"a": 10, "b": 10, "c": 0}


def test_a_via_is_the_last_stop_but_no_visit(flight):
    flight.log.record(via(at(5, 5)), 10)
    assert (flight.visits, flight.log.last_stop) == ([], via(at(5, 5)))


def test_the_ages_that_are_handed_out_are_a_copy(flight):
    flight.log.ages_for(PLAN).visit("a", 50)
    assert flight.collected_s()["a"] == 0


def test_only_a_device_that_is_taken_over_has_waited_as_long_as_the_plan_says(flight):
    plan = plan_for({"a": (0, 100), "taken": (50, 50), "new": (100, 0)})
    plan = replace(plan, waited_s={"a": 70.0, "taken": 30.0})
    assert flight.collected_s(plan) == {"a": 0, "taken": 170, "new": 200}


@pytest.mark.parametrize(("armed", "plan"), [(True, PLAN), (True, WITH_SWAPS), (False, WITH_SWAPS)])
def test_the_ages_outlast_a_replacement_and_a_swap(armed, plan):
    flight = Flight(armed=armed)
    flight.log.record(A, 10)
    flight.log.follow(plan)
    assert (flight.collected_s(), flight.log.last_stop) == ({"a": 10, "b": 0, "c": 0}, A)


def test_a_patrol_without_swaps_begins_afresh_on_the_ground():
    flight = Flight(armed=False)
    flight.log.record(A, 10)
    flight.log.follow(PLAN)
    assert (flight.collected_s(), flight.log.last_stop) == (dict.fromkeys("abc", 200), None)


def test_forgotten_ages_begin_now(flight):
    flight.log.record(A, 10)
    flight.log.forget_ages()
    assert flight.collected_s() == dict.fromkeys("abc", 200)


@pytest.mark.parametrize(("east_m", "deliveries"), [(29, [Visit(200, "server")]), (31, [])])
def test_a_landing_delivers_only_at_the_server(east_m, deliveries):
    flight = Flight(east_m=east_m)
    flight.log.record(A, 10)
    flight.log.record_landing(MISSION)
    assert flight.visits == [Visit(10, "a"), *deliveries]


def test_a_landing_at_an_unknown_place_delivers_nothing(flight):
    flight.log.record(A, 10)
    flight.telemetry.forget_position()
    flight.log.record_landing(MISSION)
    assert flight.visits == [Visit(10, "a")]


def test_a_landing_after_the_delivery_is_no_second_one(flight):
    flight.log.record(A, 10)
    flight.log.record(DELIVERY, 20)
    flight.log.record_landing(MISSION)
    assert flight.visits == [Visit(10, "a"), Visit(20, "server")]


def test_assumed_visits_are_neither_passed_on_nor_delivered_by_a_landing(flight):
    flight.restart_between_b_and_c()
    flight.log.record_landing(MISSION)
    assert flight.visits == []


def test_after_a_restart_the_last_visits_are_counted_back_from_where_the_vehicle_is(flight):
    flight.restart_between_b_and_c()
    assert flight.collected_s() == {"b": 195, "a": 185, "c": 165}


def test_after_a_restart_the_data_on_board_dates_from_the_lap_before(flight):
    flight.restart_between_b_and_c()
    assert flight.log.ages_for(PLAN).oldest_carried_s == pytest.approx(185 - 40, abs=0.1)


def test_the_two_assumed_laps_replace_what_was_known(flight):
    flight.log.record(A, 10)
    flight.restart_between_b_and_c()
    assert [age.visits for age in flight.log.ages_for(PLAN).devices.values()] == [2, 2, 2]


def test_an_assumed_visit_ends_with_its_hold_and_serves_every_device_of_its_stop():
    plan = drawn("abc", hold_s=5.0, sharing={"b": "d"})
    flight, mission = Flight(plan), Px4Mission(plan, 9, SERVER)
    progress = Progress(mission, 4, flight.telemetry, RecentTrack(), flight.log.record, 5.0)
    flight.log.assume_two_laps(progress, at(400, 250))
    assert flight.collected_s(plan) == {"a": 150, "b": 195, "d": 195, "c": 70}
