"""Routes over terrain stay within the band, and are chosen for it."""

import itertools
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner import InputError, plan_patrol, write_plan
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.heights import Height, Reference
from aoi_planner.planning.surroundings import Surroundings
from support.hills import (
    above_the_ground_m,
    cycle_rows,
    hill,
    plan_on,
    site_on,
    write_raster,
)
from support.sites import SERVER, at, box, circle, clearance_m, plan_for

SITE = {
    "top": (0, 600),
    "hollow": (600, 0),
    "behind": (0, 1000),
    "flank": (-180, 550),
    "far": (700, 700),
}


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    return write_raster(tmp_path_factory.mktemp("terrain") / "hills.tif")


@pytest.fixture(scope="module")
def plan(raster):
    return plan_on(raster, SITE)


def exported_rows(plan, folder):
    (path,) = write_plan(plan, folder / "a.waypoints", laps=1)
    cells = [line.split("\t") for line in path.read_text().splitlines()[2:]]
    return [(float(it[9]), float(it[8]), float(it[10])) for it in cells if it[3] in ("16", "22")]


@pytest.mark.parametrize("seed", range(6))
def test_the_exported_mission_stays_within_the_band(tmp_path, seed):
    noise = random.Random(seed)
    spread = [(-900, 900), (-900, 900), (-90, 200), (200, 400)]
    parts = [hill(*(noise.uniform(*it) for it in spread)) for _ in range(7)]

    def shape(x, y):
        return sum(part(x, y) for part in parts)

    offsets = {f"d{k}": (noise.uniform(-900, 900), noise.uniform(-900, 900)) for k in range(6)}
    altitude_m, ceiling_m = noise.choice([(30, 120), (15, 90)])
    path = write_raster(tmp_path / "a.tif", shape)
    plan = plan_on(path, offsets, altitude_m=altitude_m, ceiling_m=ceiling_m, skip_unreachable=True)
    rows = exported_rows(plan, tmp_path)
    assert above_the_ground_m(rows, shape, beside_m=10).min() >= altitude_m
    assert above_the_ground_m(rows, shape).max() <= ceiling_m
    assert len(rows) < 5 * len(offsets)


def test_it_comes_down_over_each_device(plan):
    for stop in plan.devices:
        row = stop.position.lon, stop.position.lat, stop.altitude_m
        assert 30 <= above_the_ground_m([row, row], beside_m=10)[0] < 42
    assert min(stop.altitude_m for stop in plan.devices) < -30
    assert plan.terrain.least_clearance_m == pytest.approx(30.5, abs=0.6)


def test_level_ground_gives_the_level_route_without_vias(tmp_path):
    offsets = {"a": (0, 200), "b": (150, 200), "c": (150, 0)}
    plan = plan_on(write_raster(tmp_path / "a.tif", lambda x, y: 0 * x), offsets, algorithm="exact")
    assert (plan.mai_s, plan.proven_optimal) == (pytest.approx(plan_for(offsets).mai_s), True)
    assert {(it.kind == "via", it.altitude_m) for it in plan.routes[0].stops} == {(False, 31)}


def test_a_steep_hill_is_gone_round_and_a_gentle_one_flown_over(tmp_path):
    def widest_m(height_m):
        path = write_raster(tmp_path / f"{height_m}.tif", hill(0, 500, height_m, 200))
        stops = plan_on(path, {"a": (0, 1000)}).routes[0].stops
        return max(abs(at(0, 0).east_north_m(stop.position)[0]) for stop in stops)

    assert widest_m(20) < 1 and widest_m(220) > 200


def test_a_descent_takes_longer_than_the_climb(raster):
    route = plan_on(raster, {"top": (0, 600)}, hold_s=0).routes[0]
    up_s = route.device_stops[0].arrival_s
    assert route.cycle_s - up_s > 160 / 1.5 and 160 / 3 < up_s < 0.8 * (route.cycle_s - up_s)


@pytest.mark.parametrize("algorithm", ["auto", "exact", "hybrid", "greedy"])
def test_the_mai_is_the_true_one_and_the_bound_holds_for_every_order(raster, algorithm):
    plan = plan_on(raster, SITE, algorithm=algorithm, max_loops=1)
    legs = Surroundings(SERVER, plan.flight, terrain=plan.terrain)
    stops = {stop.id: stop for stop in plan.routes[0].stops if stop.kind != "via"}

    def mai_s(order):
        pairs = itertools.pairwise(["server", *order, "server"])
        legs_s = [legs.leg(stops[a], stops[b]).time_s + 1 for a, b in pairs]
        return 2 * sum(legs_s) - legs_s[0]

    mais_s = {order: mai_s(order) for order in itertools.permutations(SITE)}
    order = tuple(stop.id for stop in plan.devices)
    assert plan.mai_s == pytest.approx(mais_s[order], rel=1e-3)
    assert plan.lower_bound_s <= min(mais_s.values())
    if algorithm in ("auto", "exact"):
        assert mais_s[order] == pytest.approx(min(mais_s.values()))


