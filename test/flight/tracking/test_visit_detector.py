"""The site is a square whose legs take 10 s and whose holds take 5 s, so a lap takes a minute."""

from dataclasses import replace

import pytest

from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.flight.tracking.visit_detector import VisitDetector
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.join import Join
from aoi_planner.model.stop import device_stop
from aoi_planner.px4.mission import Px4Mission
from support.sites import SERVER, at, in_order

PLACES = {"a": (0, 100), "b": (100, 100), "c": (100, 0)}
SETTINGS = {"flight_model": "constant-speed", "hold_s": 5.0}
PLAN = in_order(PLACES, **SETTINGS)
TAKEOFF, SPEED, A, B, C, DELIVERY, JUMP, RETURN, LEAD_IN = range(9)
PATROL = Px4Mission(PLAN, 20, SERVER)
WITH_LEAD_IN = replace(PATROL, join=Join(1, (device_stop(["x"], at(100, 200), 5.0),)))
ONE_DEVICE = Px4Mission(in_order({"a": (0, 100)}, **SETTINGS), 20, SERVER)
ONLY_SERVER = replace(PATROL, laps=1, part=replace(PLAN.routes[0], stops=PLAN.routes[0].stops[:1]))


def fix(time_s, east_m, north_m):
    return Fix(time_s, at(east_m, north_m), 30.0, None)


class Flight:
    """A detector that begins at time 0, for an autopilot that repeats its reports for 5 s."""

    def __init__(self, mission=PATROL, seq=A):
        self.visits, self.track = [], RecentTrack()
        self.detector = VisitDetector(mission, seq, self.track, self.note, 5.0, 0.0)

    def note(self, stop, time_s):
        self.visits.append((stop.id, round(time_s, 1)))

    def seen(self, time_s, place):
        self.track.add(fix(time_s, *place))

    def reached(self, *reports, doubtful=False):
        for seq, time_s in reports:
            self.detector.on_reached(seq, time_s, doubtful)

    def cut(self, until_s, place, seq, most_laps=19, from_s=0):
        """The link is cut as the vehicle leaves the server. Returns the whole laps."""
        return self.detector.catch_up(fix(from_s, 0, 0), fix(until_s, *place), seq, most_laps)


@pytest.fixture
def flight():
    return Flight()


@pytest.mark.parametrize(("seq", "target"), [(TAKEOFF, A), (SPEED, A), (C, C), (JUMP, A)])
def test_the_first_target_is_the_next_stop_from_the_current_item(seq, target):
    assert Flight(seq=seq).detector.next_seq == target


def test_each_report_is_a_visit_lap_after_lap(flight):
    flight.reached((A, 15), (B, 30), (C, 45), (DELIVERY, 60), (A, 75))
    assert flight.visits == [("a", 15), ("b", 30), ("c", 45), ("server", 60), ("a", 75)]
    assert flight.detector.next_seq == B


@pytest.mark.parametrize("seq", [TAKEOFF, SPEED, JUMP, RETURN, 99])
def test_a_reached_item_that_is_no_stop_changes_nothing(flight, seq):
    flight.reached((seq, 15))
    assert (flight.visits, flight.detector.next_seq) == ([], A)


@pytest.mark.parametrize("again_s", [15.1, 19, 200])
def test_a_repeat_of_the_latest_report_is_never_a_visit(flight, again_s):
    flight.reached((A, 15), (A, again_s))
    assert (flight.visits, flight.detector.next_seq) == ([("a", 15)], B)


def test_a_repeat_that_the_next_report_has_overtaken_is_no_visit(flight):
    flight.reached((A, 15), (B, 16), (A, 19))
    assert (flight.visits, flight.detector.next_seq) == ([("a", 15), ("b", 16)], C)


def test_a_report_that_is_too_late_for_a_repeat_is_of_the_next_lap(flight):
    flight.reached((A, 15), (B, 30), (A, 75))
    assert flight.visits == [("a", 15), ("b", 30), ("a", 75)]


def test_a_stop_is_visited_twice_running_if_all_others_were_skipped(flight):
    flight.reached((A, 15))
    flight.detector.pass_until(A, 20)
    flight.reached((A, 30))
    assert flight.visits == [("a", 15), ("a", 30)]


def test_the_only_stop_of_a_mission_is_visited_once():
    flight = Flight(ONLY_SERVER)
    flight.reached((A, 15), (A, 16), (A, 60))
    assert flight.visits == [("server", 15)]


def test_a_lead_in_is_visited_once_and_leads_to_the_join():
    flight = Flight(WITH_LEAD_IN, LEAD_IN)
    flight.reached((LEAD_IN, 15))
    assert flight.detector.next_seq == B
    flight.reached((B, 30), (LEAD_IN, 40))
    assert flight.visits == [("x", 15), ("b", 30)]


