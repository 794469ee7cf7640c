import math

import pytest

from aoi_planner.flight.mission.sortie import remainder
from support.drawn import drawn, spelt, stops_of
from support.sites import SERVER, at, box, clearance_m

PLAN = drawn("abc")
LOOPS = drawn("a|bc|d")
HERE = at(0, 100)


@pytest.mark.parametrize(
    ("allowance_s", "flown", "left_out"),
    [
        (math.inf, "abc|", ""),
        (131, "abc|", ""),
        (129, "ab|", "c"),
        (111, "ab|", "c"),
        (109, "a|", "bc"),
        (51, "a|", "bc"),
        (49, "|", "abc"),
        (-10, "|", "abc"),
    ],
)
def test_stops_are_kept_while_the_server_can_be_reached_in_time(allowance_s, flown, left_out):
    route, names = remainder(PLAN, HERE, stops_of(PLAN, "abc|"), allowance_s)
    assert (spelt(route.flown), names) == (flown, list(left_out))


@pytest.mark.parametrize(("allowance_s", "flown"), [(71, "a|"), (69, "|")])
def test_the_holds_count_against_the_allowance(allowance_s, flown):
    plan = drawn("a", hold_s=10.0)
    assert spelt(remainder(plan, HERE, stops_of(plan, "a|"), allowance_s)[0].flown) == flown


@pytest.mark.parametrize(
    ("due", "allowance_s", "flown", "left_out"),
    [
        ("a|bc|d|", 999, "a|bc|d|", ""),
        ("a|bc|d|", 171, "a|bc|", "d"),
        ("a|bc|d|", 149, "a|", "bcd"),
        ("|d|", 999, "|d|", ""),
        ("|", 999, "|", ""),
        ("a|x|d|", 999, "a|d|", ""),
    ],
)
def test_drop_offs_stay_but_the_server_is_never_visited_twice_running(
    due, allowance_s, flown, left_out
):
    old = drawn("abcdx", {"x": (50, 50)})
    route, names = remainder(LOOPS, HERE, stops_of(old, due), allowance_s)
    assert (spelt(route.flown), names) == (flown, list(left_out))


def test_the_stops_keep_their_old_order_at_their_new_places_and_retired_ones_are_dropped():
    plan = drawn("ca", {"c": (400, 300)})
    route, left_out = remainder(plan, HERE, stops_of(PLAN, "abc|"), math.inf)
    assert [stop.position for stop in route.flown] == [at(0, 300), at(400, 300), SERVER]
    assert (route.cycle_s, left_out) == (pytest.approx(120), [])


def test_every_device_of_a_shared_stop_is_named_when_it_is_left_out():
    plan = drawn("ac", sharing={"c": "b"})
    assert remainder(plan, HERE, stops_of(PLAN, "ab|"), 60)[1] == ["c", "b"]


def test_the_rest_of_a_flight_goes_round_the_zones_and_pays_for_the_detour():
    plan = drawn("a", zones=[box(-100, 180, 100, 200)])
    route, _ = remainder(plan, HERE, stops_of(plan, "a|"), math.inf)
    path = [HERE, *(stop.position for stop in route.flown)]
    assert min(map(lambda start, end: clearance_m(plan.zones, start, end), path, path[1:])) >= 10
    assert remainder(plan, HERE, stops_of(plan, "a|"), 60)[1] == ["a"]


def test_devices_that_shared_a_stop_are_each_flown_to_once_they_stand_apart():
    due = stops_of(drawn("ab", sharing={"b": "c"}), "ab|")
    route, names = remainder(PLAN, HERE, due, math.inf)
    assert (spelt(route.flown), names) == ("abc|", [])


@pytest.mark.parametrize(("allowance_s", "flown", "left_out"), [(999, "ab|", ""), (51, "a|", "bc")])
def test_devices_that_have_come_to_share_a_stop_count_once(allowance_s, flown, left_out):
    plan = drawn("ab", sharing={"b": "c"})
    route, names = remainder(plan, HERE, stops_of(PLAN, "abc|"), allowance_s)
    assert (spelt(route.flown), names) == (flown, list(left_out))


def test_a_device_that_is_due_in_two_loops_is_flown_to_in_both():
    route, _ = remainder(PLAN, HERE, stops_of(PLAN, "a|ab|"), math.inf)
    assert spelt(route.flown) == "a|ab|"
