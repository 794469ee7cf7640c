from dataclasses import replace

import pytest

from aoi_planner.flight.sync.onboard_mission import ReuploadReason
from aoi_planner.flight.sync.results import ForeignMission, UploadConfirmed
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import FENCE
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import checksum
from support.bench import STATION
from support.reports import mission_current
from support.sites import SERVER
from support.synced import (
    NEWER,
    PLAN,
    RETURN_HOME,
    THEIRS,
    Parts,
    every_answer,
    item,
    mission_ack,
    mission_count,
    read_back,
    request_for,
)

OLD = Px4Mission(PLAN, 100, SERVER)
NEW = Px4Mission(NEWER, 100, SERVER)
CUT_SHORT_ID = checksum(NEW.items[:2])


def holding(has_ids=True):
    """Returns a vehicle that has held our mission for four seconds."""
    parts = Parts(has_ids=has_ids, retries=0).load(OLD)
    parts.run(4)
    return parts


def shown_by(parts, mission_id=None):
    report = parts.current() if mission_id is None else mission_current(0, 8, mission_id)
    return parts.monitor.on_current(report, parts.now_s)


def read_after_a_silence(parts):
    parts.monitor.doubt_mission()
    return parts.read()


def test_the_first_id_that_we_hear_is_no_takeover():
    assert shown_by(Parts(), THEIRS.id) is None


def test_the_id_of_our_mission_shows_nothing_new():
    assert shown_by(holding()) is None


def test_another_id_is_someone_elses_mission():
    assert shown_by(holding(), THEIRS.id) == ForeignMission(THEIRS.id)


@pytest.mark.parametrize("lost", [request_for(3), every_answer])
def test_another_id_is_someone_elses_mission_during_our_upload_too(lost):
    parts = holding().begin(NEW, lost)
    assert not parts.monitor.is_undecided(THEIRS.id, parts.now_s)
    assert shown_by(parts, THEIRS.id) == ForeignMission(THEIRS.id)


def test_the_id_of_an_unanswered_upload_confirms_it():
    parts = holding().begin(NEW, every_answer)
    parts.give_up()
    assert shown_by(parts) == UploadConfirmed()
    assert (parts.onboard.progress.mission, parts.onboard.id) == (NEW, NEW.id)


def test_the_old_id_does_not_confirm_an_upload():
    parts = holding().begin(NEW, item(RETURN_HOME))
    assert shown_by(parts) is None
    assert parts.onboard.progress.mission == OLD


def test_the_id_of_a_mission_that_we_have_not_finished_sending_is_someone_elses_doing():
    parts = holding().begin(NEW, request_for(3))
    assert shown_by(parts, NEW.id) == ForeignMission(NEW.id)


def test_the_id_of_our_first_items_is_a_damaged_upload_and_no_takeover():
    parts = holding().begin(NEW, request_for(3))
    failure = shown_by(parts, CUT_SHORT_ID)
    assert failure.is_transient and "damaged" in failure.reason
    assert parts.cancellations == 1
    assert parts.onboard.reupload_reason is ReuploadReason.DAMAGED
    assert shown_by(parts, CUT_SHORT_ID) is None


@pytest.mark.parametrize(
    ("mission_id", "is_undecided"),
    [(77, True), (CUT_SHORT_ID, True), (NEW.id, False), (OLD.id, False), (THEIRS.id, False)],
)
def test_only_an_id_that_our_upload_may_have_left_by_mistake_waits_for_the_read_back(
    mission_id, is_undecided
):
    parts = holding().begin(NEW, every_answer)
    parts.hear(mission_ack(mav.MAV_MISSION_ACCEPTED, mission_id=77))
    parts.collect()
    assert parts.monitor.is_undecided(mission_id, parts.now_s) is is_undecided


def test_the_old_id_stays_clear_after_a_late_copy_of_its_acknowledgement():
    parts = holding().begin(NEW, every_answer)
    parts.hear(mission_ack(mav.MAV_MISSION_ACCEPTED, OLD.id))
    assert not parts.monitor.is_undecided(OLD.id, parts.now_s)


def test_no_id_waits_for_a_read_back_that_is_not_running():
    idle, sending = holding(), holding().begin(NEW, request_for(3))
    ended = holding().begin(NEW, every_answer)
    ended.give_up()
    for parts in (idle, sending, ended):
        assert not parts.monitor.is_undecided(CUT_SHORT_ID, parts.now_s)


def after_a_silence(parts, items, seconds_later=0):
    parts.skip(20)
    parts.store(items)
    parts.tell_state()
    parts.run(seconds_later)
    return shown_by(parts)


def test_a_mission_that_vanishes_in_a_silence_on_the_ground_was_lost_in_a_reboot():
    parts = holding()
    assert after_a_silence(parts, [], seconds_later=9.5) is None
    assert (parts.onboard.progress, parts.onboard.id) == (None, 0)


def test_a_mission_that_vanishes_ten_seconds_after_a_silence_was_cleared_by_someone():
    assert after_a_silence(holding(), [], seconds_later=10) == ForeignMission(0)


def test_a_mission_that_vanishes_without_any_silence_was_cleared_by_someone():
    parts = holding()
    parts.store([])
    assert shown_by(parts) == ForeignMission(0)


def test_a_mission_that_vanishes_in_a_silence_in_the_air_was_cleared_by_someone():
    assert after_a_silence(holding().fly(), []) == ForeignMission(0)


