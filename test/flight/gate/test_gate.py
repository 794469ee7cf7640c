"""The gate goes by a mission's items, names the leg and the remedy, and leaves a way out."""

from dataclasses import replace

import pytest

from aoi_planner import InputError, write_plan
from aoi_planner.flight.gate.faults import Situation
from aoi_planner.flight.gate.flight_path import FlightPath
from aoi_planner.flight.gate.gate import (
    faults_ahead,
    mission_faults,
    route_faults,
    straight_return_faults,
)
from aoi_planner.flight.limits.vehicle_limits import Limit, ReturnRule, VehicleLimits
from aoi_planner.model.join import Join
from aoi_planner.model.settings import LimitSettings
from aoi_planner.model.stop import via
from aoi_planner.model.zones import PassedZone
from aoi_planner.px4.mission import Px4Mission
from support.drawn import drawn, stops_of
from support.hill_bench import planned
from support.sites import SERVER, at, box, circle

PLAN = drawn("abc")
WHOLE = Px4Mission(PLAN, 5, SERVER)
WEST = at(-200, 0)


@pytest.fixture(scope="module")
def hill():
    return planned({"top": (0, 600), "behind": (0, 1000)}, max_loops=1)


def with_stops(plan, stops):
    return replace(plan, routes=(replace(plan.route, stops=tuple(stops)),))


def vehicle(here=None, height_m=30.0, return_m=30.0, home=SERVER, **limits):
    returns = ReturnRule(height_m=return_m, parameter="RETURN_ALT")
    place = here and via(at(*here), height_m)
    return Situation(place, home=home, limits=VehicleLimits(returns=returns, **limits))


def texts(faults):
    return [f"{subject}: {text}" for subject, text in faults]


def of_the_route(plan, situation=None):
    return texts(route_faults(Px4Mission(plan, 1, SERVER), situation or Situation()))


def test_a_sound_mission_passes(hill):
    assert of_the_route(PLAN, vehicle()) == of_the_route(hill, vehicle(return_m=190)) == []
    assert mission_faults(WHOLE, vehicle()) == faults_ahead(WHOLE, 3, vehicle((100, 300))) == []


@pytest.mark.parametrize(
    ("mission", "seq", "here", "time_s"),
    [
        (WHOLE, 0, None, 5 * 140),
        (replace(WHOLE, laps=65_535), 0, None, 65_535 * 140),
        (replace(WHOLE, laps=1), 4, (400, 100), 10 + 40),
        (replace(WHOLE, join=Join(3, stops_of(PLAN, "b"))), 8, (0, 300), 40 + 50 + 4 * 140),
        (replace(WHOLE, laps=2, way_in=stops_of(PLAN, "c|")), 0, None, 80 + 2 * 140),
    ],
)
def test_the_time_follows_the_items_through_their_jumps(mission, seq, here, time_s):
    assert FlightPath(mission, seq, vehicle(here)).time_s == pytest.approx(time_s, rel=1e-4)


def test_a_plan_without_its_vias_is_refused_and_not_exported(hill, tmp_path):
    edited = with_stops(hill, (stop for stop in hill.route.stops if stop.kind != "via"))
    text = of_the_route(edited)[0]
    assert text.startswith("ground: the leg from the takeoff to 'behind' runs 1")
    assert text.endswith(" m under the ground, and not 30 m above: plan the site again")
    with pytest.raises(InputError, match=r"cannot write .* under the ground"):
        write_plan(edited, tmp_path / "a.waypoints")
    assert not list(tmp_path.iterdir())


def test_a_plan_that_is_raised_by_hand_is_over_its_ceiling(hill):
    raised = (replace(stop, altitude_m=stop.altitude_m + 100) for stop in hill.route.stops)
    (text,) = of_the_route(with_stops(hill, raised))
    assert text.startswith("ceiling: the leg from the takeoff") and "over ceiling_m=120" in text


def test_ground_that_the_plan_does_not_carry_is_not_flown_over(hill):
    far = with_stops(hill, (*hill.route.stops, via(at(-1400, 0), 31.0)))
    edited = replace(far, terrain=replace(far.terrain, hazards=()))
    assert "over ground that is not known" in of_the_route(edited)[0]


