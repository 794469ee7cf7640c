"""The site is a square whose legs take 10 s and whose holds take 5 s, so a lap takes a minute."""

from dataclasses import replace

import pytest

from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.model.join import Join
from aoi_planner.model.stop import device_stop, via
from aoi_planner.px4.mission import Px4Mission
from support.reports import heartbeat, position, telemetry_of
from support.sites import SERVER, at, circle, in_order

TAKEOFF, SPEED, A, B, C, DELIVERY, JUMP, RETURN, X, Y, JUMP_TO_JOIN, SECOND_RETURN = range(12)
PLACES = {A: (0, 100), B: (100, 100), C: (100, 0), DELIVERY: (0, 0)}
PLAN = in_order(
    {"a": PLACES[A], "b": PLACES[B], "c": PLACES[C]}, flight_model="constant-speed", hold_s=5.0
)
LEAD_IN = Join(2, (device_stop(["x"], at(200, 100), 5.0), via(at(200, 0))))
ZONED = replace(PLAN, zones=(circle(-100, 100, 20),))


def laps_near(laps):
    return pytest.approx(laps, abs=0.001)


class Flight:
    """A vehicle that is at `place` at time 0, or has not told where it is if that is None."""

    def __init__(self, seq=A, laps=3, place=(0, 0), armed=True, plan=PLAN, **parts):
        self.telemetry = telemetry_of(heartbeat("Mission", armed))
        self.track, self.visits, self.now_s = RecentTrack(), [], 0
        mission = Px4Mission(plan, laps, **{"takeoff": SERVER, **parts})
        self.progress = Progress(mission, seq, self.telemetry, self.track, self.note, 5.0)
        if place:
            self.seen(0, place)

    def note(self, stop, time_s):
        self.visits.append((stop.id, round(time_s, 1)))

    def seen(self, time_s, place, flying=True):
        self.now_s, self.place = time_s, place
        fix = self.telemetry.receive(position(time_s, *place), time_s).new_fix
        self.progress.on_fix(fix, flying)
        self.track.add(fix)

    def hover(self, seconds, flying=True):
        for _ in range(seconds):
            self.seen(self.now_s + 1, self.place, flying)

    def fly_to(self, seq):
        """Fly one leg and finish the hold, with no report but the positions."""
        (east_m, north_m), (to_east_m, to_north_m) = self.place, PLACES[seq]
        for share in (0.25, 0.5, 0.75, 1):
            place = east_m + share * (to_east_m - east_m), north_m + share * (to_north_m - north_m)
            self.seen(self.now_s + 2.5, place)
        self.hover(5)

    def visit(self, *seqs):
        for seq in seqs:
            self.fly_to(seq)
            self.progress.on_reached(seq, False)
            self.progress.on_current(A if seq == DELIVERY else seq + 1)


@pytest.fixture
def flight():
    return Flight()


@pytest.mark.parametrize(
    ("seq", "under_way", "finished", "on_a_jump"),
    [
        (TAKEOFF, False, False, False),
        (SPEED, False, False, False),
        (A, True, False, False),
        (DELIVERY, True, False, False),
        (JUMP, True, False, True),
        (RETURN, False, True, False),
        (X, True, False, False),
        (Y, True, False, False),
        (JUMP_TO_JOIN, True, False, True),
        (SECOND_RETURN, False, True, False),
    ],
)
@pytest.mark.parametrize("laps", [1, 3])
def test_the_current_item_tells_the_phase_of_the_flight(laps, seq, under_way, finished, on_a_jump):
    progress = Flight(seq, laps, join=LEAD_IN).progress
    assert progress.under_way is under_way
    assert progress.finished is finished
    assert progress.on_a_jump is on_a_jump


def test_without_a_lead_in_there_is_no_jump_behind_the_return():
    assert not Flight(RETURN + 1).progress.on_a_jump