def test_a_low_cliff_is_climbed_and_a_high_one_is_named(tmp_path):
    def plan_over(height_m):
        def shape(x, y):
            return height_m * (y > 300.0)

        return plan_on(write_raster(tmp_path / f"{height_m}.tif", shape), {"a": (0, 600)}), shape

    plan, shape = plan_over(70)
    assert above_the_ground_m(cycle_rows(plan), shape, 10).min() >= 30
    assert above_the_ground_m(cycle_rows(plan), shape).max() <= 120
    with pytest.raises(InputError, match=r"'a' is cut off .* by a cliff at 47\.400.*raise that"):
        plan_over(100)


def test_a_floor_counts_against_the_ceiling_of_the_flight(raster):
    def planned(floor, **settings):
        zone = replace(box(-100, -350, 100, -250), floor=floor)
        site = site_on(
            raster, {"a": (0, -600), "top": (0, 600)}, zones=(zone,), server_elevation_m=500
        )
        plan = plan_patrol(site, **settings)
        legs = zip(plan.routes[0].stops, plan.routes[0].flown, strict=True)
        return min(clearance_m([zone], a.position, b.position) for a, b in legs) > 10

    assert planned(Height(100, Reference.GROUND))
    assert not planned(Height(100, Reference.GROUND), ceiling_m=80)
    assert planned(Height(750, Reference.SEA)) and not planned(Height(850, Reference.SEA))


def test_each_sortie_fits_the_battery_with_its_climbs(raster):
    plan = plan_on(raster, SITE, endurance_s=420)
    assert len(plan.routes[0].sorties) > 1 and max(plan.airborne_s(plan.routes[0])) <= 420
    assert above_the_ground_m(cycle_rows(plan), beside_m=10).min() >= 30
    with pytest.raises(InputError, match="'top' is too far for one battery"):
        plan_on(raster, {"top": (0, 600)}, endurance_s=230)


def test_the_height_for_a_return_clears_the_hill(plan):
    return_m = plan.terrain.return_altitude_m
    rows = cycle_rows(plan)
    for lon, lat, height_m in rows:
        line = [(lon, lat, max(height_m, return_m)), (*rows[0][:2], max(height_m, return_m))]
        assert above_the_ground_m(line).min() >= 29.5
    assert return_m < 195


def test_the_document_is_of_version_2_and_carries_ground_that_is_never_lower(plan):
    text = dump_plan(plan)
    read = parse_plan(text)
    assert (json.loads(text)["version"], json.loads(dump_plan(plan_for()))["version"]) == (2, 1)
    assert (read, read.id, dump_plan(read)) == (plan, plan.id, text)
    points = np.random.default_rng(0).uniform(-400, 1000, (5000, 2))
    (fine_high, fine_low), (high, low) = (it.terrain.ground.at(points) for it in (plan, read))
    assert (high >= fine_high - 1e-3).all() and (low <= fine_low + 1e-3).all()
    assert np.mean(high - fine_high) < 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda it: it.pop("terrain"), "needs its terrain"),
        (lambda it: it["routes"][0]["stops"][1].pop("altitude_m"), "needs its altitude_m"),
        (lambda it: it["terrain"]["ground"].update(high_m="AAAA"), "damaged"),
        (lambda it: it["terrain"]["ground"].update(rows=7), "damaged"),
    ],
)
def test_a_document_over_terrain_that_lacks_a_part_is_refused(plan, spoil, cause):
    spoil(document := json.loads(dump_plan(plan)))
    with pytest.raises(InputError, match=cause):
        parse_plan(json.dumps(document))


def test_the_exports_show_the_heights(plan, tmp_path):
    kml, svg = (write_plan(plan, tmp_path / name)[0].read_text() for name in ("a.kml", "a.svg"))
    top = next(stop for stop in plan.devices if stop.id == "top")
    assert ">absolute<" in kml and f"{top.position.lat:.7f},{500 + top.altitude_m:.1f}" in kml
    assert "<image" in svg and ">Ceiling<" in svg


def test_what_cannot_follow_the_terrain_is_refused(raster):
    with pytest.raises(InputError, match=r"ceiling_m=33\.0 must be at least 6 m above"):
        plan_on(raster, SITE, ceiling_m=33)


def test_a_drone_without_room_for_its_layer_stays_on_the_ground(raster):
    plan = plan_on(raster, {"a": (-300, 0), "b": (0, -300)}, vehicles=5)
    assert (len(plan.routes), plan.spare) == (2, ("uav3", "uav4", "uav5"))
    assert plan.warnings == ("`ceiling_m` leaves no room for a layer of uav5",)


