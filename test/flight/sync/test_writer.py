from dataclasses import replace

import pytest

from aoi_planner.flight.autopilot import Rejection
from aoi_planner.flight.sync.onboard_mission import ReuploadReason
from aoi_planner.flight.sync.results import UploadConfirmed
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.join import Join
from aoi_planner.px4.mission import Px4Mission
from support.sites import SERVER, SQUARE, at, in_order
from support.synced import (
    NEWER,
    PLAN,
    RETURN_HOME,
    Parts,
    every_answer,
    item,
    mission_ack,
    nothing,
    read_back,
    request_for,
)

OLD = Px4Mission(PLAN, 5, SERVER)
NEW = Px4Mission(NEWER, 5, SERVER)
JOINING = replace(NEW, takeoff=at(0, 100), join=Join(0))
SLOWER = replace(JOINING, plan=in_order(SQUARE, speed_mps=6))


def rejection_at(boot_s):
    return Rejection("too far", boot_s, names_the_cause=True, is_holding=False)


def speeds_set(parts):
    parts.writer.speed_change.tick(parts.now_s)
    return parts.speeds_sent


def test_before_any_upload_nothing_is_open():
    parts = Parts()
    writer = parts.writer
    writer.cancel_if_outdated()
    assert not (writer.is_unsettled or writer.may_be_stored or writer.is_verifying)
    assert (writer.item_s, parts.collect(), parts.sent) == (0, None, [])


@pytest.mark.parametrize(("has_ids", "mission_id"), [(True, OLD.id), (False, 0)])
def test_a_finished_upload_is_confirmed_once_and_its_mission_is_followed(has_ids, mission_id):
    parts = Parts(has_ids=has_ids).begin(OLD)
    assert [parts.collect(), parts.collect()] == [UploadConfirmed(), None]
    assert (parts.onboard.progress.mission, parts.onboard.id) == (OLD, mission_id)
    assert parts.navigator.mission_id == OLD.id
    assert (parts.writer.pending, parts.writer.stored.mission) == (None, OLD)


@pytest.mark.parametrize(
    ("lost", "may_be_stored"),
    [(request_for(RETURN_HOME), False), (item(RETURN_HOME), True), (every_answer, True)],
)
def test_the_old_mission_is_followed_until_an_upload_is_answered(lost, may_be_stored):
    parts = Parts().load(OLD).begin(NEW, lost)
    assert parts.collect() is None
    assert parts.onboard.progress.mission == OLD
    assert parts.writer.is_unsettled and not parts.writer.is_verifying
    assert parts.writer.may_be_stored is may_be_stored


@pytest.mark.parametrize(
    ("lost", "is_unsettled"), [(request_for(RETURN_HOME), False), (every_answer, True)]
)
def test_a_failed_upload_stays_unsettled_only_if_every_item_was_sent(lost, is_unsettled):
    parts = Parts(retries=0).load(OLD).begin(NEW, lost)
    parts.give_up()
    assert parts.writer.is_unsettled is is_unsettled


def test_a_failure_of_the_link_is_reported_once_and_blames_neither_plan_nor_old_mission():
    parts = Parts(retries=0).load(OLD)
    parts.plans.offer(NEWER)
    failure = parts.begin(NEW, request_for(3)).give_up()
    assert failure.is_transient and "3 of 8 items sent" in failure.reason
    assert parts.collect() is None
    assert parts.plans.wanted is NEWER
    assert (parts.onboard.progress.mission, parts.onboard.reupload_reason) == (OLD, None)


def test_a_refusal_by_the_vehicle_condemns_the_plan_for_good():
    parts = Parts(capacity=7)
    parts.plans.offer(PLAN)
    failure = parts.begin(OLD).collect()
    parts.plans.reconsider_own_refusal()
    assert not failure.is_transient and "NO_SPACE" in failure.reason
    assert (parts.plans.wanted, parts.plans.refusal) == (None, failure.reason)
    assert parts.onboard.progress is None and not parts.writer.is_unsettled


def test_the_time_of_an_upload_is_shared_among_its_items():
    plan = in_order({f"d{k}": (20 * k, 100) for k in range(7)})
    parts = Parts().begin(Px4Mission(plan, 5, SERVER), request_for(3))
    parts.run(2.5)
    parts.drop = nothing
    parts.step()
    assert parts.collect() == UploadConfirmed()
    assert parts.writer.item_s == pytest.approx(3 / 12)


def test_a_cancelled_upload_is_closed_on_the_vehicle_and_is_no_failure():
    parts = Parts().load(OLD).begin(NEW, request_for(3))
    parts.writer.cancel("cancelled")
    assert parts.cancellations == 1
    assert parts.collect() is None and not parts.writer.is_unsettled


def test_a_discarded_upload_gives_no_result():
    parts = Parts().begin(OLD)
    parts.writer.discard()
    assert (parts.writer.pending, parts.collect(), parts.onboard.progress) == (None, None, None)