def test_the_way_home_is_no_longer_part_of_the_patrol():
    assert Flight(JUMP + 1, way_home=(via(at(-50, 0)),)).progress.finished


@pytest.mark.parametrize(("laps", "finished"), [(1, True), (2, False)])
def test_the_last_delivery_finishes_the_mission_before_the_index_moves(laps, finished):
    progress = Flight(DELIVERY, laps).progress
    progress.on_reached(DELIVERY, False)
    assert progress.finished is finished


@pytest.mark.parametrize(
    ("seq", "laps", "is_last"),
    [(DELIVERY, 1, True), (DELIVERY, 2, False), (C, 1, False), (RETURN, 2, True)],
)
def test_the_last_leg_leads_to_the_server_in_the_last_lap(seq, laps, is_last):
    assert Flight(seq, laps).progress.on_last_leg is is_last


@pytest.mark.parametrize(
    ("jump", "laps", "after"), [(JUMP, 2, A), (JUMP, 1, RETURN), (JUMP_TO_JOIN, 1, C)]
)
def test_a_jump_leads_into_the_cycle_until_the_laps_are_flown(jump, laps, after):
    assert Flight(jump, laps, join=LEAD_IN).progress.seq_after_jump(jump) == after


@pytest.mark.parametrize(
    ("seq", "ahead", "rest"),
    [
        (TAKEOFF, ["a", "b", "c", "server"], ["a", "b", "c", "server"]),
        (C, ["c", "server", "a", "b"], ["c", "server"]),
        (X, ["x", "", "c", "server", "a", "b"], ["x", "", "c", "server"]),
    ],
)
def test_the_stops_to_come_begin_with_the_target(seq, ahead, rest):
    progress = Flight(seq, join=LEAD_IN).progress
    assert [stop.id for stop in progress.ahead] == ahead
    assert [stop.id for stop in progress.rest_of_lap] == rest


def test_a_lap_ends_when_the_index_falls(flight):
    flight.visit(A, B, C)
    assert (flight.progress.seq, flight.progress.laps_left) == (DELIVERY, 3)
    flight.visit(DELIVERY)
    assert (flight.progress.seq, flight.progress.laps_left) == (A, 2)
    assert flight.visits == [("a", 15), ("b", 30), ("c", 45), ("server", 60)]


@pytest.mark.parametrize(
    ("seq", "reported", "laps_left"),
    [
        pytest.param(DELIVERY, [JUMP, A], 2, id="a reported jump"),
        pytest.param(B, [B, B], 3, id="the same index"),
        pytest.param(Y, [C], 3, id="from the lead-in to the join"),
        pytest.param(C, [TAKEOFF], 3, id="back to the takeoff"),
    ],
)
def test_only_a_fall_within_the_cycle_is_a_lap(seq, reported, laps_left):
    progress = Flight(seq, join=LEAD_IN).progress
    for index in reported:
        progress.on_current(index)
    assert (progress.seq, progress.laps_left) == (reported[-1], laps_left)


def test_a_vehicle_in_the_cycle_always_has_the_present_lap_left():
    progress = Flight(DELIVERY, laps=1).progress
    progress.on_current(A)
    assert progress.laps_left == 1


@pytest.mark.parametrize("seq", [RETURN + 1, 65535])
def test_an_index_beyond_the_items_is_ignored(flight, seq):
    flight.progress.on_current(seq)
    assert (flight.progress.seq, flight.progress.target_seq) == (A, A)


def test_an_overtaken_index_is_no_lap(flight):
    flight.visit(A)
    flight.progress.on_current(A)
    assert (flight.progress.seq, flight.progress.laps_left) == (B, 3)


def test_an_index_that_lags_does_not_pull_the_target_back(flight):
    flight.fly_to(A)
    flight.progress.on_reached(A, False)
    flight.hover(3)
    flight.progress.on_current(A)
    assert (flight.progress.seq, flight.progress.target_seq) == (A, B)


