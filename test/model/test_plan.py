from dataclasses import fields, replace

import pytest

from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.device import Device
from aoi_planner.model.settings import FlightSettings
from support.sites import at, circle, plan_for

WIDE = {"a": (0, 400), "b": (400, 0), "c": (-400, 0), "d": (0, -400)}


def with_route(plan, **changes):
    return replace(plan, routes=(replace(plan.routes[0], **changes),))


def with_stop(plan, **changes):
    server, first, *rest = plan.routes[0].stops
    return with_route(plan, stops=(server, replace(first, **changes), *rest))


def test_fleet_plans_that_differ_only_in_their_pads_have_different_ids():
    near, far = (plan_for(WIDE, algorithm="auto", vehicles=2, pad_spacing_m=m) for m in (15, 30))
    assert near.id != far.id
    for name in ("uav1", "uav2"):
        assert near.of_vehicle(name).id != far.of_vehicle(name).id
    assert parse_plan(dump_plan(far)).id == far.id


FOR_TERRAIN = {"ceiling_m", "max_climb_mps", "max_descent_mps", "flies_through_slopes"}


@pytest.mark.parametrize("name", sorted({it.name for it in fields(FlightSettings)} - FOR_TERRAIN))
def test_every_setting_of_level_flight_is_part_of_the_id(name):
    plan = plan_for()
    value = getattr(plan.flight, name)
    other = "constant-speed" if name == "flight_model" else value + 1
    assert replace(plan, flight=replace(plan.flight, **{name: other})).id != plan.id


def test_all_that_is_flown_differently_has_an_id_of_its_own():
    plan = plan_for()
    first = plan.routes[0].stops[1]
    plans = [
        plan,
        replace(plan, zones=(circle(900, 0, 10),)),
        replace(plan, zones=(circle(900, 0, 11),)),
        replace(plan, origin=at(5, 0)),
        replace(plan, spare=("uav2",)),
        with_route(plan, vehicle="other"),
        with_route(plan, altitude_m=45.0),
        with_route(plan, keep_out=(circle(15, 0, 5),)),
        with_stop(plan, position=at(1, 1)),
        with_stop(plan, hold_s=9.0),
        with_stop(plan, altitude_m=45.0),
        with_stop(plan, landing_s=60.0),
        with_stop(plan, devices=(*first.devices, Device("second", first.position))),
    ]
    assert len({each.id for each in plans}) == len(plans)


def test_what_only_describes_a_plan_is_no_part_of_the_id():
    plan = plan_for()
    described = replace(plan, algorithm="greedy", mai_s=1.0, lower_bound_s=0.0, warnings=("x",))
    assert with_stop(described, arrival_s=1.0, max_age_s=2.0).id == plan.id


def test_a_stop_tells_its_device_from_its_waypoint():
    plan = plan_for()
    stop = plan.routes[0].stops[1]
    moved = with_stop(plan, position=at(7, 7))
    assert moved.device_positions[stop.id] == stop.position
    assert moved.waypoint_of(stop.id) == at(7, 7)
