"""Which zones apply to a flight, and what the plan says about the others."""

import math
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner import InputError, Site, plan_patrol
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.heights import Height, Reference
from aoi_planner.model.zones import Caveat, Fence, Zone
from aoi_planner.planning.airspace import selection, visibility_graph
from aoi_planner.planning.settings import PlanSettings
from support.sites import SERVER, at, box, circle, clearance_m

GROUND, SEA, ELLIPSOID, PRESSURE, UNKNOWN = Reference
WALL = box(-100, 150, 100, 200, "wall")
DEVICES = {"a": at(0, 400)}


def planned(*zones, devices=DEVICES, elevation_m=None, **settings):
    return plan_patrol(Site(SERVER, devices, {}, zones, server_elevation_m=elevation_m), **settings)


def vias(plan):
    return [stop for route in plan.routes for stop in route.stops if stop.kind == "via"]


def disc(east_m, north_m, radius_m, count, name="disc"):
    turns = np.linspace(0, math.tau, count, endpoint=False)
    radii_m = radius_m * (1 + 0.1 * np.cos(9 * turns))
    offsets = zip(east_m + radii_m * np.cos(turns), north_m + radii_m * np.sin(turns), strict=True)
    return Zone(name, tuple(at(*offset) for offset in offsets))


@pytest.mark.parametrize(
    ("floor", "elevation_m", "settings", "is_passed"),
    [
        (Height(50, GROUND), None, {}, True),
        (Height(49, GROUND), None, {}, False),
        (Height(49, GROUND), None, {"vertical_margin_m": 19}, True),
        (Height(9000, SEA), None, {}, False),
        (Height(9000, UNKNOWN), 0, {}, False),
        (Height(450, SEA), 400, {}, True),
        (Height(449, SEA), 400, {}, False),
        (Height(560, ELLIPSOID), 400, {}, True),
        (Height(500, ELLIPSOID), 400, {}, False),
        (Height(1400, PRESSURE), 400, {}, True),
        (Height(1300, PRESSURE), 400, {}, False),
    ],
)
def test_a_zone_is_passed_beneath_only_when_that_is_sure(floor, elevation_m, settings, is_passed):
    plan = planned(replace(WALL, floor=floor), elevation_m=elevation_m, **settings)
    assert (plan.zones, bool(vias(plan))) == (((), False) if is_passed else ((WALL,), True))
    (note,) = plan.zone_notes
    assert "'wall'" in note and note.startswith("passes beneath" if is_passed else "obeyed")
    assert parse_plan(dump_plan(plan)) == plan


def test_a_zone_that_a_second_layer_must_obey_is_passed_beneath_if_one_drone_is_fresher():
    wall = replace(WALL, floor=Height(59, GROUND))
    one = planned(wall, vehicles=2)
    assert (one.zones, one.spare, one.mai_s) == ((), ("uav2",), planned(wall).mai_s)
    two = planned(wall, devices=DEVICES | {"b": at(0, -400)}, vehicles=2)
    assert (two.zones, two.passed_zones, len(two.routes)) == ((WALL,), (), 2)


@pytest.mark.parametrize(
    ("ceiling", "elevation_m", "is_passed"),
    [
        (Height(60, GROUND), None, True),
        (Height(61, GROUND), None, False),
        (Height(10, SEA), None, False),
        (Height(460, SEA), 400, True),
        (Height(120, SEA), 400, False),
    ],
)
def test_a_zone_is_passed_over_only_when_that_is_sure(ceiling, elevation_m, is_passed):
    plan = planned(replace(WALL, ceiling=ceiling), elevation_m=elevation_m, altitude_m=80)
    assert bool(vias(plan)) is not is_passed
    assert any(note.startswith("passes over 'wall'") for note in plan.zone_notes) is is_passed


def test_no_takeoff_climbs_through_a_low_zone():
    low = {"ceiling": Height(20, GROUND)}
    with pytest.raises(InputError, match="the server is in the no-fly zone"):
        planned(replace(circle(0, 0, 50), **low), altitude_m=80)
    beside = replace(box(15, -200, 200, 200), **low)
    plan = planned(beside, devices={"a": at(0, 400), "b": at(0, -400)}, altitude_m=80, vehicles=2)
    assert not plan.zones
    assert all(clearance_m([beside], *[route.stops[0].position] * 2) > 10 for route in plan.routes)