def test_an_upload_that_the_vehicle_has_left_far_behind_is_cancelled_and_reported():
    parts = Parts().load(OLD).fly().begin(JOINING, request_for(RETURN_HOME))
    parts.fly(place=(0, 1000))
    parts.writer.cancel_if_outdated()
    assert "flown too far" in parts.collect().reason
    assert parts.navigator.mission_id == OLD.id


def test_a_confirmation_from_elsewhere_ends_the_transfer():
    parts = Parts().begin(OLD, every_answer)
    assert parts.writer.confirm(OLD.id, parts.now_s) == UploadConfirmed()
    parts.tick()
    assert parts.cancellations == 1
    assert (parts.onboard.progress.mission, parts.writer.pending) == (OLD, None)


def test_the_mission_that_we_follow_is_uploaded_again_under_another_id():
    parts = Parts(has_ids=False).load(OLD).begin(OLD)
    assert parts.navigator.mission_id != OLD.id


def test_a_mission_with_the_id_that_the_vehicle_reports_is_uploaded_under_another():
    parts = Parts()
    parts.store(OLD.items)
    parts.report()
    assert parts.begin(OLD).navigator.mission_id != OLD.id


def test_without_ids_a_mission_is_followed_from_its_acknowledgement_through_its_read_back():
    parts = Parts(has_ids=False).begin(OLD, read_back)
    assert parts.collect() is None and parts.writer.is_verifying
    progress = parts.onboard.progress
    assert progress.mission == OLD
    parts.drop = nothing
    parts.step()
    assert parts.collect() == UploadConfirmed() and not parts.writer.is_verifying
    assert parts.onboard.progress is progress


def test_a_mission_that_cannot_be_read_back_must_be_written_again():
    parts = Parts(has_ids=False, retries=0).begin(OLD, read_back)
    parts.collect()
    assert parts.give_up().is_transient
    assert parts.onboard.reupload_reason is ReuploadReason.UNCONFIRMED


def test_a_mission_that_is_acknowledged_under_a_wrong_id_is_not_followed():
    parts = Parts().begin(OLD, every_answer)
    parts.hear(mission_ack(mav.MAV_MISSION_ACCEPTED, mission_id=77))
    assert (parts.collect(), parts.onboard.progress) == (None, None)


@pytest.fixture
def slowly_written():
    """The upload has begun at 50 s on the autopilot's clock, and was stored at 53 s."""
    parts = Parts().begin(OLD, request_for(3))
    parts.run(2.5)
    parts.drop = nothing
    parts.step()
    assert parts.collect() == UploadConfirmed()
    return parts


@pytest.mark.parametrize(("boot_s", "is_before"), [(49.9, True), (50.0, False), (60.0, False)])
def test_a_time_is_before_the_upload_only_until_that_began(slowly_written, boot_s, is_before):
    assert slowly_written.writer.is_before_upload(boot_s) is is_before


def test_after_a_reboot_no_time_is_before_the_upload(slowly_written):
    slowly_written.boot_s = 5.0
    slowly_written.step()
    assert not slowly_written.writer.is_before_upload(4.0)


@pytest.mark.parametrize(
    ("boot_s", "is_verdict"), [(49.9, False), (50.0, True), (54.9, True), (55.0, False)]
)
def test_a_rejection_is_the_verdict_until_two_seconds_after_the_mission_was_stored(
    slowly_written, boot_s, is_verdict
):
    heard_s = slowly_written.now_s + 30
    assert slowly_written.writer.is_verdict(rejection_at(boot_s), heard_s) is is_verdict


def test_a_rejection_heard_straight_after_the_upload_is_the_verdict_whatever_its_stamp():
    parts = Parts(place=None).load(OLD)
    assert parts.writer.is_verdict(rejection_at(500.0), parts.now_s + 0.5)
    assert not parts.writer.is_before_upload(0.0)


def test_without_an_upload_of_ours_a_rejection_is_neither_outdated_nor_a_verdict():
    parts = Parts()
    assert not parts.writer.is_before_upload(1.0)
    assert not parts.writer.is_verdict(rejection_at(1.0), parts.now_s)


@pytest.mark.parametrize(("mission", "speeds"), [(SLOWER, [6]), (JOINING, [])])
def test_under_way_the_speed_is_sent_as_a_command_only_if_it_changes(mission, speeds):
    parts = Parts().load(OLD).fly()
    parts.begin(mission).collect()
    assert speeds_set(parts) == speeds


def test_during_the_takeoff_the_speed_is_sent_because_its_item_is_yet_to_come():
    parts = Parts().load(OLD).fly(seq=0, place=(0, 0))
    parts.begin(JOINING).collect()
    assert speeds_set(parts) == [10]


def test_the_speed_is_sent_to_a_vehicle_that_was_flying_no_mission_of_ours():
    parts = Parts().fly()
    parts.begin(JOINING).collect()
    assert speeds_set(parts) == [10]


def test_on_the_ground_no_speed_is_sent():
    assert speeds_set(Parts().load(OLD)) == []
