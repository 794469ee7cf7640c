import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, distance_matrix_m
from aoi_planner.model.flight_time import flight_times_s
from aoi_planner.model.site import Site
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from support.sites import SQUARE, measured_laps, plan_for


def test_the_papers_model_can_be_checked_by_hand():
    plan = plan_for({"near": (300, 0), "far": (0, 400)}, flight_model="constant-speed", hold_s=0)
    route = plan.routes[0]
    assert [stop.id for stop in route.stops] == ["server", "far", "near"]
    assert [stop.arrival_s for stop in route.stops] == pytest.approx([0, 40, 90])
    assert [stop.max_age_s for stop in route.devices] == pytest.approx([200, 150])
    assert (route.cycle_s, plan.mai_s) == pytest.approx((120, 200))


def test_every_stop_holds_and_the_server_too():
    plan = plan_for({"a": (100, 0)}, flight_model="constant-speed", hold_s=5)
    assert (plan.routes[0].cycle_s, plan.mai_s) == pytest.approx((30, 45))


@pytest.mark.parametrize("lap", [lap for lap in measured_laps() if lap["settings"]["hold_s"]])
def test_the_multicopter_model_predicts_real_px4_laps(lap):
    """Only the laps with holds are flown as our missions are."""
    points, settings = np.array(lap["points"]), PlanSettings(**lap["settings"])
    legs_m = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    ratio = (flight_times_s(legs_m, settings) + settings.hold_s).sum() / lap["lap_s"]
    assert 0.97 <= ratio <= 1.03


def test_the_id_follows_what_is_flown_and_not_how_it_was_found():
    plan = plan_for()
    assert plan_for(dict(reversed(SQUARE.items())), algorithm="hybrid").id == plan.id
    others = [plan_for(speed_mps=9), plan_for(hold_s=2), plan_for({**SQUARE, "c": (151, 0)})]
    assert len({plan.id, *(other.id for other in others)}) == 4


def test_no_devices_is_no_plan():
    with pytest.raises(InputError, match="no devices"):
        plan_for({})


def test_every_device_beyond_the_operating_radius_is_named():
    with pytest.raises(InputError, match=r"'x' is 30.0 km away.*25 km.*'y'"):
        plan_for({**SQUARE, "x": (30_000, 0), "y": (0, 26_000)})


def test_distances_are_geodesic_also_across_the_antimeridian():
    west, east = Position(0, 179.999), Position(0, -179.999)
    assert distance_matrix_m([west, east])[0, 1] == pytest.approx(222.639, abs=1e-3)
    assert west.east_north_m(east) == pytest.approx((222.639, 0), abs=1e-3)
    assert west.moved(222.639, 0).distance_m(east) < 1e-3


@pytest.mark.parametrize("degrees", [(0, 0), (91, 0), (1, 181), (math.nan, 1), (1, math.inf)])
def test_a_position_is_always_a_real_place(degrees):
    with pytest.raises(InputError):
        Position(*degrees)


def test_settings_take_whole_and_decimal_numbers_alike():
    settings = PlanSettings(altitude_m=30, seed=3.0)
    assert (repr(settings.altitude_m), repr(settings.seed)) == ("30.0", "3")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("speed_mps", 0),
        ("speed_mps", math.nan),
        ("speed_mps", "10"),
        ("speed_mps", True),
        ("speed_mps", None),
        ("seed", 1.5),
        ("algorithm", "best"),
        ("algorithm", [1]),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"{name} must be"):
        PlanSettings(**{name: value})


def test_drop_offs_are_made_if_allowed_and_each_costs_a_hold_at_the_server():
    site = {"east": (300, 30), "west": (-300, 30)}
    paper = {"algorithm": "auto", "flight_model": "constant-speed"}
    assert plan_for(site, hold_s=0, **paper).routes[0].loops == 2
    assert plan_for(site, hold_s=0, max_loops=1, **paper).routes[0].loops == 1
    ring = {
        str(k): (99 * math.cos(k * math.pi / 3), 99 * math.sin(k * math.pi / 3)) for k in range(6)
    }
    plan = plan_for(ring, hold_s=20, **paper)
    route = plan.routes[0]
    flown_m = sum(
        a.position.distance_m(b.position) for a, b in pairwise((*route.stops, route.stops[0]))
    )
    assert route.loops > 1
    assert route.cycle_s == pytest.approx(flown_m / 10 + 20 * (6 + route.loops))


def test_a_replan_keeps_the_earlier_order_where_no_other_is_better():
    site = {"east": (300, 0), "west": (-300, 0), "north": (0, 300)}
    first = plan_for(site, algorithm="auto")
    stops = first.routes[0].stops
    earlier = replace(first, routes=(replace(first.routes[0], stops=(*stops[2:], *stops[:2])),))
    devices = {stop.id: stop.position for stop in first.devices}
    assert make_plan(Site(first.server, devices), PlanSettings(), earlier=earlier).id == earlier.id


def test_more_than_5000_devices_are_refused():
    with pytest.raises(InputError, match="5001 devices are more than the limit of 5000"):
        plan_for({str(number): (number, 50) for number in range(5001)}, algorithm="auto")