def test_a_refusal_says_what_would_let_the_flight_pass():
    around = box(-900, -900, 900, 900)
    with pytest.raises(InputError, match=r"above the sea, .* without `server_elevation_m`"):
        planned(replace(around, floor=Height(900, SEA)))
    with pytest.raises(InputError, match="unless ignore_zones='informative'"):
        planned(replace(around, caveats=(Caveat.INFORMATIVE,)))


@pytest.mark.parametrize("caveat", Caveat)
def test_a_zone_with_a_caveat_is_obeyed_unless_ignored_and_named_either_way(caveat):
    obeyed = planned(zone := replace(WALL, caveats=(caveat,)))
    assert vias(obeyed) and f"{caveat.value!r}): 'wall'" in obeyed.zone_notes[0]
    ignored = planned(replace(zone, is_ignored=True))
    assert not vias(ignored) and ignored.zone_notes[0].startswith("crosses 'wall'")


def test_zones_beyond_the_operating_radius_drop_out():
    near, far = circle(26_000, 0, 200, "near"), circle(40_000, 0, 200, "far")
    reaching = circle(0, -40_000, 20_000, "reaching")
    plan = planned(near, far, reaching)
    assert plan.zones == (near, reaching)
    assert plan.zone_notes == ("1 zone is too far away to matter",)


def test_a_detour_that_leads_far_out_meets_the_zones_there():
    wall, beyond = box(-9000, 150, 5000, 200), circle(5000, 175, 300, "beyond")
    plan = planned(wall, beyond, operating_radius_m=500)
    stops = plan.routes[0].stops
    legs = zip(stops, plan.routes[0].flown, strict=True)
    assert min(clearance_m([beyond], a.position, b.position) for a, b in legs) > 10


def test_distant_zones_of_a_large_file_are_simplified_outwards_and_near_ones_kept():
    near, far = disc(0, 200, 60, 150, "near"), disc(15_000, 0, 900, 3000, "far")
    kept, coarse = planned(near, far).zones
    assert kept == near and len(coarse.points) < 50
    fence = Fence([coarse], SERVER)
    assert all(fence.broken_by(point, point) for point in far.points[::7])


def test_too_many_corners_within_reach_are_refused(monkeypatch):
    monkeypatch.setattr(selection, "MAX_POINTS", 100)
    with pytest.raises(InputError, match="101 corners, over the limit of 100"):
        planned(disc(0, 200, 60, 101))


def masts(east_m, count):
    return [circle(east_m + 80 * (k % 12), 80 * (k // 12), 5) for k in range(count)]


def test_only_the_corners_that_a_route_could_use_count_towards_the_limit():
    assert planned(WALL, *masts(3000, 144)).mai_s == planned(WALL).mai_s
    devices = {"a": at(2900, 1100), "b": at(4000, 1100), "c": at(4000, -100)}
    with pytest.raises(InputError, match="more than the limit of 1500 corners"):
        planned(*masts(3000, 144), devices=devices)


@pytest.mark.parametrize("west_m", [300, 1500, 6000])
def test_the_window_grows_until_it_holds_the_quickest_way(monkeypatch, west_m):
    zones = (box(-west_m, 150, -20, 200), box(-30, 120, 2 * west_m, 230), *masts(15_000, 45))
    ends = [SERVER, at(0, 400)]
    windowed = visibility_graph.Airspace(SERVER, PlanSettings().flight, zones, ())
    way, times_s = windowed.vias(*ends), windowed.times_s(ends)
    monkeypatch.setattr(visibility_graph, "_FEW_CORNERS", 10_000)
    whole = visibility_graph.Airspace(SERVER, PlanSettings().flight, zones, ())
    assert way == whole.vias(*ends) and times_s == pytest.approx(whole.times_s(ends))


def test_a_device_that_is_walled_in_is_cut_off_however_many_zones_there_are():
    sides = [(-60, 340, 60, 350), (-60, 450, 60, 460), (-60, 340, -50, 460), (50, 340, 60, 460)]
    with pytest.raises(InputError, match="cut off"):
        planned(*(box(*side) for side in sides), *masts(3000, 144))


def test_a_new_setting_counts_in_the_fingerprint_only_when_it_is_set():
    assert "vertical_margin_m" not in repr(PlanSettings())
    assert PlanSettings(vertical_margin_m=5).fingerprint != PlanSettings().fingerprint
