from dataclasses import replace

import pytest

from aoi_planner.flight.autopilot import Rejection
from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.sync.replacement import CurrentItem
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.model.join import Join
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from support.reports import heartbeat, mission_current, position, recording_channel, telemetry_of
from support.sites import SERVER, SQUARE, in_order, plan_for

PLAN = in_order(SQUARE)
WITH_ENDURANCE = in_order(SQUARE, endurance_s=1000.0)
TWO_SORTIES = plan_for({"north": (0, 600), "south": (0, -600)}, endurance_s=220.0, algorithm="auto")
MISSION = Px4Mission(PLAN, 5, SERVER)
TAKEOFF, SPEED, A, B, C, DELIVERY, JUMP, RETURN = range(8)
REJECTION = Rejection("too far", 0.0, names_the_cause=True, is_holding=False)


def joining_at_b(laps=5, plan=PLAN):
    return Px4Mission(plan, laps, SERVER, Join(1))


class Scene:
    """What we know of a vehicle's mission. Unless a test says otherwise, it is 100 s."""

    def __init__(self, armed=True):
        channel, self.sent = recording_channel()
        self.telemetry = telemetry_of(heartbeat(armed=armed))
        self.visited = []
        self.log = VisitLog(self.telemetry, lambda visit: self.visited.append(visit.stop_id))
        self.onboard = OnboardMission(channel, Px4.timing, self.telemetry, self.log)

    @property
    def pointed_at(self):
        return [message.seq for message in self.sent]

    def write(self, mission=MISSION, seq=TAKEOFF, actual=None, mission_id=7, now_s=100.0):
        current = CurrentItem(seq if actual is None else actual, seq)
        self.onboard.on_written(mission, mission_id, current, now_s)
        return self

    def recognise(self, mission, seq, laps_owed=None):
        self.report(seq)
        self.onboard.on_recognised(mission, laps_owed, 100.0)
        return self

    def report(self, *seqs, mission_id=7, may_write=True, now_s=100.0):
        for seq in seqs:
            self.onboard.on_current(mission_current(seq, 8, mission_id), may_write, now_s)

    def reach(self, seq, now_s=200.0, is_being_replaced=False):
        self.onboard.on_reached(seq, is_being_replaced, now_s)

    def move(self, boot_s, east_m=0.0, north_m=0.0):
        self.telemetry.receive(position(boot_s, east_m, north_m), 0.0)
        self.onboard.on_fix(self.telemetry.fix, True)
        return self

    def disarm(self):
        self.telemetry.receive(heartbeat(armed=False), 0.0)

    def visits_to(self, name):
        return self.log.ages_for(PLAN).devices[name].visits


def test_nothing_is_known_before_the_first_report():
    onboard = Scene().onboard
    assert (onboard.id, onboard.seq, onboard.total) == (None, 0, 0)
    assert (onboard.progress, onboard.rejection, onboard.reupload_reason) == (None, None, None)
    assert onboard.is_known_id(7, 0.0)
    assert not onboard.awaits_verdict(0.0)


def test_a_mission_that_is_not_ours_is_noted_but_not_followed():
    scene = Scene().move(0)
    scene.report(JUMP, JUMP)
    scene.reach(A)
    scene.onboard.on_disarmed()
    onboard = scene.onboard
    assert (onboard.id, onboard.seq, onboard.total, onboard.progress) == (7, JUMP, 8, None)
    assert (scene.sent, scene.visited) == ([], [])
    assert onboard.is_known_id(7, 0.0)
    assert not onboard.is_known_id(8, 0.0)


def test_only_reports_with_the_id_of_our_mission_move_it_on():
    scene = Scene().write(seq=A)
    scene.report(B)
    scene.report(C, mission_id=8)
    assert (scene.onboard.id, scene.onboard.progress.seq) == (7, B)


@pytest.mark.parametrize(("now_s", "awaits"), [(100.9, True), (101.0, False)])
def test_the_autopilot_has_a_second_to_reject_a_new_mission(now_s, awaits):
    assert Scene().write().onboard.awaits_verdict(now_s) is awaits


@pytest.mark.parametrize(
    ("mission_id", "now_s", "is_known"),
    [(8, 500.0, True), (7, 102.4, True), (7, 102.5, False), (9, 100.0, False)],
)
def test_the_id_of_a_replaced_mission_is_known_only_for_a_moment(mission_id, now_s, is_known):
    scene = Scene().write(now_s=0.0).write(mission_id=8)
    assert scene.onboard.is_known_id(mission_id, now_s) is is_known


