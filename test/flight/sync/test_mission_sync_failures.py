"""What the sync does when a plan is refused or an upload fails."""

from dataclasses import replace

from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.sync.permission import WritePermission
from support.sites import SQUARE, box, in_order, plan_for
from support.synced import (
    NEWER,
    PLAN,
    Synced,
    nothing,
    request_for,
)

NONE, READ, WRITE, PREPARE_START, _ = WritePermission
TOO_HIGH = in_order(SQUARE, altitude_m=80)
TOO_FAR = in_order({"far": (0, 3000)})


def fail_an_upload(synced):
    synced.begin_upload(NEWER, request_for(3))
    synced.until(lambda: synced.results)
    synced.drop = nothing
    synced.sent.clear()
    return synced


def test_a_plan_that_fails_our_checks_leaves_the_last_good_mission_and_says_why():
    synced = Synced(operating_radius_m=1000).load().begin_upload(TOO_FAR, nothing)
    synced.run(3)
    [failure] = synced.results
    assert not failure.is_transient and "'far'" in failure.reason
    assert synced.sync.problem == f"{failure.reason}; not served: far"
    assert synced.uploads == 0 and synced.sync.is_up_to_date


def test_a_refused_plan_is_tried_again_when_the_vehicles_limits_change():
    synced = Synced()
    synced.parameters.values["GF_MAX_VER_DIST"] = 50.0
    synced.plans.offer(TOO_HIGH)
    synced.run(5)
    assert len(synced.results) == 1 and "GF_MAX_VER_DIST" in synced.sync.problem
    synced.parameters.values["GF_MAX_VER_DIST"] = 100.0
    synced.until(lambda: synced.held_plan)
    assert synced.sync.problem == ""


def test_a_drone_that_was_made_spare_does_not_fall_back_on_its_former_route():
    synced = Synced(operating_radius_m=1000).load()
    synced.begin_upload(own_plan(replace(PLAN, spare=("uav2",)), "uav2"), nothing)
    assert synced.uploads == 0 and not synced.sync.is_up_to_date
    synced.skip(20)
    synced.store([])
    synced.plans.offer(TOO_FAR)
    synced.run(3)
    assert (synced.uploads, synced.plans.wanted) == (0, None)


def test_a_mission_that_cannot_be_joined_from_here_waits_until_it_can():
    synced = Synced(place=(0, -200))
    synced.store_fence(box(-300, -120, 300, -80))
    synced.plans.offer(PLAN)
    synced.until(lambda: synced.results)
    assert "the leg from the takeoff to 'a' runs in the no-fly zone" in synced.sync.problem
    assert not synced.results[0].is_transient
    assert synced.uploads == 0
    synced.place = (0, 0)
    synced.run(1)
    assert synced.held_plan is PLAN


def refused_for_its_size():
    """Returns a vehicle that has just refused a plan, and is offered one that fits."""
    synced = Synced(capacity=8).load()
    synced.begin_upload(in_order({**SQUARE, "d": (80, -50)}), nothing)
    synced.plans.offer(NEWER)
    synced.forget_the_past()
    return synced


def test_after_a_failure_the_next_upload_waits_a_second():
    synced = refused_for_its_size()
    synced.sync.allow(WRITE)
    synced.step()
    assert synced.uploads == 0
    synced.step()
    assert synced.held_plan is NEWER


def test_a_start_ends_the_wait_after_a_failure():
    synced = refused_for_its_size()
    synced.sync.allow(PREPARE_START)
    synced.report()
    assert synced.held_plan is NEWER


def test_a_start_that_is_still_pending_does_not_end_later_waits():
    synced = Synced(PREPARE_START, capacity=7)
    synced.plans.offer(PLAN)
    synced.until(lambda: synced.results)
    synced.plans.offer(NEWER)
    synced.sync.allow(PREPARE_START)
    synced.report()
    assert synced.uploads == 1


def test_a_change_of_permission_that_is_no_start_does_not_end_the_wait():
    synced = refused_for_its_size()
    synced.sync.allow(READ)
    synced.sync.allow(WRITE)
    synced.report()
    assert synced.uploads == 0


def test_a_failed_upload_is_the_problem_until_another_succeeds():
    synced = fail_an_upload(Synced(retries=0).load())
    assert "no progress" in synced.sync.problem
    assert synced.held_plan is PLAN
    synced.load(NEWER).plans.offer(PLAN)
    assert synced.sync.problem == ""


def test_a_failed_upload_is_no_problem_once_the_plan_held_is_wanted_again():
    synced = fail_an_upload(Synced(retries=0).load())
    synced.plans.offer(PLAN)
    assert synced.sync.problem == ""


def test_a_failed_fence_upload_is_reported_and_tried_again_after_a_wait():
    synced = Synced(upload_fence=True, retries=0)
    synced.drop = lambda message: message.get_type() == "MISSION_REQUEST_INT"
    synced.plans.offer(plan_for(zones=[box(-200, 0, -150, 50)]))
    synced.until(lambda: synced.results)
    assert "the fence is not uploaded" in synced.sync.problem
    synced.step()
    assert synced.fence_uploads == 1
    synced.until(lambda: synced.fence_uploads == 2)
    assert synced.uploads == 0
