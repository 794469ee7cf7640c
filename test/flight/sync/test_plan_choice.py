import pytest

from aoi_planner.flight.sync.plan_choice import PlanChoice
from support.sites import SQUARE, in_order

GOOD = in_order(SQUARE)
FASTER = in_order(SQUARE, speed_mps=12.0)
WIDER = in_order({**SQUARE, "c": (180, 0), "d": (90, -50)})
SPARE = GOOD.of_vehicle("another")


def having_flown(*plans):
    choice = PlanChoice()
    for plan in plans:
        choice.offer(plan)
        choice.approve(plan)
    return choice


def refusing(plan, after=(), by_vehicle=True):
    choice = having_flown(*after)
    choice.offer(plan)
    choice.refuse(plan, "too far", by_vehicle)
    return choice


def test_nothing_is_wanted_or_refused_before_the_first_plan():
    choice = PlanChoice()
    assert (choice.wanted, choice.refusal) == (None, "")
    choice.pin(False)
    choice.reconsider_own_refusal()
    choice.refuse(GOOD, "too far", by_vehicle=True)
    assert (choice.wanted, choice.refusal) == (None, "")


@pytest.mark.parametrize("newest", [WIDER, SPARE])
def test_the_newest_plan_is_wanted(newest):
    choice = having_flown(GOOD)
    choice.offer(newest)
    assert (choice.wanted, choice.refusal) == (newest, "")


def test_a_refused_plan_leaves_the_drone_on_its_last_good_one():
    assert refusing(WIDER, after=[GOOD, FASTER]).wanted is FASTER


def test_a_drone_on_the_ground_does_not_fall_back_on_a_lower_plan_than_it_holds():
    higher = in_order(SQUARE, altitude_m=50.0)
    choice = having_flown(GOOD, higher)
    choice.follow(higher, is_flying=False)
    choice.refuse(higher, "too far", by_vehicle=False)
    assert choice.wanted is None


def test_a_refused_first_plan_leaves_nothing_to_fly():
    choice = refusing(GOOD)
    assert (choice.wanted, choice.refusal) == (None, "too far")


def test_a_spare_drone_does_not_fall_back_on_what_is_now_anothers():
    assert refusing(SPARE, after=[GOOD]).wanted is None


def test_a_refusal_names_the_new_and_the_moved_devices():
    assert refusing(WIDER, after=[GOOD]).refusal == "too far; not served: c, d"


def test_a_refusal_names_no_device_if_the_good_plan_serves_them_all():
    assert refusing(FASTER, after=[GOOD]).refusal == "too far"


@pytest.mark.parametrize("approvals", [1, 3])
def test_a_late_rejection_of_a_good_plan_falls_back_on_the_one_before(approvals):
    assert refusing(FASTER, after=[GOOD, *[FASTER] * approvals]).wanted is GOOD


def test_the_refusal_of_an_earlier_plan_is_not_held_against_the_newest():
    choice = having_flown(GOOD)
    choice.offer(WIDER)
    choice.refuse(GOOD, "too far", by_vehicle=True)
    assert (choice.wanted, choice.refusal) == (WIDER, "")


def test_a_refused_plan_that_is_offered_again_gets_another_try():
    choice = refusing(WIDER, after=[GOOD])
    choice.offer(WIDER)
    assert (choice.wanted, choice.refusal) == (WIDER, "")


def test_newer_plans_wait_while_one_is_pinned_and_then_the_newest_is_taken():
    choice = having_flown(GOOD)
    for plan in (FASTER, WIDER):
        choice.pin(True)
        choice.offer(plan)
    choice.pin(True)
    assert choice.wanted is GOOD
    choice.pin(False)
    assert choice.wanted is WIDER


def test_a_plan_that_has_waited_is_taken_only_once():
    choice = PlanChoice()
    choice.pin(True)
    choice.offer(GOOD)
    choice.pin(False)
    choice.offer(WIDER)
    choice.pin(False)
    assert choice.wanted is WIDER


@pytest.mark.parametrize(("old", "refusal"), [("too far", "better"), ("too high", "too far")])
def test_only_the_refusal_that_still_stands_is_reworded(old, refusal):
    choice = refusing(GOOD)
    choice.reword(old, "better")
    assert choice.refusal == refusal


@pytest.mark.parametrize(("good", "wanted"), [([], WIDER), ([GOOD], GOOD)])
def test_a_refused_plan_is_reconsidered_only_if_there_is_nothing_else_to_fly(good, wanted):
    choice = refusing(WIDER, after=good)
    choice.reconsider()
    assert choice.wanted is wanted


@pytest.mark.parametrize(("by_vehicle", "wanted"), [(False, WIDER), (True, GOOD)])
def test_our_own_refusal_is_reconsidered_but_not_the_vehicles(by_vehicle, wanted):
    choice = refusing(WIDER, after=[GOOD], by_vehicle=by_vehicle)
    choice.reconsider_own_refusal()
    assert choice.wanted is wanted
