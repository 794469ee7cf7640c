"""When the sync uploads, and what it says about the vehicle's mission."""

import pytest

from aoi_planner.flight.status import MissionState
from aoi_planner.flight.sync.permission import WritePermission
from aoi_planner.flight.sync.results import SyncStatus, UploadConfirmed
from aoi_planner.mavlink.dialect import mav
from aoi_planner.px4.mission import Px4Mission
from support.bench import STATION
from support.reports import heard
from support.sites import SERVER, circle, plan_for
from support.synced import (
    NEWER,
    PLAN,
    THEIRS,
    Synced,
    nothing,
    of_kind,
    read_back,
    request_for,
)

NONE, READ, WRITE, PREPARE_START, _ = WritePermission
WITH_ENDURANCE = plan_for(endurance_s=600)
WITH_A_ZONE = plan_for(zones=[circle(-200, 0, 20)])


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_plan_is_uploaded_once_and_without_any_command(has_ids):
    synced = Synced(has_ids=has_ids)
    synced.plans.offer(PLAN)
    synced.run(8)
    assert (synced.uploads, synced.results) == (1, [UploadConfirmed()])
    assert synced.held_plan is PLAN and synced.sync.is_up_to_date
    assert synced.sent_of("COMMAND_LONG") == []


def test_without_a_plan_the_vehicles_mission_is_left_alone():
    synced = Synced(upload_fence=True)
    synced.store(THEIRS.items)
    synced.run(5)
    assert (synced.uploads, synced.results) == (0, [])
    assert not (synced.sync.is_up_to_date or synced.sync.mission_is_read)


@pytest.mark.parametrize("has_ids", [True, False])
def test_a_mission_is_replaced_only_on_a_report_of_the_current_item(has_ids):
    synced = Synced(has_ids=has_ids).load()
    synced.plans.offer(NEWER)
    synced.tick()
    assert synced.uploads == 0 and not synced.sync.is_up_to_date
    synced.report()
    assert synced.held_plan is NEWER


def test_a_mission_that_we_find_is_also_replaced_only_on_a_report():
    synced = Synced()
    synced.store(THEIRS.items)
    synced.run(1)
    synced.plans.offer(PLAN)
    synced.tick()
    synced.tick()
    assert synced.sync.mission_is_read and synced.uploads == 0
    synced.report()
    assert synced.held_plan is PLAN


def test_a_mission_of_ours_from_before_a_restart_is_read_and_not_written_again():
    synced = Synced()
    synced.store(Px4Mission(PLAN, 100, SERVER).items)
    synced.run(1)
    synced.plans.offer(PLAN)
    synced.report()
    synced.run(2)
    assert synced.sync.is_up_to_date and synced.uploads == 0


@pytest.mark.parametrize(
    ("permission", "kinds"),
    [(NONE, set()), (READ, {"MISSION_REQUEST_LIST", "MISSION_REQUEST_INT", "MISSION_ACK"})],
)
def test_without_leave_to_write_nothing_is_sent_beyond_a_download(permission, kinds):
    synced = Synced(permission, upload_fence=True)
    synced.store(THEIRS.items)
    synced.plans.offer(WITH_A_ZONE)
    synced.run(5)
    assert {message.get_type() for message in synced.sent} == kinds


@pytest.mark.parametrize("permission", [NONE, READ])
def test_a_newer_plan_waits_for_leave_to_write(permission):
    synced = Synced().load()
    synced.sync.allow(permission)
    synced.plans.offer(NEWER)
    synced.run(2)
    assert synced.sent == []


@pytest.mark.parametrize(
    ("before", "after", "held"),
    [
        (WRITE, NONE, PLAN),
        (WRITE, READ, PLAN),
        (PREPARE_START, READ, PLAN),
        (WRITE, WRITE, NEWER),
        (WRITE, PREPARE_START, NEWER),
        (PREPARE_START, WRITE, NEWER),
    ],
)
def test_an_upload_goes_on_only_while_writing_is_allowed(before, after, held):
    synced = Synced(before).load().begin_upload(NEWER, request_for(3))
    synced.sync.allow(after)
    synced.drop = nothing
    synced.step()
    assert synced.held_plan is held
    assert bool(synced.cancellations) is (held is PLAN)


@pytest.mark.parametrize(("after", "cancellations"), [(NONE, 1), (READ, 0), (WRITE, 0)])
def test_a_download_goes_on_only_while_reading_is_allowed(after, cancellations):
    synced = Synced(READ)
    synced.store(Px4Mission(PLAN, 100, SERVER).items)
    synced.plans.offer(PLAN)
    synced.drop = read_back
    synced.run(1)
    synced.sync.allow(after)
    assert synced.cancellations == cancellations


def test_an_upload_waits_three_seconds_for_the_vehicles_parameters():
    synced = Synced()
    synced.drop = of_kind("PARAM_VALUE")
    synced.plans.offer(PLAN)
    synced.run(3.5)
    assert synced.uploads == 0
    synced.step()
    assert synced.uploads == 1
    assert "has not told MPC_XY_VEL_MAX" in synced.sync.warnings(synced.now_s)[0]


