"""Several simulated vehicles in step, each on its own part of one plan."""

import itertools
import math
import random

import pytest

from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from support.sites import plan_for
from support.watched import WatchedBench


@pytest.mark.parametrize("seed", range(3))
def test_drones_keep_apart_through_takeoffs_replans_and_landings(seed):
    noise = random.Random(seed)

    def spot():
        return noise.uniform(-250, 250), noise.uniform(-250, 250)

    site = {f"d{k}": spot() for k in range(16)}
    options = {"algorithm": "auto", "fleet": dict.fromkeys("abcd", 500), "endurance_s": 330}
    plan = plan_for(site, **options)
    benches = {r.vehicle: WatchedBench(home=r.stops[0].position) for r in plan.routes}
    assert len(benches) == 4
    least_m = math.inf
    for step in range(14_000):
        if step % 1500 == 0:
            site[noise.choice(sorted(site))] = spot()
            plan = plan_for(site, plan, **options)
            for name, bench in benches.items():
                bench.client.offer(own_plan(plan, name))
        for bench in benches.values():
            if (
                step % 100 == 0
                and bench.status.state is VehicleState.READY
                and noise.random() < 0.3
            ):
                bench.client.request(RequestKind.START, lambda *_: None, bench.now_s)
            bench.step()
        places = [(b.track[-1], b.vehicle.airframe.height_m) for b in benches.values()]
        for (a, a_m), (b, b_m) in itertools.combinations(places, 2):
            least_m = min(least_m, math.hypot(abs(a - b), a_m - b_m))
    print(f"least distance: {least_m:.1f} m")
    assert all(len(bench.flights_s) > 1 for bench in benches.values())
    assert least_m > 7  # The layers are 10 m apart, and a pad is passed at 8.3 m.


def with_b_spare():
    options = {"algorithm": "auto", "fleet": dict.fromkeys("ab", 500)}
    plan = plan_for(site := {"p": (-150, 0), "q": (400, 0)}, **options)
    del site[plan.routes[1].devices[0].id]
    spare = parse_plan(dump_plan(plan_for(site, plan, **options)))
    return own_plan(plan, "b"), own_plan(parse_plan(dump_plan(spare.of_vehicle("b"))))


def test_a_drone_that_becomes_spare_keeps_its_layer_and_lands_on_its_own_pad():
    working, spare = with_b_spare()
    bench = WatchedBench(home=working.routes[0].stops[0].position).fly(working)
    bench.run(40)
    bench.load(spare)
    bench.reach(VehicleState.RETURNING)
    assert (round(bench.vehicle.airframe.height_m), abs(bench.place) < 3) == (40, True)
    bench.reach(VehicleState.IDLE)
    bench.run(5)
    assert "is spare" in bench.status.reason and not bench.status.problem


def test_a_start_hands_a_spare_drone_back_without_arming_it():
    bench = WatchedBench()
    bench.client.offer(with_b_spare()[1])
    for armed in (1, 0):
        bench.run(5)
        bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, armed)
    bench.run(5)
    assert bench.status.state is VehicleState.YIELDED
    assert "this drone is spare" in bench.ask(RequestKind.START)[1]
    bench.run(5)
    assert (bench.status.state, bench.commands) == (VehicleState.IDLE, [])