def test_a_replacement_in_flight_owes_the_laps_that_the_old_mission_had_left():
    onboard = Scene().write(seq=B).write(joining_at_b(laps=3), B).onboard
    assert onboard.progress.laps_owed == pytest.approx(4.75)
    assert onboard.reupload_reason is None


@pytest.mark.parametrize(
    ("armed", "old_seq"), [(False, B), (True, TAKEOFF)], ids=["on the ground", "in the takeoff"]
)
def test_a_mission_owes_only_its_own_laps_if_none_carry_over(armed, old_seq):
    scene = Scene(armed).write(seq=old_seq).write(joining_at_b(3), B)
    assert scene.onboard.progress.laps_owed == pytest.approx(2.75)


def test_with_an_endurance_no_lap_that_fits_is_one_too_many():
    onboard = Scene().write(seq=B).write(joining_at_b(7, WITH_ENDURANCE), B).onboard
    assert (onboard.progress.laps_owed, onboard.reupload_reason) == (pytest.approx(6.75), None)


def test_a_replacement_with_a_lap_too_many_is_written_again():
    scene = Scene().write(seq=B).write(joining_at_b(laps=6), B)
    assert scene.onboard.reupload_reason is ReuploadReason.EXTRA_LAP


def test_a_vehicle_that_is_out_of_sight_stays_so_on_its_new_mission():
    scene = Scene().write(seq=B).move(0)
    scene.onboard.progress.on_silence()
    assert scene.write(joining_at_b(), B).onboard.progress.is_out_of_sight


def test_a_gap_between_positions_puts_the_vehicle_out_of_sight():
    scene = Scene().write(seq=A).move(0).move(1, 0, 10)
    assert not scene.onboard.progress.is_out_of_sight
    assert scene.move(11, 0, 110).onboard.progress.is_out_of_sight


@pytest.mark.parametrize(("armed", "visited"), [(True, ["a"]), (False, [])])
def test_a_reached_stop_is_a_visit_only_in_flight(armed, visited):
    scene = Scene(armed).write(seq=A)
    scene.reach(A, now_s=100.0)
    assert scene.visited == visited


@pytest.mark.parametrize(
    ("place", "now_s", "is_being_replaced", "visited"),
    [
        ((50, 200), 102.4, False, []),
        ((50, 200), 102.5, False, ["b"]),
        ((50, 200), 200.0, True, []),
        (SQUARE["b"], 102.4, True, ["b"]),
    ],
)
def test_around_an_upload_a_visit_counts_only_if_the_track_agrees(
    place, now_s, is_being_replaced, visited
):
    scene = Scene().write(seq=B).write(joining_at_b(), B).move(0, *place)
    scene.reach(B, now_s, is_being_replaced)
    assert scene.visited == visited


def test_a_visit_that_is_reported_again_after_a_replacement_counts_once():
    scene = Scene().write(seq=A).move(0, *SQUARE["a"])
    scene.reach(A)
    scene.write(joining_at_b(), B).reach(A)
    assert scene.visited == ["a"]


def test_a_vehicle_on_the_right_item_is_sent_nothing():
    scene = Scene().write(seq=B)
    scene.report(B, B, now_s=105.0)
    assert scene.sent == []


def test_a_vehicle_that_an_upload_left_on_a_wrong_item_is_pointed_on_until_it_follows():
    scene = Scene().write(seq=B, actual=A)
    assert scene.pointed_at == [B]
    scene.report(A, now_s=101.0)
    assert (scene.pointed_at, scene.onboard.progress.seq) == ([B, B], B)
    scene.report(C, now_s=102.0)
    assert scene.onboard.progress.seq == C
    scene.report(A, now_s=150.0)
    assert scene.pointed_at == [B, B]


def test_a_correction_ends_for_good_once_we_may_not_write():
    scene = Scene().write(seq=B, actual=A)
    scene.report(A, may_write=False, now_s=101.0)
    scene.report(A, now_s=102.0)
    assert (scene.pointed_at, scene.onboard.progress.seq) == ([B], A)


@pytest.mark.parametrize(
    "replace_it",
    [lambda scene: scene.onboard.forget(7), lambda scene: scene.write(seq=A)],
    ids=["by someone else", "by us"],
)
def test_a_correction_ends_when_its_mission_is_replaced(replace_it):
    scene = Scene().write(seq=B, actual=A)
    replace_it(scene)
    scene.report(A, now_s=102.0)
    assert scene.pointed_at == [B]