@pytest.mark.parametrize(("seq", "becomes"), [(DELIVERY, RETURN), (RETURN, RETURN), (X, Y)])
def test_an_index_that_runs_on_past_the_return_does_not_enter_the_lead_in(seq, becomes):
    progress = Flight(seq, laps=1, join=LEAD_IN).progress
    progress.on_current(Y)
    assert progress.seq == becomes


def test_a_visit_whose_report_is_lost_is_counted_from_the_index_and_the_track(flight):
    flight.fly_to(A)
    flight.progress.on_current(B)
    flight.seen(16, (10, 100))
    assert flight.visits == []
    flight.seen(18, (30, 100))
    assert flight.visits == [("a", 15)]


@pytest.mark.parametrize(("armed", "seq"), [(False, A), (True, TAKEOFF)])
def test_an_index_that_is_reset_or_moves_on_the_ground_visits_nothing(armed, seq):
    flight = Flight(DELIVERY, armed=armed)
    flight.progress.on_current(seq)
    flight.hover(3)
    assert flight.visits == []


def test_a_doubtful_report_far_from_its_stop_is_no_visit(flight):
    flight.progress.on_reached(A, True)
    assert flight.visits == []


def test_the_stop_counted_before_a_replacement_is_not_counted_again():
    flight = Flight(B, place=PLACES[A])
    flight.progress.begin_after(flight.progress.mission.stops[A])
    flight.progress.on_reached(A, False)
    assert flight.visits == []


def test_a_replacement_counts_the_stop_that_was_just_left(flight):
    flight.fly_to(A)
    flight.seen(16, (10, 100))
    flight.progress.close()
    assert flight.visits == [("a", 15)]


@pytest.mark.parametrize(("seq", "owed"), [(TAKEOFF, 3), (A, 3), (C, 2.5), (X, 2.75), (Y, 2.5)])
def test_each_stop_passed_is_a_share_of_a_lap_less_to_fly(seq, owed):
    assert Flight(seq, join=LEAD_IN).progress.laps_owed == laps_near(owed)


def test_a_vehicle_ahead_of_time_owes_laps_by_its_stops(flight):
    flight.progress.on_current(C)
    assert flight.progress.laps_owed == laps_near(2.5)


def test_a_vehicle_behind_time_owes_laps_by_the_time_flown():
    flight = Flight(C)
    flight.hover(15)
    assert flight.progress.laps_owed == laps_near(2.25)


@pytest.mark.parametrize(("seq", "flying"), [(TAKEOFF, True), (A, False)])
def test_neither_the_takeoff_nor_a_pause_uses_up_laps(seq, flying):
    flight = Flight(seq)
    flight.hover(15, flying)
    assert flight.progress.laps_owed == laps_near(3)


@pytest.mark.parametrize(("height_m", "left_s"), [(30, 17), (50, 20)])
def test_a_hold_counts_as_under_way_only_at_the_height_of_its_waypoint(height_m, left_s):
    flight = Flight(C, laps=1, place=(100, 0, height_m))
    flight.hover(3)
    assert flight.progress.server_visits_s(at(100, 0)) == pytest.approx([left_s], abs=0.1)


def test_over_terrain_the_time_to_the_server_has_the_descent_from_the_vehicles_own_height():
    stops = tuple(replace(stop, altitude_m=30.0) for stop in PLAN.route.stops)
    plan = replace(PLAN, routes=(replace(PLAN.route, stops=stops),))
    progress = Flight(DELIVERY, laps=1, place=(100, 0, 120), plan=plan).progress
    descent_s = 90 / plan.flight.max_descent_mps
    assert progress.server_visits_s(at(100, 0)) == pytest.approx([descent_s + 5], abs=0.1)


def test_a_delivery_ends_the_lap_before_the_index_shows_it():
    progress = Flight(DELIVERY).progress
    progress.on_reached(DELIVERY, False)
    assert progress.laps_owed == laps_near(2)
    assert progress.server_visits_s(SERVER) == pytest.approx([60, 120], abs=0.1)


