"""The fence that the bridge uploads is one that the vehicle enforces whole."""

import cmath
import math
import random
from dataclasses import replace

import pytest
from shapely.geometry import Polygon

from aoi_planner.flight.limits.fitted_fence import fitted_fence
from aoi_planner.flight.status import RequestKind
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.model.zones import Zone
from support.bench import Bench
from support.sites import SERVER, at, box, circle, plan_for


def ring(centre, radius_m, corners, noise=None, inclusion=False):
    radii_m = [radius_m + (noise.uniform(-1, 1) if noise else 0) for _ in range(corners)]
    places = [centre + cmath.rect(r, math.tau * k / corners) for k, r in enumerate(radii_m)]
    return Zone("ring", tuple(at(z.real, z.imag) for z in places), inclusion=inclusion)


def drawn(zone):
    return Polygon([SERVER.east_north_m(point) for point in zone.points])


@pytest.mark.parametrize("version", ["1.14", "main"])
def test_a_circle_and_polygons_with_many_corners_are_all_enforced(version):
    zones = circle(-100, 0, 20), box(-300, 100, -250, 150), ring(-400j, 150, 300)
    bench = Bench(upload_fence=True, sim={"px4_version": version}).fly(plan_for(zones=zones))
    fence = bench.vehicle.fence
    assert len(fence.items) <= 64
    assert not any(map(fence.allows, (-100, -275 + 125j, -400j, -251j, 149 - 400j)))


def test_readings_of_a_large_fence_on_a_slow_link_leave_time_for_missions():
    """PX4 1.14 gives its fence no id, so it is read at intervals, which takes 38 s here."""
    zones = (ring(-400j, 150, 62),)
    bench = Bench(upload_fence=True, sim={"px4_version": "1.14"})
    bench.delays = lambda message: [0.3]
    bench.client.offer(plan_for(zones=zones))
    bench.until(lambda: bench.status.state is VehicleState.READY, 110)
    for altitude_m in (40, 50, 60):
        bench.run(35)
        plan = plan_for(zones=zones, altitude_m=altitude_m)
        bench.client.offer(plan)
        bench.until(lambda: bench.status.plan_id == plan.id, 60)  # noqa: B023


def test_zones_that_no_fence_can_hold_are_named_and_nothing_starts():
    zones = [box(30 + 5 * k, 30, 31 + 5 * k, 170) for k in range(17)]
    bench = Bench(upload_fence=True)
    bench.client.offer(plan_for(zones=zones))
    bench.until(lambda: "the zones need 68 fence items" in bench.status.problem, limit_s=10)
    assert not bench.ask(RequestKind.START)[0]


@pytest.mark.parametrize("is_home_heard_late", [False, True])
def test_a_fence_that_home_violates_is_written_once_the_vehicle_is_carried_clear(
    is_home_heard_late,
):
    bench = Bench(upload_fence=True, home=at(-100, 0))
    bench.drop = lambda m: (
        is_home_heard_late and m.get_type() == "HOME_POSITION" and bench.now_s < 8
    )
    bench.client.offer(plan_for(zones=[circle(-100, 0, 20)]))
    bench.run(12)
    assert "in the no-fly zone" in bench.status.problem
    assert bool(bench.vehicle.fence.items) is is_home_heard_late
    bench.vehicle.airframe.place = 100 + 0j
    bench.reach(VehicleState.READY)
    assert not bench.vehicle.fence.allows(0j)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("inclusion", [False, True])
def test_a_simpler_zone_forbids_no_less_and_stays_within_the_margin(seed, inclusion):
    noise = random.Random(seed)
    zone = ring(0 if inclusion else 900, noise.uniform(50, 600), 200, noise, inclusion)
    (simpler,) = fitted_fence(replace(plan_for(), zones=(zone,)), 64).shapes
    inner, outer = (simpler, zone) if inclusion else (zone, simpler)
    assert len(simpler.points) <= 64 and drawn(simpler).is_valid
    assert drawn(outer).covers(drawn(inner)) and drawn(inner).buffer(9).covers(drawn(outer))
    assert replace(simpler, points=zone.points) == zone


def test_zones_that_fit_stay_as_they_are():
    zones = (ring(900, 100, 64),)
    assert fitted_fence(replace(plan_for(), zones=zones), 64) == (zones, "")