def test_the_report_of_a_lead_in_may_come_after_the_index_has_left_it():
    flight = Flight(WITH_LEAD_IN, LEAD_IN)
    flight.detector.pass_until(B, 15)
    flight.reached((LEAD_IN, 16))
    assert flight.visits == [("x", 16)]


@pytest.mark.parametrize(("again_s", "ids"), [(17.2, []), (18, ["a"])])
def test_in_a_cycle_of_two_a_report_right_after_the_other_stop_is_a_repeat(again_s, ids):
    flight = Flight(ONE_DEVICE)
    flight.reached((A, 15), (A + 1, 17), (A, again_s))
    assert [name for name, _ in flight.visits] == ["a", "server", *ids]


def test_in_a_cycle_of_two_first_reports_count_however_close_together():
    flight = Flight(ONE_DEVICE)
    flight.reached((A, 15), (A + 1, 15.2))
    assert flight.visits == [("a", 15), ("server", 15.2)]


def test_in_a_longer_cycle_reports_in_order_count_however_close_together(flight):
    flight.reached((A, 15), (B, 16), (C, 17), (DELIVERY, 18), (A, 18.2))
    assert flight.visits[-2:] == [("server", 18), ("a", 18.2)]


@pytest.mark.parametrize(("place", "visits"), [((0, 99), [("a", 15)]), ((0, 90), [])])
def test_a_doubtful_report_counts_only_if_the_track_agrees(flight, place, visits):
    flight.seen(14, place)
    flight.reached((A, 15), doubtful=True)
    assert flight.visits == visits
    assert flight.detector.next_seq == (B if visits else A)


def test_a_lost_report_is_made_up_from_the_track_when_the_next_one_comes(flight):
    flight.seen(15, PLACES["a"])
    flight.reached((C, 45))
    assert flight.visits == [("a", 15), ("c", 45)]
    assert flight.detector.next_seq == DELIVERY


def test_a_late_report_leaves_the_target_and_the_later_stops_as_they_are(flight):
    flight.detector.pass_until(C, 30)
    flight.reached((A, 30.5))
    assert flight.detector.next_seq == C
    flight.reached((B, 31))
    assert flight.visits == [("a", 30.5), ("b", 31)]


def test_the_times_of_visits_never_go_back(flight):
    flight.reached((A, 15), (B, 14))
    assert flight.visits == [("a", 15), ("b", 15)]


def test_a_passed_stop_waits_two_seconds_for_its_report_and_then_the_track_counts_it(flight):
    flight.seen(14, PLACES["a"])
    flight.detector.pass_until(B, 15)
    flight.detector.tick(16.9)
    assert flight.visits == []
    flight.detector.tick(17.1)
    assert flight.visits == [("a", 14)]
    flight.detector.tick(30)
    flight.reached((A, 31))
    assert flight.visits == [("a", 14)]


def test_the_same_index_again_does_not_prolong_the_wait(flight):
    flight.seen(14, PLACES["a"])
    flight.detector.pass_until(B, 15)
    flight.detector.pass_until(B, 17)
    flight.detector.tick(17.1)
    assert flight.visits == [("a", 14)]


def test_a_skipped_stop_is_no_visit(flight):
    flight.seen(5, (0, 50))
    flight.detector.pass_until(B, 5)
    flight.detector.flush()
    assert (flight.visits, flight.detector.next_seq) == ([], B)


def test_passed_stops_wait_together_until_they_would_make_a_whole_lap(flight):
    flight.seen(14, PLACES["a"])
    flight.detector.pass_until(B, 15)
    flight.detector.pass_until(DELIVERY, 15.5)
    assert flight.visits == []
    flight.detector.pass_until(A, 16)
    assert flight.visits == [("a", 14)]


def test_coming_near_a_stop_before_the_previous_visit_does_not_count(flight):
    flight.seen(5, PLACES["b"])
    flight.reached((A, 20))
    flight.detector.pass_until(C, 21)
    flight.detector.flush()
    assert flight.visits == [("a", 20)]


@pytest.mark.parametrize(("near_s", "later"), [(18, []), (20, [("a", 20)])])
def test_lingering_at_a_stop_that_was_just_counted_is_no_second_visit(flight, near_s, later):
    flight.reached((A, 15))
    flight.seen(near_s, PLACES["a"])
    flight.detector.pass_until(A, 21)
    flight.detector.pass_until(B, 22)
    flight.detector.flush()
    assert flight.visits == [("a", 15), *later]


@pytest.mark.parametrize(
    ("seq", "now_s", "trails"), [(A, 16.9, True), (A, 17.1, False), (B, 16, False), (C, 16, False)]
)
def test_an_index_trails_for_two_seconds_after_its_stop_was_left(seq, now_s, trails):
    reported, passed = Flight(), Flight()
    reported.reached((A, 15))
    passed.detector.pass_until(B, 15)
    assert reported.detector.trails(seq, now_s) is trails
    assert passed.detector.trails(seq, now_s) is trails


