"""Each vehicle flies its own part of a plan, and never one that is guessed or empty."""

from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.own_plan import own_plan
from support.sites import plan_for

ALONE = plan_for({"p": (0, 100)})
A = replace(ALONE.routes[0], vehicle="a")
B = replace(plan_for({"q": (100, 0)}).routes[0], vehicle="b")
FLEET = replace(ALONE, routes=(A, B), spare=("c",))


def served(plan):
    return [stop.id for stop in plan.devices]


@pytest.mark.parametrize(("vehicle", "devices"), [("a", ["p"]), ("b", ["q"]), ("c", [])])
def test_a_named_vehicle_gets_only_its_own_devices(vehicle, devices):
    own = own_plan(FLEET, vehicle)
    assert ([route.vehicle for route in own.routes], served(own)) == ([vehicle], devices)


@pytest.mark.parametrize("plan", [ALONE, replace(FLEET, routes=(A,))])
def test_the_vehicle_of_the_only_route_need_not_be_named(plan):
    assert served(own_plan(plan)) == ["p"]


@pytest.mark.parametrize(
    ("plan", "vehicle", "names"),
    [
        (FLEET, "", "a, b, c"),
        (FLEET, "d", "a, b, c"),
        (FLEET.of_vehicle("a"), "b", "a"),
        (FLEET.of_vehicle("c"), "b", "c"),
    ],
)
def test_a_missing_or_unknown_name_is_refused_with_the_names_to_choose_from(plan, vehicle, names):
    with pytest.raises(InputError, match=f"^the plan is for {names}: name one with `vehicle`$"):
        own_plan(plan, vehicle)


def test_a_route_without_devices_is_refused_unless_its_vehicle_is_spare():
    empty = replace(ALONE, routes=(replace(A, stops=A.stops[:1]),))
    with pytest.raises(InputError, match="the plan has no devices"):
        own_plan(empty)
    assert own_plan(replace(empty, spare=("a",))).spare == ("a",)


def test_a_vehicle_learns_how_long_the_devices_have_waited():
    assert own_plan(replace(FLEET, waited_s={"q": 40.0}), "b").waited_s == {"q": 40.0}
