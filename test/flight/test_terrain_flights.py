"""Whatever happens in flight, the flown track clears the ground. The bridge has no raster."""

import random
from dataclasses import replace

import numpy as np
import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.separation import Separation
from aoi_planner.model.vehicle_state import VehicleState
from support.hill_bench import SITE, HillBench, planned
from support.sites import at, plan_for


@pytest.mark.parametrize("version", ["1.15", "main"])
def test_a_lap_keeps_the_band_and_takes_the_predicted_time(version):
    plan = planned(max_loops=1)
    bench = HillBench(sim={"px4_version": version}, laps=2).fly(plan)
    bench.until(lambda: bench.status.state is VehicleState.RETURNING, 1500)
    bench.assert_within_the_band()
    first, second = (visit.time_s for visit in bench.visits if visit.stop_id == "server")
    assert second - first == pytest.approx(plan.routes[0].cycle_s, rel=0.04)
    assert bench.visited == [stop.id for stop in plan.routes[0].flown if stop.id] * 2


@pytest.mark.parametrize("seed", range(3))
def test_joins_and_resumes_clear_the_ground(seed):
    noise, site = random.Random(seed), dict(SITE)
    bench = HillBench(sim={"px4_version": ["1.14", "1.15", "main"][seed]}).fly(plan := planned())
    for spot in noise.sample([(250, 800), (-300, 900), (-350, 300), (450, 150), (150, 450)], 4):
        bench.run(noise.uniform(20, 70))
        site[noise.choice(sorted(site))] = spot
        bench.load(plan := planned(site, plan))
        if noise.random() < 0.6:
            bench.run(15)
            assert bench.ask(RequestKind.PAUSE)[0]
            bench.run(8)
            assert bench.ask(RequestKind.START)[0]
    seen = len(bench.visits)
    bench.until(lambda: set(bench.visited[seen:]) >= site.keys(), 1500)
    bench.assert_within_the_band()


def test_over_a_slow_link_it_keeps_to_its_old_path_until_the_upload_is_over():
    bench = HillBench().fly(plan := planned({"a": (-500, 1100)}))
    bench.until(lambda: bench.place.imag > 100)
    bench.delays = lambda message: [0.2]
    bench.load(plan := planned({"a": (-500, 1080)}, plan))  # This tells it how slow the link is.
    bench.run(25)
    heading, asked_at = bench.vehicle.airframe.velocity / bench.speed_mps, bench.place
    bench.load(planned({"a": (400, 900)}, plan))
    navigator = bench.vehicle.navigator
    ahead = (navigator.places[navigator.seq] - asked_at) / heading
    assert ahead.real > abs(bench.place - asked_at) and abs(ahead.imag) < 3
    bench.until(lambda: "a" in bench.visited)
    bench.assert_within_the_band()


def test_a_resume_from_where_a_pilot_has_left_it_clears_the_hill():
    bench = HillBench().fly(planned({"a": (-500, 600)}))
    bench.until(lambda: bench.place.imag > 100)
    assert bench.ask(RequestKind.PAUSE)[0]
    bench.run(8)
    bench.vehicle.commander._anchor = bench.vehicle.airframe.place = 450 + 600j
    bench.vehicle.commander._anchor_height_m = bench.vehicle.airframe.height_m = 40.0
    bench.run(3)
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: "a" in bench.visited)
    bench.assert_within_the_band()


@pytest.mark.parametrize("knows_the_plan", [True, False])
def test_a_flight_that_the_battery_cuts_short_after_a_restart_clears_the_ground(knows_the_plan):
    offsets = {"behind": (0, 1000), "top": (0, 600), "west": (-600, 900), "east": (600, 900)}
    bench = HillBench(sim={"battery_s": 420}).fly(plan := planned(offsets, max_loops=1))
    bench.run(60)
    bench.restart_client()
    if knows_the_plan:
        bench.load(plan)
    # Without the plan it knows no short cut, and this battery does not last the lap.
    end = VehicleState.RETURNING if knows_the_plan else VehicleState.YIELDED
    bench.run(20)
    bench.until(lambda: bench.status.state is end, 1500)
    assert bench.uploads > 1 and (abs(bench.place) < 15 or not knows_the_plan)
    bench.assert_within_the_band()


def test_a_mission_that_cannot_be_shortened_is_not_left_for_a_straight_way_through_the_hill():
    offsets = {"behind": (0, 1000), "west": (-600, 900), "east": (600, 900)}
    bench = HillBench(sim={"battery_s": 900}).fly(planned(offsets, max_loops=1))
    bench.until(lambda: "behind" in bench.visited)
    bench.drop = lambda message: message.get_type() == "MISSION_ITEM_INT"
    bench.vehicle.batteries[0].fresh_pct = 55
    bench.run(120)
    assert {"west", "east"} < set(bench.visited)
    bench.assert_within_the_band()


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda: plan_for(SITE), "has no terrain"),
        (lambda: replace(planned(altitude_m=15), start_up_heights=True), "keeps 30 m"),
    ],
)
def test_a_plan_that_would_take_it_lower_is_refused_in_the_air(change, problem):
    bench = HillBench().fly(plan := planned())
    bench.run(60)
    bench.client.offer(change())
    bench.run(20)
    assert problem in bench.status.problem and bench.status.plan_id == plan.id


