"""How the sync follows a flight, guards its battery, and gives way to someone else's mission."""

import pytest

from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.results import ForeignMission, UploadConfirmed
from aoi_planner.mavlink.dialect import mav
from aoi_planner.px4.mission_store import checksum
from support.reports import command_ack, heard, mission_current
from support.sites import SQUARE, in_order
from support.synced import (
    JUMP,
    NEWER,
    PLAN,
    RETURN_HOME,
    THEIRS,
    TO_A,
    TO_B,
    TO_C,
    TO_SERVER,
    Synced,
    every_answer,
    item,
    item_reached,
    mission_ack,
    mission_count,
    nothing,
    read_back,
    request_for,
)

NONE, READ, WRITE, PREPARE_START, _ = WritePermission
SLOWER = in_order(SQUARE, speed_mps=6)


def flying(**options):
    return Synced(**options).load().fly()


def battery(remaining_pct):
    return heard(
        mav.MAVLink_battery_status_message(0, 0, 0, 0, [0] * 10, -1, -1, -1, remaining_pct)
    )


def test_a_stop_that_is_reported_as_reached_is_a_visit():
    synced = flying()
    synced.hear(item_reached(TO_A))
    assert synced.visited == ["a"]


def test_a_stop_that_the_track_and_the_index_have_passed_is_a_visit():
    synced = flying().fly(TO_A, place=(0, 200)).fly(TO_B, place=(10, 200))
    synced.run(3)
    assert (synced.visited, synced.sync.progress.seq) == (["a"], TO_B)


def test_a_landing_at_the_server_delivers_what_was_collected():
    synced = flying()
    synced.hear(item_reached(TO_A))
    synced.fly(TO_B, place=(0, 0)).is_armed = False
    synced.step()
    assert synced.visited == ["a", "server"]


def test_a_silence_puts_the_vehicle_out_of_sight():
    synced = flying()
    synced.sync.on_silence()
    assert synced.sync.progress.is_out_of_sight


def test_a_silence_before_any_mission_changes_nothing():
    synced = Synced()
    synced.sync.on_silence()
    assert synced.load().held_plan is PLAN


def test_reports_that_may_be_about_either_mission_are_not_followed():
    synced = flying(has_ids=False).fly(TO_A, place=(0, 197)).begin_upload(NEWER, every_answer)
    synced.hear(item_reached(TO_A))
    synced.fly(TO_C)
    assert (synced.visited, synced.sync.progress.seq) == ([], TO_A)


def test_once_the_last_item_is_sent_a_reached_stop_counts_only_if_the_track_agrees():
    synced = flying().begin_upload(NEWER, every_answer)
    synced.hear(item_reached(TO_A))
    assert synced.visited == []


@pytest.mark.parametrize(("permission", "seqs"), [(WRITE, [TO_A]), (READ, []), (NONE, [])])
def test_a_vehicle_that_is_stuck_on_the_jump_is_moved_on_only_with_leave_to_write(permission, seqs):
    synced = flying()
    synced.sync.allow(permission)
    synced.fly(JUMP).step()
    assert [message.seq for message in synced.sent_of("MISSION_SET_CURRENT")] == seqs


def test_the_last_item_is_kept_back_if_the_vehicle_has_flown_too_far_meanwhile():
    synced = flying().begin_upload(NEWER, request_for(RETURN_HOME))
    synced.drop = nothing
    synced.fly(place=(0, 1100))
    assert "flown too far" in synced.sync.problem
    assert synced.held_plan is PLAN and len(synced.items_sent) == RETURN_HOME


def test_a_new_speed_is_sent_until_the_vehicle_accepts_it():
    synced = flying().begin_upload(SLOWER, nothing)
    synced.run(7)
    assert synced.speeds_sent == [6] * 5
    assert synced.sync.problem == "the new speed is not set: the vehicle did not answer"
    synced.hear(command_ack(mav.MAV_CMD_DO_CHANGE_SPEED))
    synced.run(2)
    assert (synced.speeds_sent, synced.sync.problem) == ([6] * 5, "")


def test_a_new_speed_waits_for_leave_to_write():
    synced = flying().begin_upload(SLOWER, nothing)
    synced.sync.allow(READ)
    synced.run(2)
    assert synced.speeds_sent == []


def test_a_new_speed_is_dropped_at_the_landing():
    synced = flying().begin_upload(SLOWER, nothing)
    synced.is_armed = False
    synced.run(2)
    assert synced.speeds_sent == []


def test_a_new_speed_is_never_set_on_someone_elses_mission():
    synced = flying().begin_upload(SLOWER, nothing)
    synced.store(THEIRS.items)
    synced.report()
    synced.sync.allow(WRITE)
    synced.tick()
    assert synced.speeds_sent == []


def test_a_full_battery_changes_nothing():
    synced = flying()
    synced.hear(battery(95))
    synced.run(2)
    assert synced.uploads == 0


def test_a_battery_at_its_reserve_has_the_mission_cut_short_once():
    synced = flying()
    synced.hear(battery(15))
    synced.run(3)
    mission = synced.sync.progress.mission
    assert mission.cut_short and [stop.id for stop in mission.cycle] == ["server"]
    assert synced.uploads == 1
    assert "the battery does not reach: a, b, c" in synced.sync.warnings(synced.now_s)