def test_the_index_of_the_target_never_trails():
    flight = Flight(ONE_DEVICE)
    flight.reached((A, 15), (A + 1, 16))
    assert not flight.detector.trails(A, 16.5)


@pytest.mark.parametrize("again_s", [1, 60])
def test_the_last_visit_of_the_mission_before_is_not_counted_again(again_s):
    flight = Flight(seq=B)
    flight.detector.follows(PATROL.stops[A])
    flight.reached((A, again_s))
    assert (flight.visits, flight.detector.next_seq) == ([], B)


@pytest.mark.parametrize("last", [None, PATROL.stops[C]], ids=["none", "elsewhere"])
@pytest.mark.parametrize(("seq", "name"), [(A, "a"), (C, "c")])
def test_a_last_visit_that_does_not_precede_the_target_hides_no_report(last, seq, name):
    flight = Flight(seq=B)
    flight.detector.follows(last)
    flight.reached((seq, 1))
    assert flight.visits == [(name, 1)]


def test_closing_counts_the_stops_that_await_their_report(flight):
    flight.seen(14, PLACES["a"])
    flight.detector.pass_until(B, 15)
    flight.detector.close()
    assert flight.visits == [("a", 14)]


def test_closing_counts_the_target_that_the_vehicle_has_just_left(flight):
    flight.seen(15, PLACES["a"])
    flight.seen(16, (10, 100))
    flight.detector.close()
    assert (flight.visits, flight.detector.next_seq) == ([("a", 15)], B)


@pytest.mark.parametrize("place", [(0, 50), (0, 100)], ids=["on the way", "holding"])
def test_closing_leaves_a_target_that_is_not_done_yet(flight, place):
    flight.seen(12, place)
    flight.detector.close()
    assert (flight.visits, flight.detector.next_seq) == ([], A)


def test_the_visits_during_a_cut_are_taken_from_the_timetable(flight):
    assert flight.cut(135, (100, 50), C, from_s=100) == 0
    assert (flight.visits, flight.detector.next_seq) == ([("a", 115), ("b", 130)], C)


def test_the_visits_of_a_slower_flight_are_spread_over_the_cut(flight):
    flight.cut(42, (100, 50), C)
    assert flight.visits == [("a", 18), ("b", 36)]


def test_a_cut_within_one_leg_has_no_visits(flight):
    assert flight.cut(5, (0, 50), A) == 0
    assert flight.visits == []


def test_whole_laps_during_a_cut_are_counted_with_their_visits(flight):
    assert flight.cut(155, (100, 50), C) == 2
    ids = ["a", "b", "c", "server"] * 2 + ["a", "b"]
    assert flight.visits == list(zip(ids, range(15, 151, 15), strict=True))


def test_a_cut_has_no_more_laps_than_the_mission_has_left(flight):
    assert flight.cut(155, (100, 50), C, most_laps=1) == 1


def test_a_stop_that_awaited_its_report_is_counted_before_those_of_the_cut():
    flight = Flight(seq=DELIVERY)
    flight.seen(10, (0, 0))
    flight.detector.pass_until(A, 10)
    flight.cut(30, (50, 100), B, from_s=10)
    assert flight.visits == [("server", 10), ("a", 25)]


@pytest.mark.parametrize(
    ("cut_s", "visits"),
    [(24, 0), (25, 2), (47, 2), (49, 0), (635 + 25, 42), (635 + 27, 0)],
)
def test_visits_are_estimated_only_if_the_cut_fits_the_timetable(flight, cut_s, visits):
    """The way takes 35 s plus whole laps. It may be off by 8 s and a tenth of up to three laps."""
    flight.cut(cut_s, (100, 50), C)
    assert (len(flight.visits), flight.detector.next_seq) == (visits, C)


@pytest.mark.parametrize(
    ("cut_s", "place", "seq", "laps"),
    [
        pytest.param(45, (0, 50), A, 0, id="shorter than a lap"),
        pytest.param(70, (50, 0), DELIVERY, 0, id="mostly spent on the stops passed"),
        pytest.param(5, (50, 0), DELIVERY, 0, id="far too short"),
        pytest.param(90, (0, 50), A, 1, id="a lap and a wait"),
    ],
)
def test_a_cut_that_does_not_fit_has_only_the_laps_it_had_time_for(flight, cut_s, place, seq, laps):
    assert flight.cut(cut_s, place, seq) == laps
    assert flight.visits == []


def test_after_a_cut_that_does_not_fit_the_track_can_still_count_the_last_stop(flight):
    flight.seen(55, PLACES["b"])
    flight.cut(55, PLACES["b"], C)
    flight.detector.tick(56)
    assert flight.visits == []
    flight.detector.tick(58)
    assert flight.visits == [("b", 55)]
