"""The flown track, step by step, never enters a zone."""

import random
from contextlib import suppress
from itertools import pairwise

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from support.sites import at, box, circle, clearance_m, plan_for
from support.watched import WatchedBench

WALL = box(-150, 80, 150, 120, "wall")
POND = circle(260, 200, 60, "pond")
ZONES = (WALL, POND)
SITE = {"a": (0, 250), "b": (360, 260), "c": (300, 0), "d": (-250, 200)}


def planned(site=SITE, earlier=None, **settings):
    return plan_for(site, earlier, ZONES, algorithm="auto", **settings)


def least_clearance_m(bench):
    places = [at(place.real, place.imag) for place in bench.track[::5]]
    return min(clearance_m(ZONES, *leg) for leg in pairwise(places))


def test_laps_keep_the_margin_and_only_named_stops_are_visits():
    plan = planned(max_loops=1)
    bench = WatchedBench(laps=2).fly(plan)
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == [stop.id for stop in plan.routes[0].flown if stop.id] * 2
    assert least_clearance_m(bench) > plan.flight.margin_m


@pytest.mark.parametrize("version", ["1.14", "1.15", "main"])
@pytest.mark.parametrize("seed", range(2))
def test_the_join_after_a_replan_goes_round(seed, version):
    noise, site, plan = random.Random(seed), dict(SITE), planned()
    bench = WatchedBench(sim={"px4_version": version}).fly(plan)
    spots = [(-60, 190), (90, 40), (-220, 30), (170, 300), (380, 120), (-90, 45), (60, 170)]
    for spot in noise.sample(spots, 6):
        bench.run(noise.uniform(15, 45))
        site[noise.choice(sorted(site))] = spot
        bench.load(plan := planned(site, plan))
    seen = len(bench.visits)
    bench.until(lambda: set(bench.visited[seen:]) >= site.keys())
    assert bench.status.state is VehicleState.FLYING
    assert least_clearance_m(bench) > 3


@pytest.mark.parametrize("delay_s", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_no_turn_at_full_speed_swings_into_a_zone(seed, delay_s):
    noise, plan = random.Random(seed), planned({"a": (0, 200)})
    bench = WatchedBench().fly(plan)
    bench.delays = lambda _: [delay_s]
    while bench.now_s < 400:
        with suppress(InputError):
            plan = planned({"a": (noise.uniform(-200, 350), noise.uniform(0, 280))}, plan)
            bench.client.offer(plan)
            bench.run(noise.uniform(6, 16))
    assert bench.uploads > 15
    assert least_clearance_m(bench) > 5


def test_the_start_and_the_way_home_go_round_from_a_home_behind_a_zone():
    bench = WatchedBench(laps=1, home=at(0, 170)).fly(planned({"c": (100, 0)}))
    bench.until(lambda: not bench.armed)
    assert bench.visited == ["c", "server"]
    assert abs(bench.place) < 3  # Its own frame begins at home.
    assert least_clearance_m(bench) > 8


def test_a_resume_from_behind_a_zone_goes_round():
    bench = WatchedBench().fly(planned({"c": (100, 0), "e": (100, -200)}))
    bench.until(lambda: bench.visits)
    assert bench.ask(RequestKind.PAUSE)[0]
    bench.run(10)
    bench.carry_to(0, 180)
    bench.run(5)
    seen = len(bench.visits)
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    bench.until(lambda: len(bench.visits) > seen + 1)
    assert least_clearance_m(bench) > 8


def test_a_vehicle_that_stands_in_a_zone_is_not_started():
    bench = WatchedBench(home=at(0, 100))
    bench.client.offer(planned())
    bench.until(lambda: "stands in the no-fly zone 'wall'" in bench.status.problem)
    assert not bench.ask(RequestKind.START)[0]
    assert not bench.armed


def test_a_restarted_bridge_knows_a_mission_with_detours():
    bench = WatchedBench(home=at(0, 170)).fly(plan := planned())
    bench.until(lambda: len(bench.visits) == 2)
    bench.restart_client()
    bench.load(plan)
    bench.until(lambda: len(bench.visits) == 8)
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 1)


@pytest.mark.parametrize("asked", [False, True])
def test_the_fence_goes_to_the_vehicle_only_when_asked_for(asked):
    bench = WatchedBench(laps=1, upload_fence=asked).fly(planned())
    bench.reach(VehicleState.RETURNING)
    kinds = [count.mission_type for count in bench.sent_of("MISSION_COUNT")]
    assert kinds == [mav.MAV_MISSION_TYPE_FENCE] * asked + [mav.MAV_MISSION_TYPE_MISSION]
    asking = mav.MAVLink_mission_request_list_message(1, 1, mav.MAV_MISSION_TYPE_FENCE)
    assert bench.station(asking)[0].count == 5 * asked


def test_a_new_fence_waits_for_the_landing():
    bench = WatchedBench(laps=1, upload_fence=True).fly(plan_for(SITE))
    bench.run(30)
    bench.load(planned())
    assert "the fence will be uploaded after the landing" in bench.status.warnings
    assert not any(count.mission_type for count in bench.sent_of("MISSION_COUNT"))
    bench.until(lambda: any(count.mission_type for count in bench.sent_of("MISSION_COUNT")))
    assert not bench.armed


def test_an_upload_is_cancelled_if_by_its_end_the_turn_would_enter_a_zone():
    zones = [box(30, 150, 170, 900, "wall")]
    north = plan_for({"a": (0, 900)}, zones=zones)
    bench = WatchedBench().fly(north)
    bench.until(lambda: bench.place.imag > 20)
    held = bench.vehicle.navigator.mission_id
    bench.delays = lambda _: [1.0]  # Far slower than the last upload, by which the turn is planned.
    bench.client.offer(plan_for({"a": (250, 110)}, zones=zones))
    bench.until(lambda: bench.status.problem or bench.vehicle.navigator.mission_id != held)
    assert bench.status.problem == "by now, the turn onto the new route could enter a zone"
    assert bench.vehicle.navigator.mission_id == held