def test_another_mission_after_a_silence_on_the_ground_is_someone_elses():
    assert after_a_silence(holding(), THEIRS.items) == ForeignMission(THEIRS.id)


@pytest.mark.parametrize(("later_s", "result"), [(3.0, None), (3.1, ForeignMission(0))])
def test_without_ids_a_count_long_after_our_transfer_is_someone_elses_upload(later_s, result):
    parts = Parts(has_ids=False).load(OLD)
    assert parts.monitor.on_count(mission_count(7), parts.now_s + later_s) == result


@pytest.mark.parametrize("count", [mission_count(7, to=STATION), mission_count(7, kind=FENCE)])
def test_a_count_for_another_client_or_of_the_fence_is_no_takeover(count):
    parts = holding(has_ids=False)
    assert parts.monitor.on_count(count, parts.now_s) is None


def test_a_count_is_no_takeover_if_ids_would_show_one():
    parts = holding()
    assert parts.monitor.on_count(mission_count(7), parts.now_s) is None


def test_a_count_is_no_takeover_if_the_vehicle_holds_no_mission_of_ours():
    parts = Parts(has_ids=False)
    assert parts.monitor.on_count(mission_count(7), parts.now_s) is None


def test_a_count_may_be_the_late_answer_to_an_unsettled_upload():
    parts = holding(has_ids=False).begin(NEW, every_answer)
    parts.give_up()
    assert parts.monitor.on_count(mission_count(8), parts.now_s + 10) is None


@pytest.mark.parametrize(("has_ids", "is_in_doubt"), [(True, False), (False, True)])
def test_only_without_ids_does_a_silence_call_for_another_reading(has_ids, is_in_doubt):
    parts = holding(has_ids)
    assert not parts.monitor.is_in_doubt
    parts.monitor.doubt_mission()
    assert parts.monitor.is_in_doubt is is_in_doubt
    assert parts.monitor.mission_is_read is not is_in_doubt


def test_a_mission_that_is_not_ours_is_neither_in_doubt_nor_read_again():
    parts = Parts(has_ids=False)
    parts.store(THEIRS.items)
    parts.report()
    assert not parts.monitor.is_in_doubt
    assert (parts.read(), parts.onboard.progress) == (None, None)
    parts.monitor.doubt_mission()
    assert parts.monitor.mission_is_read


@pytest.mark.parametrize(
    ("has_ids", "lost", "is_in_doubt"),
    [
        (False, every_answer, True),
        (True, every_answer, False),
        (False, request_for(RETURN_HOME), False),
        (False, read_back, False),
    ],
    ids=["unanswered", "with ids", "not all sent", "acknowledged"],
)
def test_reports_without_an_id_are_in_doubt_between_the_last_item_and_its_answer(
    has_ids, lost, is_in_doubt
):
    parts = holding(has_ids).begin(NEW, lost)
    parts.collect()
    assert parts.monitor.is_in_doubt is is_in_doubt


def test_a_refusal_of_the_last_item_ends_the_doubt():
    parts = holding(has_ids=False).begin(NEW, item(RETURN_HOME))
    parts.hear(mission_ack(mav.MAV_MISSION_UNSUPPORTED))
    assert not parts.monitor.is_in_doubt


@pytest.mark.parametrize(("laps", "reason"), [(100, None), (3, ReuploadReason.NOT_A_WHOLE_FLIGHT)])
def test_a_mission_of_ours_from_before_a_restart_is_followed(laps, reason):
    parts, mission = Parts(), replace(OLD, laps=laps)
    parts.store(mission.items)
    parts.report()
    assert parts.read() is None
    assert parts.onboard.progress.mission.id == mission.id
    assert parts.onboard.reupload_reason is reason


def test_a_mission_that_has_been_read_is_not_downloaded_again():
    parts = holding()
    assert parts.monitor.read(PLAN, parts.now_s) is None
    assert parts.sent == []


def test_our_unchanged_mission_is_followed_on_after_another_reading():
    parts = holding(has_ids=False)
    progress = parts.onboard.progress
    assert read_after_a_silence(parts) is None
    assert parts.onboard.progress is progress and not parts.monitor.is_in_doubt


@pytest.mark.parametrize(
    ("lost", "result", "held"),
    [(every_answer, UploadConfirmed(), NEW), (item(RETURN_HOME), None, OLD)],
)
def test_another_reading_settles_an_unanswered_upload(lost, result, held):
    parts = holding(has_ids=False).begin(NEW, lost)
    parts.give_up()
    assert read_after_a_silence(parts) == result
    assert parts.onboard.progress.mission == held
    assert not parts.writer.is_unsettled


@pytest.mark.parametrize(("items", "is_armed"), [(THEIRS.items, False), ([], True)])
def test_another_reading_shows_a_mission_that_was_replaced_or_was_cleared_in_the_air(
    items, is_armed
):
    parts = holding(has_ids=False)
    parts.is_armed = is_armed
    parts.store(items)
    assert read_after_a_silence(parts) == ForeignMission(0)


def test_a_mission_that_another_reading_finds_gone_on_the_ground_is_only_forgotten():
    parts = holding(has_ids=False)
    parts.store([])
    assert (read_after_a_silence(parts), parts.onboard.progress) == (None, None)


def test_a_mission_that_is_forgotten_before_the_reading_ends_is_not_taken_for_ours():
    parts = holding(has_ids=False)
    parts.monitor.doubt_mission()
    parts.onboard.forget(0)
    parts.store(THEIRS.items)
    assert parts.read() == ForeignMission(0)
