"""Plans that use the radios' ranges. Each is checked on its exported missions."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner import InputError, read_site, write_plan
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from support.ranges import packet_mai_s, ranged_plan, ranged_site, scattered
from support.sites import SERVER, SQUARE, at, box, circle, clearance_m, plan_for

PAPER = {"flight_model": "constant-speed", "hold_s": 0}
QUICK = {"time_limit_s": 0.15}


def waypoints(plan):
    return [stop for route in plan.routes for stop in route.device_stops]


@pytest.mark.parametrize("range_m", [0, 2])
def test_a_range_within_the_acceptance_radius_leaves_the_plan_as_it_is(range_m):
    assert dump_plan(plan_for(range_m=range_m)) == dump_plan(plan_for())


def test_one_device_is_served_from_the_edge_of_its_range_less_the_acceptance_radius():
    plan = ranged_plan({"a": (0, 500)}, range_m=102, **PAPER)
    assert plan.mai_s == pytest.approx(3 * 40, abs=0.01)
    assert plan.lower_bound_s == pytest.approx(3 * 39.8)
    assert not plan.proven_optimal
    both = ranged_plan({"a": (0, 500)}, range_m=102, server_range_m=202, **PAPER)
    assert both.mai_s == pytest.approx(3 * 20, abs=0.01)


def test_a_device_beside_a_leg_needs_no_waypoint_and_neighbours_share_one():
    plan = ranged_plan({"far": (-30, 900), "twin": (30, 900), "beside": (40, 400)})
    assert len(waypoints(plan)) == 1 and len(plan.devices) == 3


def test_a_long_hold_is_spent_partly_on_the_move_and_is_shared():
    plan = ranged_plan({"a": (0, 500), "b": (20, 500)}, site={"holds_s": {"a": 60, "b": 60}})
    assert 40 < sum(stop.hold_s for stop in waypoints(plan)) < 47


CASES = {
    "plain": {},
    "no hold": {"hold_s": 0},
    "long holds": {"hold_s": 12},
    "the server's range": {"server_range_m": 250},
    "a wide range": {"range_m": 450, "server_range_m": 60, "hold_s": 20},
    "one loop": {"max_loops": 1},
    "batteries": {"endurance_s": 300},
    "a fleet": {"vehicles": 3, "server_range_m": 100},
    "a fleet with batteries": {"vehicles": 2, "endurance_s": 280},
    "enforced": {"algorithm": "enforced"},
}


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)))
def test_the_stated_mai_holds_for_the_exported_missions_and_the_bound_is_below_it(seed, case):
    offsets, settings = scattered(14, seed), {"range_m": 80, "hold_s": 1, **CASES[case]}
    own = {"ranges_m": {"d1": 0, "d2": 200}, "holds_s": {"d3": 30}}
    plan = ranged_plan(offsets, site=own, flight_model="constant-speed", **QUICK, **settings)
    radio = settings["range_m"], settings["hold_s"], settings.get("server_range_m", 0)
    measured_s = packet_mai_s(plan, ranged_site(offsets, **own), *radio)
    assert sorted(stop.id for stop in plan.devices) == sorted(offsets)
    assert 0 < plan.lower_bound_s <= measured_s <= plan.mai_s + 1
    assert not plan.warnings and all(
        max(plan.airborne_s(route)) <= settings.get("endurance_s", math.inf)
        for route in plan.routes
    )
    again = parse_plan(dump_plan(plan))
    assert (again.id, again.routes) == (plan.id, plan.routes)
    assert json.loads(dump_plan(plan))["version"] == 2


def test_a_range_makes_a_site_much_fresher():
    offsets = scattered(20, extent_m=1000)
    assert ranged_plan(offsets, range_m=100).mai_s < 0.85 * ranged_plan(offsets, range_m=0).mai_s


def best_mai_by_sampling_s(offsets, order, reach_m):
    """The best MAI of one loop in this order, over many points on the edges of the ranges."""
    edge = reach_m * np.exp(2j * np.pi * np.arange(360) / 360)
    points, cost_m, weight = np.zeros(1), np.zeros(1), 1
    for following in (*(complex(*offsets[name]) + edge for name in order), np.zeros(1)):
        cost_m = (cost_m[:, None] + weight * abs(points[:, None] - following)).min(axis=0)
        points, weight = following, 2
    return cost_m[0] / 10


@pytest.mark.parametrize("algorithm", ["enforced", "hybrid"])
def test_the_papers_algorithms_keep_their_order_and_get_its_best_points(algorithm):
    offsets = scattered(12, 3, 1000)
    order = [it.id for it in ranged_plan(offsets, range_m=0, algorithm=algorithm, **PAPER).devices]
    plan = ranged_plan(offsets, range_m=62, algorithm=algorithm, **PAPER)
    assert [stop.id for stop in plan.devices] == order
    assert plan.mai_s <= 1.0005 * best_mai_by_sampling_s(offsets, order, 60)


def test_auto_finds_the_best_order_and_points_of_a_small_site():
    offsets = scattered(5, 7)
    best_s = min(best_mai_by_sampling_s(offsets, it, 100) for it in itertools.permutations(offsets))
    assert ranged_plan(offsets, range_m=102, max_loops=1, **PAPER).mai_s <= 1.001 * best_s


@pytest.mark.parametrize("seed", range(3))
def test_routes_keep_out_of_zones_and_serve_a_device_in_one_from_outside(seed):
    zones = (circle(300, 300, 50), box(-350, 100, -100, 180), box(100, -400, 160, -100))
    offsets = {**scattered(10, seed), "inside": (300, 300), "boxed": (-200, 150)}
    plan = ranged_plan(offsets, site={"zones": zones}, flight_model="constant-speed", **QUICK)
    route = plan.routes[0]
    legs = zip(route.stops, route.flown, strict=True)
    assert min(clearance_m(zones, a.position, b.position) for a, b in legs) > 9.9
    assert packet_mai_s(plan, ranged_site(offsets), 80) <= plan.mai_s + 1


def test_a_device_too_deep_in_a_zone_is_named():
    with pytest.raises(InputError, match="'deep' is in the no-fly zone"):
        ranged_plan({"deep": (300, 300)}, site={"zones": (circle(300, 300, 90),)})


def test_a_range_brings_a_device_within_reach_of_the_battery():
    with pytest.raises(InputError, match="too far for one battery"):
        ranged_plan({"a": (0, 1200)}, range_m=0, endurance_s=300)
    plan = ranged_plan({"a": (0, 1200)}, range_m=200, endurance_s=300)
    assert plan.airborne_s(plan.routes[0])[0] <= 300


def test_over_terrain_the_range_ends_where_a_ridge_hides_the_device(tmp_path):
    from support.hills import above_the_ground_m, cycle_rows, site_on, write_raster

    def ridge(x, y):
        return 60 * np.exp(-(((y - 600) / 70) ** 2))

    site = site_on(write_raster(tmp_path / "a.tif", ridge), {"behind": (0, 760), "open": (700, 0)})
    plan = make_plan(site, PlanSettings(range_m=400, **QUICK))
    served = {stop.id: stop.position for stop in plan.devices}
    assert served["open"].distance_m(site.devices["open"]) > 380
    assert above_the_ground_m(cycle_rows(plan), ridge).min() > 29.5
    stop = next(stop for stop in plan.devices if stop.id == "behind")
    device = site.devices["behind"]
    sight = [(stop.position.lon, stop.position.lat, stop.altitude_m), (device.lon, device.lat, 2)]
    assert above_the_ground_m(sight, ridge).min() > 0
    assert stop.position.distance_m(device) > 100


def test_a_replan_keeps_what_has_not_moved():
    offsets = scattered(25, 1)
    first = ranged_plan(offsets)
    assert ranged_plan(offsets, first).id == first.id
    moved = offsets | {"d4": (offsets["d4"][0] + 30, offsets["d4"][1]), "new": (0, 650)}
    del moved["d7"]
    second = ranged_plan(moved, first)
    assert sorted(stop.id for stop in second.devices) == sorted(moved)
    assert packet_mai_s(second, ranged_site(moved), 80) <= second.mai_s
    assert second.mai_s < 1.1 * ranged_plan(moved).mai_s
    assert not ranged_plan(moved, second, range_m=0).uses_ranges


def test_devices_that_are_all_in_range_of_the_server_still_give_a_mission():
    plan = ranged_plan({"a": (0, 30), "b": (20, 0)}, **PAPER)
    assert 0 < plan.mai_s < 5
    assert len(ranged_plan({"a": (0, 30)}, endurance_s=300, **PAPER).devices) == 1


def test_a_target_mai_counts_on_the_ranges():
    offsets = {"a": (0, 900), "b": (0, -900)}
    assert len(ranged_plan(offsets, range_m=300, target_mai_s=220, vehicles=4).routes) == 2
    with pytest.raises(InputError, match="no number of drones"):
        ranged_plan(offsets, range_m=300, target_mai_s=170, vehicles=4)


@pytest.mark.parametrize("range_m", [0, 60])
def test_with_confirmed_exchanges_each_battery_has_room_for_every_wait(range_m):
    waits = {"exchange": "confirmed", "exchange_timeout_s": 15}
    plan = ranged_plan(scattered(16, 2, 400), range_m=range_m, endurance_s=400, **waits, **QUICK)
    route = plan.routes[0]
    for sortie, flight_s in zip(route.sorties, plan.airborne_s(route), strict=True):
        assert flight_s + sum(15 - it.hold_s for it in sortie.stops if it.kind != "via") <= 400.01


@pytest.mark.parametrize(
    "places",
    [
        [(100, -200), (200, -350), (-300, -250), (150, -350), (-100, -350)],
        [(-100, -400), (-350, -150), (-50, -400), (-350, -200), (150, -50)],
    ],
    ids=["a cut is enough", "devices must move after the cut"],
)
def test_a_sortie_that_the_waits_make_too_long_is_split_and_keeps_the_gain_of_the_ranges(places):
    offsets = dict(zip("abcde", places, strict=True))
    settings = {"exchange": "confirmed", "exchange_timeout_s": 20, "endurance_s": 230}
    near, far = (ranged_plan(offsets, range_m=range_m, **settings) for range_m in (0, 100))
    assert len(far.route.sorties) == 2 < len(near.route.sorties)


@pytest.mark.parametrize("suffix", [".csv", ".geojson"])
def test_ranges_are_read_from_a_file_and_survive_an_export(tmp_path, suffix):
    rows = [f"server,{SERVER},40", f"a,{at(0, 500)},120 m", f"b,{at(400, 0)},"]
    (tmp_path / "site.csv").write_text("\n".join(["id,lat,lon,Range (m)", *rows]))
    site = read_site(tmp_path / "site.csv")
    assert site.ranges_m == {"server": 40, "a": 120}
    write_plan(make_plan(site, PlanSettings(range_m=70)), tmp_path / f"plan{suffix}")
    again = read_site(tmp_path / f"plan{suffix}")
    assert again.ranges_m == {"server": 40, "a": 120, "b": 70}
    assert again.devices["a"].distance_m(site.devices["a"]) < 0.02


@pytest.mark.parametrize("text", ["-5", "60 km", "300 dBm", "far", "1e9"])
def test_a_bad_range_is_refused(tmp_path, text):
    (tmp_path / "site.csv").write_text(f"id,lat,lon,range_m\nserver,{SERVER},\na,{at(0, 9)},{text}")
    with pytest.raises(InputError, match=r"line 3.*range"):
        read_site(tmp_path / "site.csv")
    with pytest.raises(InputError, match="range of 'a'"):
        make_plan(replace(ranged_site(SQUARE), ranges_m={"a": math.nan}), PlanSettings())


def test_the_picture_and_the_kml_show_the_ranges(tmp_path):
    for name, text in (("a.svg", "Range</text>"), ("a.kml", "Range of a")):
        write_plan(ranged_plan(SQUARE), tmp_path / name)
        assert text in (tmp_path / name).read_text()


def test_a_fleet_is_not_refused_for_waypoints_that_the_ranges_make_needless():
    offsets = {name: (x, y + 600) for name, (x, y) in scattered(60, 0, 70).items()}
    assert len(ranged_plan(offsets, range_m=100, max_items=30, vehicles=2, **QUICK).devices) == 60
