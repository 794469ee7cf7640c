"""A device that fails is tried from nearer, and one that keeps failing costs the others little."""

from aoi_planner.model.ages import AgeMeter
from aoi_planner.planning.replanning.replanner import Replanner
from support.ranges import ranged_site

CYCLE_S = 100


def replanner():
    return Replanner(ranged_site({"a": (0, 500), "b": (400, 0)}), {"range_m": 100.0})


def how_a_is_tried(planner):
    planned = planner.job()(None)
    planner.accept(planned)
    return planned.plan.routes[0].radios["a"].range_m, "a" in planned.plan.silent


def test_it_is_tried_from_nearer_and_then_cheaply_and_now_and_then_thoroughly():
    planner, tries = replanner(), []
    for cycle in range(11):
        planner.misses.on_miss("a", cycle * CYCLE_S, CYCLE_S)
        tries.append(how_a_is_tried(planner))
    assert tries == [(50, False), (0, False), *[(100, True)] * 7, (0, False), (100, True)]
    assert planner.misses.failing == {"a": 11}
    assert planner.misses.on_visit("a", 1200)
    assert how_a_is_tried(planner) == (100, False) and not planner.misses.failing


def test_the_range_grows_back_after_many_visits():
    misses = replanner().misses
    assert misses.on_miss("a", 0, CYCLE_S)
    assert [misses.on_visit("a", k * CYCLE_S) for k in range(1, 12)].index(True) == 9
    assert not misses.shares


def test_a_second_contact_in_a_cycle_is_no_further_miss():
    misses = replanner().misses
    misses.on_visit("a", 0)
    assert not misses.on_miss("a", 60, CYCLE_S)
    assert misses.on_miss("a", 100, CYCLE_S)
    assert not misses.on_miss("a", 130, CYCLE_S)


def test_a_failing_device_does_not_hide_the_mai_of_the_others():
    meter = AgeMeter()
    meter.track("ab")
    for time_s, name in enumerate(["a", "b", "server"] * 2 + ["b", "server"] * 9):
        meter.visit(name, time_s)
    assert meter.max_age_s(23) == 20
    meter.failing = {"a"}
    assert meter.max_age_s(23) == 3