@pytest.mark.parametrize(("laps", "seq"), [(5, A), (1, RETURN)])
def test_a_vehicle_that_stays_on_the_jump_is_pointed_at_what_follows(laps, seq):
    scene = Scene().write(replace(MISSION, laps=laps), DELIVERY)
    scene.report(JUMP, JUMP)
    assert scene.pointed_at == [seq]


@pytest.mark.parametrize(
    ("armed", "may_write", "seqs"),
    [(True, True, [JUMP, A]), (True, False, [JUMP, JUMP]), (False, True, [JUMP, JUMP])],
    ids=["it flies on", "someone else has control", "it is on the ground"],
)
def test_a_vehicle_on_the_jump_is_otherwise_left_alone(armed, may_write, seqs):
    scene = Scene(armed).write(seq=DELIVERY)
    scene.report(*seqs, may_write=may_write)
    assert scene.sent == []


def test_a_finished_mission_begins_anew_once_it_is_back_at_the_takeoff():
    scene = Scene().write(replace(MISSION, laps=2), A)
    scene.reach(A)
    scene.report(DELIVERY, B, RETURN, RETURN)
    assert (scene.onboard.progress.finished, scene.visits_to("a")) == (True, 1)
    scene.report(TAKEOFF)
    progress = scene.onboard.progress
    assert (progress.seq, progress.laps_left, scene.visits_to("a")) == (TAKEOFF, 2, 0)


def test_a_rejection_stands_while_the_vehicle_waits_at_the_takeoff():
    scene = Scene(armed=False).write()
    scene.onboard.on_rejected(REJECTION)
    scene.report(TAKEOFF)
    assert scene.onboard.rejection is REJECTION


def test_a_damaged_mission_is_known_by_its_own_id_and_written_again():
    onboard = Scene().write().onboard
    onboard.on_damaged(9)
    assert (onboard.id, onboard.reupload_reason) == (9, ReuploadReason.DAMAGED)


def test_the_first_reason_and_a_rejection_stand_until_the_next_upload():
    scene = Scene().write()
    onboard = scene.onboard
    onboard.on_rejected(REJECTION)
    onboard.require_reupload(ReuploadReason.BATTERY)
    onboard.require_reupload(ReuploadReason.UNCONFIRMED)
    assert onboard.reupload_reason is ReuploadReason.BATTERY
    scene.write()
    assert (onboard.rejection, onboard.reupload_reason) == (None, None)


def test_nothing_of_our_mission_is_kept_once_another_has_replaced_it():
    onboard = Scene().write().write(mission_id=8).onboard
    onboard.on_rejected(REJECTION)
    onboard.require_reupload(ReuploadReason.BATTERY)
    onboard.forget(9)
    assert (onboard.progress, onboard.rejection, onboard.reupload_reason) == (None, None, None)
    assert [known for known in (7, 8, 9) if onboard.is_known_id(known, 100.0)] == [9]
    assert not onboard.awaits_verdict(100.0)


def test_a_landing_at_the_server_delivers_what_was_collected():
    scene = Scene().write(seq=A)
    scene.reach(A)
    scene.move(0).disarm()
    scene.onboard.on_disarmed()
    assert scene.visited == ["a", "server"]


@pytest.mark.parametrize(("laps_owed", "laps_left"), [(None, 5), (1.5, 3), (40.0, 5)])
def test_a_recognised_mission_has_no_more_laps_than_the_flight_has_left(laps_owed, laps_left):
    progress = Scene().recognise(MISSION, B, laps_owed).onboard.progress
    assert (progress.seq, progress.laps_left) == (B, laps_left)


@pytest.mark.parametrize(
    ("armed", "has_a_position", "seq", "visits"),
    [(True, True, B, 2), (True, False, B, 0), (True, True, TAKEOFF, 0), (False, True, B, 0)],
)
def test_only_a_patrol_that_is_found_under_way_is_taken_to_have_flown_two_laps(
    armed, has_a_position, seq, visits
):
    scene = Scene(armed)
    if has_a_position:
        scene.move(0, 50, 200)
    assert scene.recognise(MISSION, seq).visits_to("a") == visits
    assert scene.visited == []


@pytest.mark.parametrize(
    ("seq", "now_s", "visited"), [(B, 112.9, []), (B, 113.0, ["b"]), (A, 113.0, [])]
)
def test_after_a_restart_no_repeated_report_of_an_earlier_visit_counts(seq, now_s, visited):
    scene = Scene().move(0, 50, 200).recognise(MISSION, B)
    scene.reach(seq, now_s)
    assert scene.visited == visited
