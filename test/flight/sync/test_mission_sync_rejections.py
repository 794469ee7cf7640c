"""What the sync does when the autopilot will not fly a mission that it has stored."""

import pytest

from aoi_planner.flight.autopilot import Rejection
from aoi_planner.flight.status import MissionState
from aoi_planner.flight.sync.results import MissionRejected, UploadConfirmed, UploadFailed
from aoi_planner.mavlink.dialect import mav
from support.sites import in_order
from support.synced import (
    NEWER,
    PLAN,
    RETURN_HOME,
    Synced,
    every_answer,
    item,
    mission_ack,
    nothing,
    request_for,
)

REJECTED = [UploadFailed("too far", is_transient=False), MissionRejected(False, "too far")]


def reject(synced, reason="too far", ago_s=0.0, names_the_cause=True, is_holding=False):
    rejection = Rejection(reason, synced.boot_s - ago_s, names_the_cause, is_holding)
    return synced.sync.on_rejection(rejection, synced.now_s)


def just_replaced():
    return Synced().load().begin_upload(NEWER, nothing)


def long_held():
    return Synced().load()


def test_a_rejection_of_a_mission_that_is_not_ours_is_ignored():
    assert reject(Synced()) == []


def test_a_rejection_from_before_the_upload_is_ignored():
    synced = just_replaced()
    assert reject(synced, ago_s=1) == []
    assert synced.sync.is_up_to_date


def test_a_plan_that_is_rejected_at_once_gives_way_to_the_last_good_one():
    synced = just_replaced()
    assert reject(synced) == REJECTED
    assert synced.sync.mission_state(True, synced.now_s) is MissionState.REJECTED
    synced.place = (50, 0)
    synced.run(4)
    assert synced.held_plan is PLAN
    assert synced.sync.problem == "too far; not served: c"


def test_a_late_rejection_has_the_same_plan_written_again():
    synced = long_held()
    assert reject(synced) == REJECTED
    assert not synced.sync.is_up_to_date and synced.sync.problem == "too far"
    synced.run(1)
    assert (synced.uploads, synced.held_plan, synced.sync.problem) == (1, PLAN, "")


def test_a_rejected_mission_is_nothing_to_fall_back_on():
    synced = Synced(operating_radius_m=1000).load()
    reject(synced)
    synced.plans.offer(in_order({"far": (0, 3000)}))
    synced.run(4)
    assert (synced.plans.wanted, synced.uploads) == (None, 0)


def test_a_second_report_of_a_rejection_is_no_second_failure():
    synced = long_held()
    reject(synced)
    assert reject(synced, is_holding=True) == [MissionRejected(True, "too far")]


@pytest.mark.parametrize("scene", [just_replaced, long_held])
@pytest.mark.parametrize(
    "order",
    [
        ("cause", "invalid"),
        ("invalid", "cause", "invalid", "other"),
        ("invalid", "invalid, holding", "cause"),
    ],
)
def test_the_first_cause_that_is_named_is_the_reason_in_whatever_order_it_is_heard(scene, order):
    synced = scene()
    for reason in order:
        reject(synced, reason, names_the_cause="invalid" not in reason)
    assert synced.sync.problem.startswith("cause")


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_rejection_that_overtakes_the_acknowledgement_is_about_the_new_mission(has_ids):
    synced = Synced(has_ids=has_ids).load().begin_upload(NEWER, every_answer)
    assert reject(synced) == [UploadConfirmed(), *REJECTED]
    assert (synced.held_plan, synced.plans.wanted) == (NEWER, PLAN)
    synced.drop = nothing
    synced.until(lambda: synced.results)
    assert (synced.results, synced.held_plan) == ([UploadConfirmed()], PLAN)


def test_a_rejection_before_the_last_item_is_about_the_old_mission():
    synced = long_held().begin_upload(NEWER, request_for(RETURN_HOME))
    assert reject(synced) == REJECTED
    assert (synced.held_plan, synced.plans.wanted) == (PLAN, NEWER)


def test_a_rejection_after_a_refused_upload_is_about_the_old_mission():
    synced = long_held().begin_upload(NEWER, item(RETURN_HOME))
    synced.hear(mission_ack(mav.MAV_MISSION_UNSUPPORTED))
    assert reject(synced) == REJECTED
    assert synced.held_plan is PLAN


def test_a_rejection_from_before_an_unanswered_upload_does_not_confirm_it():
    synced = Synced().load().fly().begin_upload(NEWER, item(RETURN_HOME))
    assert UploadConfirmed() not in reject(synced, ago_s=1)
    assert synced.held_plan is PLAN