def test_the_return_is_checked_against_the_ground_and_not_the_stated_height(hill):
    edited = replace(hill, terrain=replace(hill.terrain, return_altitude_m=30.0))
    (text,) = of_the_route(edited, vehicle())
    assert text.startswith("return: a failsafe's return from the leg from")
    advised_m = int(text.split("set RETURN_ALT to ")[1].split()[0])
    assert 165 <= advised_m <= hill.terrain.return_altitude_m and text.endswith("(it is 30)")
    assert of_the_route(edited, vehicle(return_m=advised_m)) == []
    assert "has not told it" in of_the_route(hill, vehicle(return_m=None))[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"zones": (circle(200, 300, 20),)}, "'a' to 'b' runs in the no-fly zone 'circle': plan"),
        ({"zones": (circle(200, 325, 20),)}, "'a' to 'b' runs in the no-fly zone 'circle'"),
        ({"passed_zones": (PassedZone(circle(400, 150, 20), highest_m=20),)}, "not pass beneath"),
        ({"passed_zones": (PassedZone(circle(400, 150, 20), lowest_m=40),)}, "not pass over"),
    ],
)
def test_a_leg_through_a_zone_or_its_margin_is_named(changes, words):
    (text,) = of_the_route(replace(PLAN, **changes))
    assert text.startswith("zones: the leg from") and words in text


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (circle(0, 50, 8, "uav2"), "the takeoff to 'a' runs over the pad of uav2"),
        (box(-9, -9, 200, 400, "its sector", True), "'a' to 'b' runs outside its sector"),
        (circle(0, 302, 8, "uav2"), None),
    ],
)
def test_another_drones_pad_is_not_crossed_unless_a_device_stands_on_it(zone, words):
    found = of_the_route(replace(PLAN, routes=(replace(PLAN.route, keep_out=(zone,)),)))
    assert [words in text for text in found] == ([True] if words else [])


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"zones": (circle(200, 0, 10),)}, "'c' to 'server' runs in the no-fly zone 'circle' of"),
        ({"max_distance_m": Limit(499, "REACH")}, "'a' to 'b' runs outside the boundary 'REACH'"),
        ({"max_height_m": Limit(30, "TOP")}, "not below the vehicle's fence at 30 m (TOP)"),
    ],
)
def test_the_vehicles_fence_is_checked(limits, words):
    (text,) = of_the_route(PLAN, vehicle(**limits))
    assert text.startswith("fence: ") and words in text


@pytest.mark.parametrize("reach_m", [501, 1e9])
def test_a_route_within_the_vehicles_limits_passes(reach_m):
    limits = {"max_distance_m": Limit(reach_m, "REACH"), "max_height_m": Limit(31, "TOP")}
    assert of_the_route(PLAN, vehicle(zones=(circle(200, 150, 100),), **limits)) == []


@pytest.mark.parametrize(
    ("mast", "changes", "words"),
    [
        ((-100, 150), {}, "the leg from the takeoff to 'a'"),
        ((-100, 150), {"way_in": (via(at(-200, 300)),)}, None),
        ((-100, 0), {}, "the closing return"),
        ((-100, 0), {"way_home": (via(at(0, -200)),)}, None),
        ((-100, -100), {"way_home": (via(at(0, -200)),)}, "the closing return"),
    ],
)
def test_the_way_in_and_the_way_home_are_checked(mast, changes, words):
    mission = replace(WHOLE, takeoff=WEST, **changes)
    found = texts(mission_faults(mission, vehicle(home=WEST, zones=(circle(*mast, 10),))))
    assert [words in text for text in found] == ([True] if words else [])


def test_a_vehicle_that_stands_in_a_zone_gets_no_mission():
    mission = Px4Mission(replace(PLAN, zones=(circle(-200, 0, 20),)), 1, WEST)
    assert "stands in the no-fly zone" in mission_faults(mission, Situation())[0].text


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"max_items": 7}, "capacity: the mission has 8 items, and most boards hold 7: raise "),
        ({"operating_radius_m": 490}, "home: stop 'b' is 0.5 km away"),
    ],
)
def test_the_capacity_and_the_operating_radius_are_checked(settings, words):
    (text,) = of_the_route(PLAN, Situation(settings=LimitSettings(**settings)))
    assert text.startswith(words)
    assert of_the_route(PLAN, Situation(settings=LimitSettings(501, 8))) == []


