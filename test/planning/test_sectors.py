"""On ground that is too steep for layers, each drone of a fleet has a sector."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner import plan_patrol
from aoi_planner.cli.summary import summary
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.formats.documents.state_file import load_state, save_state
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.replanning.replanner import Replanner
from aoi_planner.plots.route_picture import route_picture
from aoi_planner.web.plan_view import plan_view
from support.hills import above_the_ground_m, hill, site_on, write_raster
from support.random_sites import least_distance_m, sampled
from support.sites import SERVER, at
from support.watched import WatchedBench

SITE = {
    f"d{k}": (x, y)
    for k, (x, y) in enumerate(
        [(-150, 330), (-60, 420), (70, 400), (170, 350), (-260, 150), (250, 120)]
    )
}
SETTINGS = {"ceiling_m": 100}


def ground(x, y):
    return hill(0, 520, 260, 210)(x, y)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return site_on(write_raster(tmp_path_factory.mktemp("steep") / "a.tif", ground), SITE)


@pytest.fixture
def planner(site):
    """A planner of a and b, which are in the air on its first plan."""
    planner = Replanner(site, SETTINGS, ["a", "b"])
    assert plan_of(planner).separation.sectors_deg
    report(planner, "flying")
    return planner


def plan_of(planner, **options):
    planned = planner.job(**options)(None)
    assert planner.accept(planned)
    return parse_plan(dump_plan(planned.plan))


def report(planner, state):
    for name in "ab":
        planner.keeper.on_state(name, VehicleState(state))


def points_of(stops, route):
    return sampled(
        [(*SERVER.east_north_m(stop.position), stop.altitude_m + route.home_m) for stop in stops],
        3.0,
    )


def owners(plan):
    return {stop.id: route.vehicle for route in plan.routes for stop in route.devices}


def on_a_border(plan, radius_m=300):
    turn = math.radians(
        min(plan.separation.sectors_deg[0], key=lambda deg: -math.cos(math.radians(deg)))
    )
    return at(radius_m * math.sin(turn), radius_m * math.cos(turn))


def test_two_drones_serve_all_that_one_does_and_are_much_fresher(site):
    one, two = (plan_patrol(site, vehicles=count, **SETTINGS) for count in (1, 2))
    assert not (one.unserved or two.unserved) and two.separation.sectors_deg
    assert two.mai_s < 0.75 * one.mai_s and "The layers hold only near" in summary(two)
    for route in two.routes:
        rows = [
            (stop.position.lon, stop.position.lat, stop.altitude_m)
            for stop in (*route.stops, route.stops[0])
        ]
        assert above_the_ground_m(rows, ground, 10).min() >= 30
        assert above_the_ground_m(rows, ground).max() <= 100


def test_the_picture_and_the_page_do_not_give_a_layer_as_the_least_height_in_a_sector(site):
    plan = plan_patrol(site, vehicles=2, **SETTINGS)
    picture = route_picture(plan, ".svg").decode()
    assert all(text in picture for text in ("Sector border", "uav2, from 30 m", "cycle of uav1"))
    assert [route["altitude_m"] for route in plan_view(plan)["routes"]] == [30, 30]


def test_a_second_drone_stays_down_if_its_layer_would_break_the_ceiling_at_the_server(tmp_path):
    site = site_on(
        write_raster(tmp_path / "a.tif", lambda x, y: 0.6 * x), {"n": (0, 400), "s": (0, -400)}
    )
    assert len(plan_patrol(site, vehicles=2, ceiling_m=120).routes) == 2
    assert plan_patrol(site, vehicles=2, ceiling_m=62).spare == ("uav2",)


def test_no_old_route_new_route_or_join_of_one_drone_comes_near_any_of_the_other(planner):
    noise, tracks = random.Random(0), {"a": [], "b": []}
    for _ in range(5):
        plan = plan_of(planner, afresh=noise.random() < 0.5)
        for route in plan.routes:
            own = own_plan(plan, route.vehicle)
            stops = own.routes[0].stops
            tracks[route.vehicle].append(points_of([*stops, stops[0]], route))
            for here, target in (
                (noise.choice(stops), noise.choice(own.devices)) for _ in range(3)
            ):
                detours = Detours(own, heights_m={here.position: here.altitude_m})
                tracks[route.vehicle].append(
                    points_of([here, *detours.through(here.position, [target, stops[0]])], route)
                )
        planner.registry.observe(
            noise.choice(sorted(SITE)), at(noise.uniform(-400, 400), noise.uniform(-300, 350)), 10
        )
    assert least_distance_m({name: np.vstack(own) for name, own in tracks.items()}) >= 10


def test_a_device_on_a_border_waits_for_the_landing_and_then_gets_a_sector(planner, site, tmp_path):
    first = plan_of(planner)
    planner.registry.observe("d0", on_a_border(first), 10)
    save_state(tmp_path / "state.json", planner.state)
    planner = Replanner(site, SETTINGS, ["a", "b"], load_state(tmp_path / "state.json", SERVER)[0])
    held = plan_of(planner, afresh=True)
    assert held.separation == first.separation and "heard on the ground" in held.unserved["d0"]
    assert not planner.job_is_due
    report(planner, "ready")
    assert planner.job_is_due
    assert not plan_of(planner).unserved and not planner.job_is_due


def test_new_sectors_are_not_published_if_a_drone_has_taken_off_during_the_search(planner):
    report(planner, "ready")
    planner.registry.observe("d0", on_a_border(plan_of(planner)), 10)
    planned = planner.job()(None)
    report(planner, "flying")
    assert not planned.plan.unserved and not planner.accept(planned)


@pytest.mark.parametrize("state", ["flying", "ready"])
def test_nobody_enters_the_sector_of_a_drone_that_is_out(planner, state):
    before = plan_of(planner)
    report(planner, state)
    after = plan_of(planner, absent=["b"])
    assert after.separation == before.separation
    assert set(after.unserved) == {name for name, owner in owners(before).items() if owner == "b"}


def test_a_new_drone_gets_no_layer_over_terrain_until_the_others_have_landed(planner, site):
    planner = Replanner(site, SETTINGS, ["a", "b", "c"], planner.state)
    plan = plan_of(planner)
    assert (plan.spare, plan.spare_routes, plan.separation.layers) == (("c",), (), 2)


def test_a_running_fleet_on_gentle_ground_keeps_to_layers_so_that_it_can_take_over(tmp_path):
    site = site_on(write_raster(tmp_path / "a.tif", hill(0, 520, 40, 300)), SITE)
    planner = Replanner(site, {}, ["a", "b"])
    assert not plan_of(planner).separation.sectors_deg
    report(planner, "flying")
    assert set(owners(plan_of(planner, absent=["b"])).items()) == {(name, "a") for name in SITE}


def test_flying_drones_keep_apart_through_replans_that_hand_devices_over(site):
    planner, noise = Replanner(site, SETTINGS | {"endurance_s": 900}, ["a", "b"]), random.Random(1)
    plan, least_m, plans = plan_of(planner), math.inf, set()
    assert plan.separation.sectors_deg
    report(planner, "flying")
    benches = {route.vehicle: WatchedBench(home=route.pad) for route in plan.routes}
    homes_m = {route.vehicle: route.home_m for route in plan.routes}
    for step in range(12_000):
        if step % 1200 == 0:
            name = noise.choice(sorted(SITE))
            planner.registry.observe(
                name, at(-SITE[name][0], SITE[name][1] - noise.uniform(20, 200)), 10
            )
            plan = replace(plan_of(planner), start_up_heights=False)
            for name, bench in benches.items():
                bench.client.offer(own_plan(plan, name))
        for bench in benches.values():
            if step % 100 == 0 and bench.status.state is VehicleState.READY:
                bench.client.request(RequestKind.START, lambda *_: None, bench.now_s)
            bench.step()
            plans.add(bench.status.plan_id)
        a, b = (
            (
                bench.track[-1].real,
                bench.track[-1].imag,
                bench.vehicle.airframe.height_m + homes_m[name],
            )
            for name, bench in benches.items()
        )
        least_m = min(least_m, math.dist(a, b))
    assert len(plans) > 8 and least_m > 7