def points_of(plan, vehicle, ground):
    """Returns a point every 2 m of the vehicle's own mission, above the ground at the server."""
    stops = plan.of_vehicle(vehicle).routes[0].stops
    home_m = ground(*np.array(SERVER.east_north_m(stops[0].position))) - ground(0.0, 0.0)
    rows = [
        (*SERVER.east_north_m(it.position), it.altitude_m + home_m) for it in (*stops, stops[0])
    ]
    legs = itertools.pairwise(rows)
    return np.vstack([np.linspace(a, b, 2 + int(math.dist(a, b) / 2)) for a, b in legs])


def test_the_layers_of_a_fleet_stay_apart_and_within_the_band_on_slopes(tmp_path):
    def ground(x, y):
        return hill(0, 600, 160, 220)(x, y) + 0.2 * x

    offsets = {f"d{k}": (70 * (k % 3 - 1), 380 + 45 * k) for k in range(9)}
    plan = plan_on(
        write_raster(tmp_path / "a.tif", ground),
        offsets,
        vehicles=3,
        ceiling_m=150,
        time_limit_s=0.3,
    )
    assert parse_plan(dump_plan(plan)) == plan and any(route.home_m for route in plan.routes)
    tracks = [points_of(plan, route.vehicle, ground) for route in plan.routes]
    for one, other in itertools.combinations(tracks, 2):
        assert np.linalg.norm(one[:, None] - other, axis=2).min() >= 10
    above_m = [z - ground(x, y) + ground(0.0, 0.0) for x, y, z in (it.T for it in tracks)]
    assert len(tracks) == 3 and min(map(min, above_m)) >= 30 and max(map(max, above_m)) <= 150


def test_the_settings_for_terrain_are_part_of_the_id(tmp_path):
    plan = plan_on(write_raster(tmp_path / "hills.tif"), {"top": (0, 600)})
    others = {
        "ceiling_m": 99,
        "max_climb_mps": 2,
        "max_descent_mps": 2,
        "flies_through_slopes": True,
    }
    for name, other in others.items():
        assert replace(plan, flight=replace(plan.flight, **{name: other})).id != plan.id


def test_a_takeoff_on_a_slope_is_timed_to_the_height_that_it_really_has(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: 0.6 * x)
    plan = plan_on(path, {"a": (0, 300)}, endurance_s=300)
    (route,), takeoff_m = plan.routes, exported_rows(plan, tmp_path)[0][2]
    assert takeoff_m > 37
    assert plan.airborne_s(route) == [
        pytest.approx(22 + takeoff_m * 5 / 3 + route.sorties[0].cycle_s)
    ]
    assert route.stops[0].landing_s == pytest.approx(72 + takeoff_m * 5 / 3)


def test_the_papers_order_over_terrain_does_not_depend_on_the_battery(raster):
    noise = random.Random(0)
    offsets = {f"d{k}": (noise.uniform(-700, 700), noise.uniform(-300, 900)) for k in range(16)}
    whole, cut = (
        plan_on(raster, offsets, algorithm="enforced", endurance_s=time_s) for time_s in (0, 500)
    )
    assert [stop.id for stop in cut.devices] == [stop.id for stop in whole.devices]
    assert len(cut.routes[0].sorties) > 1


def test_a_search_on_estimated_legs_gives_sorties_that_fit_and_beat_the_papers(raster):
    noise = random.Random(1)
    offsets = {f"d{k}": (noise.uniform(-700, 700), noise.uniform(-300, 900)) for k in range(20)}
    auto, hybrid = (
        plan_on(raster, offsets, algorithm=name, endurance_s=480) for name in ("auto", "hybrid")
    )
    assert max(auto.airborne_s(auto.routes[0])) <= 480 and len(auto.devices) == 20
    assert 0.5 * auto.mai_s < auto.lower_bound_s < auto.mai_s <= hybrid.mai_s


def test_a_zone_far_overhead_does_not_keep_a_target_from_one_drone(raster):
    roof = replace(circle(0, 0, 3000), floor=Height(300, Reference.GROUND))
    assert len(plan_patrol(site_on(raster, SITE, zones=(roof,)), target_mai_s=9000).routes) == 1


def test_pads_keep_clear_of_a_zone_whose_floor_only_the_terrain_brings_into_play(raster):
    zone = box(30, -40, 90, 40)
    plans = [
        plan_patrol(site_on(raster, {"a": (-300, 0), "b": (0, -300)}, zones=(own,)), vehicles=2)
        for own in (zone, replace(zone, floor=Height(100, Reference.GROUND)))
    ]
    assert plans[0].routes == plans[1].routes and len(plans[0].routes) == 2


def test_a_drop_off_is_given_up_for_the_vias_that_a_mission_has_to_hold(raster):
    free = plan_on(raster, SITE)
    most = len(free.routes[0].stops) + 3
    assert len(plan_on(raster, SITE, max_items=most).routes[0].stops) + 4 <= most