def test_shuffled_stops_take_their_true_time_whatever_the_plan_states():
    plan = drawn("abc", endurance_s=215)
    server, a, b, c = plan.route.stops
    assert of_the_route(plan) == []
    assert of_the_route(with_stops(plan, (server, b, a, c))) == [
        "battery: a flight of this plan takes 252 s, and its endurance is 215 s: "
        "plan the site again"
    ]


def test_a_start_from_too_far_for_one_lap_is_refused():
    mission = Px4Mission(drawn("abc", endurance_s=300), 1, at(0, -500))
    (fault,) = mission_faults(mission, Situation(allowance_s=228))
    assert fault.text.startswith("the vehicle is 500 m from its point at the server, and its batt")


def test_a_closing_return_that_would_climb_is_refused():
    (fault,) = mission_faults(WHOLE, vehicle(return_m=330, home=at(15, 0)))
    assert fault.text == "the closing return would climb 300 m"


def test_a_mission_that_does_not_end_at_home_is_refused():
    mission = replace(WHOLE)
    mission.__dict__["items"] = WHOLE.items[:-1]
    assert texts(mission_faults(mission, Situation())) == [
        "return: the mission does not end at home"
    ]


def test_a_vehicle_in_a_zone_may_leave_it_but_not_enter_it_again():
    plan = replace(PLAN, zones=(circle(-100, 150, 30),))
    out = Px4Mission(plan, 1, SERVER, Join(0, (via(at(-100, 200)),)))
    again = replace(out, join=Join(0, (via(at(-200, 0)),)))
    assert mission_faults(out, vehicle((-100, 150))) == []
    assert "runs in the no-fly zone" in mission_faults(again, vehicle((-100, 150)))[0].text


def test_a_vehicle_beyond_its_fence_gets_no_item_there():
    inside = vehicle((-100, 150), zones=(circle(-100, 150, 30),))
    out = Px4Mission(PLAN, 1, SERVER, Join(0))
    assert mission_faults(out, inside) == []
    assert (
        "item 0 is in the no-fly"
        in mission_faults(replace(out, takeoff=at(-100, 150)), inside)[0].text
    )


@pytest.mark.parametrize(
    ("height_m", "first_m", "passes"), [(5, 30, True), (20, 10, False), (400, 30, True)]
)
def test_a_vehicle_outside_the_band_may_return_to_it_but_not_sink(hill, height_m, first_m, passes):
    mission = Px4Mission(hill, 1, SERVER, Join(0, (via(at(0, -100), first_m), via(SERVER, 32.0))))
    assert (mission_faults(mission, vehicle((0, -100), height_m, 190)) == []) is passes


def test_a_straight_leg_that_nobody_has_planned_must_clear_the_high_ground():
    plan = planned({"top": (0, 600), "behind": (0, 1000)}, max_loops=1)
    ground = plan.terrain.ground
    rough = replace(plan.terrain, ground=replace(ground, low_m=ground.low_m - 200))
    mission = Px4Mission(replace(plan, terrain=rough), 1, SERVER)
    seq = next(seq for seq, stop in mission.stops.items() if stop.id == "behind")
    assert "may run" in faults_ahead(mission, seq, vehicle((0, 200), 190, 190))[0].text


@pytest.mark.parametrize(
    ("here", "height_m", "return_m", "subjects"),
    [
        ((0, 1000), 35, 30, ["ground"]),
        ((0, 1000), 35, 190, ["ceiling"]),
        ((-300, 0), 35, 30, []),
        ((0, 3), 35, 190, []),
    ],
)
def test_a_straight_return_is_clear_only_within_the_band(hill, here, height_m, return_m, subjects):
    found = straight_return_faults(hill, vehicle(here, height_m, return_m))
    assert [fault.subject for fault in found] == subjects


@pytest.mark.parametrize(("return_m", "is_clear"), [(30, True), (60, False)])
def test_a_fleets_straight_return_must_keep_to_its_layer(return_m, is_clear):
    plan = replace(PLAN, origin=at(-25, 0))
    assert (straight_return_faults(plan, vehicle((0, 300), 30, return_m)) == []) is is_clear