def test_an_upload_waits_while_the_vehicle_serves_another_client():
    synced = Synced().load()
    synced.hear(heard(mav.MAVLink_mission_request_int_message(*STATION, 0)))
    synced.begin_upload(NEWER, nothing)
    assert synced.uploads == 0
    synced.run(1)
    assert synced.held_plan is NEWER


def test_an_upload_waits_for_the_verdict_on_the_one_before():
    synced = Synced().load().begin_upload(NEWER, nothing)
    synced.plans.offer(PLAN)
    synced.step()
    assert synced.held_plan is NEWER
    synced.step()
    assert synced.held_plan is PLAN


def test_a_vehicle_on_a_bench_gets_its_mission_after_three_seconds_without_a_position():
    synced = Synced(place=None)
    synced.plans.offer(PLAN)
    synced.run(2.5)
    assert synced.uploads == 0
    synced.step()
    assert synced.sync.is_up_to_date
    assert synced.load(NEWER).held_plan is NEWER


def test_a_mission_written_without_a_position_is_written_again_once_there_is_one():
    synced = Synced(place=None).load()
    synced.place = (1, 0)
    synced.run(3)
    assert synced.uploads == 1 and synced.sync.is_up_to_date


def test_an_armed_vehicle_gets_no_mission_without_a_position():
    synced = Synced().fly(seq=0, place=None)
    synced.plans.offer(PLAN)
    synced.run(5)
    assert synced.uploads == 0


def test_a_vehicle_that_has_lost_its_position_gets_no_mission_until_it_has_one_again():
    synced = Synced().load()
    synced.place = None
    synced.telemetry.forget_position()
    synced.plans.offer(NEWER)
    synced.run(5)
    assert synced.uploads == 0


@pytest.mark.parametrize(
    ("plan", "permission", "place", "uploads"),
    [
        (PLAN, WRITE, (20, 0), 0),
        (PLAN, PREPARE_START, (20, 0), 1),
        (PLAN, PREPARE_START, (1, 0), 0),
        (WITH_ENDURANCE, WRITE, (20, 0), 1),
        (WITH_ENDURANCE, WRITE, (1, 0), 0),
    ],
)
def test_a_carried_vehicle_gets_a_new_takeoff_for_a_start_or_between_sorties(
    plan, permission, place, uploads
):
    synced = Synced(permission).load(plan)
    synced.place = place
    synced.run(2)
    assert synced.uploads == uploads


def test_a_sortie_is_not_replaced_for_drifting_off_its_takeoff():
    synced = Synced().load(WITH_ENDURANCE).fly(seq=0, place=(50, 0))
    assert synced.sync.is_up_to_date and synced.uploads == 0


def test_the_plan_held_is_not_up_to_date_while_another_is_being_uploaded():
    synced = Synced().load().begin_upload(NEWER, request_for(3))
    synced.plans.offer(PLAN)
    assert not synced.sync.is_up_to_date


def test_a_mission_is_accepted_a_second_after_its_transfer():
    synced = Synced().load()
    synced.plans.offer(NEWER)
    assert synced.sync.status(synced.now_s) == SyncStatus(False, False, "")
    synced.begin_upload(NEWER, request_for(3))
    assert synced.sync.status(synced.now_s) == SyncStatus(False, True, "")
    synced.drop = nothing
    synced.step()
    assert synced.sync.status(synced.now_s + 0.9) == SyncStatus(False, False, "")
    assert synced.sync.status(synced.now_s + 1.0) == SyncStatus(True, False, "")


@pytest.mark.parametrize(
    ("is_in_mission_mode", "later_s", "state"),
    [
        (False, 5, MissionState.STORED),
        (True, 0.9, MissionState.STORED),
        (True, 1, MissionState.RUNNING),
    ],
)
def test_a_mission_runs_in_mission_mode_once_it_has_passed_the_check(
    is_in_mission_mode, later_s, state
):
    synced = Synced().load().begin_upload(NEWER, nothing)
    assert synced.sync.mission_state(is_in_mission_mode, synced.now_s + later_s) is state


def test_a_mission_has_no_state_until_it_is_stored_and_read_back():
    unwritten = Synced()
    unread = Synced(has_ids=False).load().begin_upload(NEWER, read_back)
    for synced in (unwritten, unread):
        assert synced.sync.mission_state(True, synced.now_s + 5) is MissionState.NONE


def test_the_fence_is_written_before_the_mission_that_needs_it():
    synced = Synced(upload_fence=True).load().begin_upload(WITH_A_ZONE, nothing)
    assert synced.uploads == 0
    synced.run(3)
    assert (synced.fence_uploads, synced.uploads) == (1, 1)
    assert synced.sync.is_up_to_date


def test_the_vehicles_fence_is_left_alone_unless_the_operator_asks():
    assert Synced().load(WITH_A_ZONE).fence.items == []


def test_a_fence_that_was_put_off_in_flight_is_due_after_the_landing():
    synced = Synced(upload_fence=True).load().fly().load(WITH_A_ZONE)
    assert not synced.fence.items
    synced.is_armed = False
    synced.tell_state()
    assert not synced.sync.is_up_to_date
    synced.run(1)
    assert synced.fence_uploads == 1