def test_a_drone_of_a_fleet_keeps_to_its_layer_in_a_join_and_does_not_leave_level_flight():
    fleet = {"vehicles": 2, "ceiling_m": 150, "time_limit_s": 0.2, "held": Separation()}
    first = planned(**fleet)
    bench = HillBench().fly(first.of_vehicle("uav1"))
    bench.run(50)
    second = planned({name: (x + 90, y - 40) for name, (x, y) in SITE.items()}, first, **fleet)
    bench.load(second.of_vehicle("uav1"))
    bench.run(150)
    ground = second.terrain.ground
    above_m = [z - ground.under(at(place.real, place.imag))[0] for place, z in bench.rows[::10]]
    assert min(above_m) > 28 and max(above_m) < 42

    level = HillBench().fly(plan_for(SITE, vehicles=2, algorithm="auto").of_vehicle("uav1"))
    level.run(30)
    level.client.offer(first.of_vehicle("uav1"))
    level.until(lambda: "land the fleet first" in level.status.problem, 20)


def test_a_home_on_other_ground_is_refused_and_one_on_level_ground_is_not():
    bench = HillBench(home=at(0, 300))
    bench.client.offer(planned())
    bench.until(lambda: "not known to be level" in bench.status.problem, 30)
    assert not bench.ask(RequestKind.START)[0]
    bench = HillBench(home=at(-200, -100), laps=1).fly(planned({"flank": (-180, 550)}))
    bench.until(lambda: not bench.vehicle.commander.armed)
    assert abs(bench.place) < 2 and bench.visited == ["flank", "server"]


@pytest.mark.parametrize(("return_m", "verdict"), [(30, "FAIL"), (175, "WARN"), (195, "PASS")])
def test_the_check_compares_the_height_of_a_return(return_m, verdict):
    bench = HillBench(float(return_m))
    bench.client.offer(planned())
    bench.run(5)
    assert f"{verdict} RTL_RETURN_ALT" in bench.ask(RequestKind.CHECK)[1]
    assert bench.ask(RequestKind.START)[0] is (verdict != "FAIL")


@pytest.mark.parametrize(("vehicles", "fence_m"), [(2, 0.0), (1, 190.0)])
def test_the_check_never_advises_a_return_that_is_too_low_for_the_terrain(vehicles, fence_m):
    plan = planned(vehicles=vehicles, ceiling_m=150, algorithm="greedy", held=Separation())
    bench = HillBench(400.0)
    bench.vehicle.parameters.values["GF_MAX_VER_DIST"] = fence_m
    bench.client.offer(plan.of_vehicle("uav1"))
    bench.run(10)
    (line,) = (
        line for line in bench.ask(RequestKind.CHECK)[1].splitlines() if "RETURN_ALT" in line
    )
    assert line.endswith(f"but the terrain needs at least {plan.terrain.return_altitude_m:g}")


def test_a_replan_on_a_way_round_a_hill_gives_up_no_device_of_a_full_battery():
    """A new way from here would lead over the hill, which the battery does not last."""
    site = {"behind": (0, 1000), "beyond": (0, 1150)}
    roomy = planned(site, endurance_s=2000, max_loops=1)
    options = {"endurance_s": roomy.airborne_s(roomy.routes[0])[0] + 2, "max_loops": 1}
    bench = HillBench().fly(first := planned(site, **options))
    bench.until(lambda: bench.place.imag > 150)
    bench.load(planned(site | {"south": (0, -900)}, first, **options | {"max_loops": 2}))
    bench.until(lambda: not bench.vehicle.commander.armed, 1000)
    assert {"behind", "beyond"} <= set(bench.visited)
    bench.assert_within_the_band()


def test_a_replan_just_before_a_device_does_not_fly_past_it_and_back():
    site = {"top": (0, 600), "behind": (0, 1000), "south": (0, -900)}
    options = {"endurance_s": 520}
    bench = HillBench().fly(first := planned(site, **options))
    bench.until(lambda: not bench.vehicle.commander.armed or abs(bench.place - 600j) < 12, 1000)
    if not bench.vehicle.commander.armed:
        assert bench.ask(RequestKind.START)[0]
        bench.until(lambda: abs(bench.place - 600j) < 12)
    bench.load(planned(site | {"south": (200, -900)}, first, **options))
    start = len(bench.track)
    bench.until(lambda: "top" in bench.visited)
    apart_m = np.abs(np.array(bench.track[start:]) - 600j)
    assert (apart_m - np.minimum.accumulate(apart_m)).max() < 3
    bench.assert_within_the_band()