@pytest.mark.parametrize(
    ("laps", "times_s"), [(1, [25]), (2, [25, 85]), (3, [25, 85, 145]), (6, [25, 85, 325])]
)
def test_the_server_visits_are_those_of_two_laps_and_the_very_last(laps, times_s):
    progress = Flight(C, laps).progress
    assert progress.server_visits_s(at(100, 50)) == pytest.approx(times_s, abs=0.1)


@pytest.mark.parametrize("seq", [A, DELIVERY])
def test_a_replacement_owes_what_the_mission_before_it_owed(seq):
    progress = Flight(seq).progress
    progress.carry_over_laps(Flight(C).progress)
    assert progress.laps_owed == laps_near(2.5)


@pytest.mark.parametrize(
    ("laps", "owed", "is_extra"),
    [(3, 2, True), (3, 2.2, True), (3, 2.3, False), (3, 4, False), (1, 0, False)],
)
def test_a_replacement_has_an_extra_lap_if_it_could_do_with_one_less(laps, owed, is_extra):
    earlier, progress = Flight(laps=5).progress, Flight(laps=laps).progress
    earlier.laps.limit(owed)
    progress.carry_over_laps(earlier)
    assert progress.has_an_extra_lap is is_extra


@pytest.mark.parametrize(
    ("estimate", "laps_left", "owed"), [(1.5, 3, 1.5), (2, 3, 2), (0, 1, 0), (20, 5, 5)]
)
def test_an_estimate_only_lowers_the_laps_and_leaves_one_in_hand(estimate, laps_left, owed):
    progress = Flight(laps=5).progress
    progress.laps.limit(estimate)
    assert (progress.laps_left, progress.laps_owed) == (laps_left, laps_near(owed))


def test_an_overdue_mission_still_has_the_present_lap_left(flight):
    flight.progress.laps.limit(-3)
    assert flight.progress.laps_left == 1


@pytest.mark.parametrize(
    ("seq", "flying", "gap_s", "is_unseen"),
    [(A, True, 3, False), (A, True, 4, True), (A, False, 4, False), (TAKEOFF, True, 4, False)],
)
def test_a_patrolling_vehicle_is_out_of_sight_after_a_gap(seq, flying, gap_s, is_unseen):
    flight = Flight(seq)
    flight.seen(gap_s, (0, 0), flying)
    assert flight.progress.is_out_of_sight is is_unseen


@pytest.mark.parametrize(("seq", "is_unseen"), [(TAKEOFF, False), (A, True), (RETURN, False)])
def test_a_silence_matters_only_under_way(seq, is_unseen):
    progress = Flight(seq).progress
    progress.on_silence()
    assert progress.is_out_of_sight is is_unseen


@pytest.mark.parametrize(("cut_s", "laps_left", "visits"), [(35, 3, 2), (95, 2, 6), (155, 1, 10)])
def test_the_first_index_after_a_cut_catches_up(flight, cut_s, laps_left, visits):
    flight.seen(cut_s, (100, 50))
    flight.progress.on_current(C)
    assert (flight.progress.laps_left, len(flight.visits)) == (laps_left, visits)
    assert not flight.progress.is_out_of_sight


def test_a_cut_across_the_end_of_a_lap_counts_that_lap_once():
    flight = Flight(DELIVERY, place=PLACES[C])
    flight.seen(20, (0, 50))
    flight.progress.on_current(A)
    assert (flight.progress.laps_left, flight.visits) == (2, [("server", 15)])


def test_however_long_the_cut_a_vehicle_in_the_cycle_has_a_lap_left(flight):
    flight.seen(635, (100, 50))
    flight.progress.on_current(C)
    assert flight.progress.laps_left == 1