def test_a_flight_that_is_not_ours_to_change_is_not_marked_to_be_cut_short():
    synced = flying()
    synced.sync.allow(NONE)
    synced.hear(battery(15))
    synced.step()
    assert synced.sent == [] and synced.sync.is_up_to_date


def test_a_battery_that_runs_low_during_an_upload_is_judged_by_the_new_mission():
    synced = flying().begin_upload(NEWER, request_for(3))
    synced.hear(battery(15))
    synced.step()
    assert synced.sync.warnings(synced.now_s) == ()
    synced.drop = nothing
    synced.until(lambda: synced.sync.progress.mission.cut_short)
    assert synced.held_plan is NEWER


@pytest.mark.parametrize(
    ("seq", "permission", "uploads"),
    [
        (TO_C, WRITE, 1),
        (TO_SERVER, WRITE, 0),
        (TO_SERVER, PREPARE_START, 1),
        (RETURN_HOME, WRITE, 0),
        (RETURN_HOME, PREPARE_START, 0),
    ],
)
def test_only_a_start_uploads_on_the_last_leg_and_nothing_does_after_it(seq, permission, uploads):
    synced = flying(laps=1).fly(seq)
    synced.sync.allow(permission)
    assert synced.begin_upload(NEWER, nothing).uploads == uploads


def test_a_plan_that_came_on_the_last_leg_is_uploaded_after_the_landing():
    synced = flying(laps=1).fly(RETURN_HOME, place=(0, 0)).begin_upload(NEWER, nothing)
    synced.is_armed = False
    synced.step()
    assert synced.held_plan is NEWER


def test_a_damaged_mission_is_written_again_even_on_the_last_leg():
    synced = flying(laps=1).fly(TO_C).begin_upload(NEWER, request_for(RETURN_HOME))
    synced.store(synced.items_sent)
    synced.fly(TO_SERVER)
    assert "damaged" in synced.sync.problem and synced.sync.progress.on_last_leg
    synced.drop = nothing
    synced.until(lambda: synced.sync.is_up_to_date)
    assert synced.navigator.items[-1].command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH


def test_a_mission_that_only_ends_the_flight_is_not_written_again_on_its_last_leg():
    synced = flying(has_ids=False, retries=0)
    synced.drop = read_back
    synced.hear(battery(15))
    for north_m in range(100, 25, -5):
        synced.place = (0, north_m)
        synced.run(1)
    assert "unconfirmed" in synced.sync.problem
    assert synced.uploads == 1


def test_a_wrong_id_is_left_to_the_read_back_that_is_running():
    synced = flying().begin_upload(NEWER, every_answer)
    synced.hear(mission_ack(mav.MAV_MISSION_ACCEPTED, mission_id=77))
    synced.hear(mission_current(TO_A, 8, mission_id=77))
    assert (synced.results, synced.cancellations) == ([], 0)


def test_someone_elses_mission_is_reported_once_and_never_overwritten():
    synced = flying()
    synced.store(THEIRS.items)
    synced.plans.offer(NEWER)
    synced.run(5)
    assert synced.results == [ForeignMission(THEIRS.id)]
    assert (synced.sent, synced.sync.progress) == ([], None)


def test_someone_elses_mission_is_replaced_when_the_operator_starts_again():
    synced = flying()
    synced.store(THEIRS.items)
    synced.report()
    synced.sync.allow(PREPARE_START)
    synced.report()
    assert synced.results == [ForeignMission(THEIRS.id), UploadConfirmed()]


def test_someone_elses_mission_cancels_our_upload_for_good():
    synced = flying().begin_upload(NEWER, item(RETURN_HOME))
    our_id = checksum(synced.items_sent)
    synced.hear(mission_current(TO_A, 7, THEIRS.id))
    assert synced.cancellations == 1
    synced.hear(mission_current(TO_A, 8, our_id))
    assert synced.results == [ForeignMission(THEIRS.id), ForeignMission(our_id)]


def test_without_ids_a_count_that_we_did_not_ask_for_stops_all_writing():
    synced = flying(has_ids=False)
    synced.run(2)
    assert synced.results == []
    synced.hear(mission_count(7))
    synced.plans.offer(NEWER)
    synced.run(2)
    assert (synced.results, synced.sent) == ([ForeignMission(0)], [])


def test_without_ids_a_mission_that_was_written_in_a_silence_is_found_and_not_overwritten():
    synced = flying(has_ids=False)
    synced.store(THEIRS.items)
    synced.plans.offer(NEWER)
    synced.skip(10)
    synced.report()
    synced.run(3)
    assert (synced.results, synced.uploads) == ([ForeignMission(0)], 0)


def test_the_repair_of_a_damaged_mission_already_minds_a_low_battery():
    synced = flying().begin_upload(NEWER, request_for(RETURN_HOME))
    synced.store(synced.items_sent)
    synced.report()
    assert "damaged" in synced.sync.problem
    synced.hear(battery(10))
    synced.drop = nothing
    synced.until(lambda: synced.held_plan is NEWER)
    assert synced.sync.progress.mission.cut_short