def test_two_cuts_with_no_index_between_them_count_as_one(flight):
    flight.progress.on_silence()
    flight.seen(20, (50, 100))
    flight.progress.on_silence()
    flight.seen(35, (100, 50))
    flight.progress.on_current(C)
    assert flight.visits == [("a", 15), ("b", 30)]


def test_nothing_is_counted_between_a_cut_and_the_next_index(flight):
    flight.fly_to(A)
    flight.progress.on_current(B)
    flight.seen(35, (100, 50))
    flight.progress.on_reached(B, False)
    assert flight.visits == []
    flight.progress.on_current(C)
    assert flight.visits == [("a", 15), ("b", 30)]


def test_a_mission_stored_just_before_a_cut_catches_up_from_where_the_cut_began(flight):
    earlier = flight.progress
    earlier.on_silence()
    longer = replace(earlier.mission, laps=9)
    flight.progress = Progress(longer, A, flight.telemetry, flight.track, flight.note, 5.0)
    flight.progress.continue_unseen(earlier)
    assert flight.progress.is_out_of_sight
    flight.seen(95, (100, 50), flying=False)
    flight.progress.on_current(C)
    assert flight.progress.laps_left == 8


@pytest.mark.parametrize(
    ("seq", "laps", "place", "finished"),
    [
        pytest.param(DELIVERY, 1, (31, 0), True, id="braking at the server"),
        pytest.param(DELIVERY, 1, (33, 0), False, id="short of the server"),
        pytest.param(DELIVERY, 2, (0, 0), False, id="with a lap to go"),
        pytest.param(C, 1, (0, 0), False, id="with a device to go"),
        pytest.param(DELIVERY, 1, None, False, id="at an unknown place"),
    ],
)
def test_return_mode_is_our_own_only_at_the_very_end_of_the_mission(seq, laps, place, finished):
    progress = Flight(seq, laps, place).progress
    progress.on_returning()
    assert progress.finished is finished


def test_with_estimated_laps_any_return_at_the_server_may_be_the_end():
    progress = Flight(DELIVERY).progress
    progress.laps.limit(2)
    progress.on_returning()
    assert progress.finished


def test_our_own_return_counts_the_last_delivery_at_once():
    flight = Flight(DELIVERY, laps=1, place=PLACES[C])
    flight.fly_to(DELIVERY)
    flight.progress.on_returning()
    assert flight.visits == [("server", 15)]


def test_another_return_lets_a_passed_stop_wait_for_its_report(flight):
    flight.fly_to(A)
    flight.progress.on_current(B)
    flight.progress.on_returning()
    assert flight.visits == []


@pytest.mark.parametrize("index_comes_first", [False, True])
def test_a_link_cut_counts_the_same_whichever_report_ends_it(index_comes_first):
    flight = Flight(C, laps=5, place=(100, 50))
    flight.progress.on_silence()
    if index_comes_first:
        flight.progress.on_current(B)
    flight.seen(105, (50, 100))
    flight.progress.on_current(B)
    assert flight.progress.laps_left == 3
    assert [name for name, _ in flight.visits] == ["c", "server", "a", "b", "c", "server", "a"]


def test_a_vehicle_that_is_reported_on_the_jump_has_flown_that_lap():
    flight = Flight(DELIVERY, laps=3)
    flight.progress.on_current(JUMP)
    assert flight.progress.laps_owed == laps_near(2)
    assert flight.progress.server_visits_s(SERVER) == pytest.approx([60, 120], abs=0.1)


def test_a_mission_without_a_needless_via_is_shorter_although_it_has_the_same_visits():
    def direct(laps):
        return Px4Mission(PLAN, laps, SERVER, Join(2))

    turning_back = Flight(X, laps=1, join=Join(2, (via(at(200, 0)),))).progress
    assert turning_back.has_more_left_than(direct(1))
    assert not turning_back.has_more_left_than(direct(2))
    assert not Flight(C, laps=1).progress.has_more_left_than(direct(1))
