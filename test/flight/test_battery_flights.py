"""Flights on one battery after another, with an operator who swaps them."""

import random

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import Commander
from support.sites import SQUARE, at, plan_for
from support.watched import WatchedBench, measured_mai_s

STAR = {"n": (0, 500), "n2": (80, 450), "e": (600, 0), "s": (0, -550), "w": (-400, 30)}


def planned(site, endurance_s, earlier=None):
    return plan_for(site, earlier, algorithm="auto", endurance_s=endurance_s, swap_time_s=40)


def land(bench):
    """Returns the devices of the flight."""
    seen = len(bench.visits)
    bench.until(lambda: not bench.armed, 2000)
    return {name for name in bench.visited[seen:] if name != "server"}


def swap(bench):
    bench.run(39)
    assert not bench.armed
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")


def devices_of(sortie):
    return {stop.id for stop in sortie.devices}


@pytest.mark.parametrize(("site", "endurance_s", "sorties"), [(STAR, 264, 3), (SQUARE, 344, 1)])
def test_every_flight_fits_and_the_measured_mai_is_the_predicted(site, endurance_s, sorties):
    plan = planned(site, endurance_s)
    assert len(plan.routes[0].sorties) == sorties
    bench = WatchedBench().fly(plan)
    for _ in range(2 * sorties + 1):
        land(bench)
        assert abs(bench.place) < 3
        swap(bench)
    assert 0.7 * endurance_s < max(bench.flights_s) <= endurance_s
    measured_s = max(measured_mai_s(bench.visits[:-k], site) for k in range(1, 7))
    assert measured_s == pytest.approx(plan.mai_s, rel=0.05)


@pytest.mark.parametrize("restart", ["never", "in flight", "on the ground"])
@pytest.mark.parametrize("version", ["1.14", "1.15"])
def test_a_start_carries_on_with_the_flight_that_is_due(restart, version):
    plan = planned(STAR, 264)
    bench, flown = WatchedBench(sim={"px4_version": version}).fly(plan), []
    for number in range(4):
        if number == 1 and restart == "in flight":
            bench.run(30)
            bench.restart_client()
            bench.client.offer(plan)
        flown.append(land(bench))
        if number == 1 and restart == "on the ground":
            bench.run(10)
            bench.restart_client()
            bench.client.offer(plan)
        swap(bench)
    turns = [devices_of(sortie) for sortie in plan.routes[0].sorties]
    assert flown == [*turns, turns[0]]


@pytest.mark.parametrize("endurance_s", [274, 420, 900])
@pytest.mark.parametrize("seed", range(2))
def test_no_replan_in_flight_makes_a_flight_longer_than_the_endurance(seed, endurance_s):
    noise, site = random.Random(seed), dict(STAR)
    bench = WatchedBench().fly(plan := planned(site, endurance_s))
    while bench.now_s < 1500:
        bench.run(noise.uniform(20, 70))
        site[noise.choice(sorted(site))] = (noise.uniform(-550, 550), noise.uniform(-550, 550))
        bench.client.offer(plan := planned(site, endurance_s, plan))
        if not bench.armed:
            swap(bench)
    assert max(bench.flights_s) <= endurance_s
    assert set(bench.visited) >= site.keys()


def test_a_device_that_the_battery_no_longer_reaches_is_named_and_gets_the_next_flight():
    site = {"a": (0, 600), "b": (100, 600)}
    bench = WatchedBench().fly(plan := planned(site, 234))
    (first, second) = (stop.id for stop in plan.devices)
    bench.run(60)
    bench.load(planned({**site, second: (0, -600)}, 234, plan))
    assert f"the battery does not reach: {second}" in bench.status.warnings
    assert land(bench) == {first}
    swap(bench)
    assert land(bench) == {second}
    assert max(bench.flights_s) <= 234


@pytest.mark.parametrize("version", ["1.14", "1.15", "main"])
def test_a_weak_battery_ends_the_patrol_at_the_server_with_its_reserve(version):
    bench = WatchedBench(sim={"battery_s": 420, "px4_version": version}).fly(plan_for(SQUARE))
    bench.until(lambda: any("will not last another loop" in w for w in bench.status.warnings))
    land(bench)
    cycle_s = plan_for(SQUARE).routes[0].cycle_s
    assert 0.85 * 420 - 1.2 * cycle_s < bench.flights_s[0] <= 0.85 * 420
    assert (bench.visited[-1], len(bench.visits) % 4) == ("server", 0)
    assert len(bench.commands) == 1  # The start. The mission itself brings it home.


def test_the_loops_that_a_weak_battery_leaves_out_are_named_and_flown_next():
    plan = planned(site := {"n": (0, 500), "e": (600, 0), "s": (0, -550), "w": (-400, 30)}, 0)
    bench = WatchedBench(sim={"battery_s": 480}).fly(plan)
    later = [stop.id for stop in plan.devices[2:]]
    bench.until(lambda: f"the battery does not reach: {', '.join(later)}" in bench.status.warnings)
    land(bench)
    swap(bench)
    assert land(bench) == set(later)
    swap(bench)
    assert land(bench) == site.keys() - later


def test_a_restarted_bridge_knows_a_mission_of_several_loops_and_laps():
    plan = planned({"n": (0, 300), "e": (300, -150), "w": (-300, -150)}, 1200)
    bench = WatchedBench().fly(plan)
    bench.run(60)
    bench.restart_client()
    bench.load(plan)
    bench.run(20)
    assert (plan.routes[0].loops, bench.status.state, bench.uploads) == (3, VehicleState.FLYING, 1)


def test_a_battery_that_sags_and_then_only_wavers_as_sitls_does_ends_nothing(monkeypatch):
    def level_pct(commander):
        flown_s = commander.time_s - commander.armed_s
        return max(100 - 1.3 * flown_s, 60 + noise.choice((-1, 0, 0, 1, 1, 1, 1, 1, 2)))

    noise = random.Random(0)
    monkeypatch.setattr(Commander, "battery_pct", property(level_pct))
    bench = WatchedBench().fly(plan_for({"a": (0, 2300), "b": (100, 2300)}))
    bench.run(1200)
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 1)


def test_the_battery_report_can_be_ignored():
    bench = WatchedBench(sim={"battery_s": 420}, battery_reserve_pct=-1).fly(plan_for(SQUARE))
    bench.run(380)
    assert (bench.status.state, bench.uploads) == (VehicleState.FLYING, 1)


def test_the_reserve_is_kept_when_the_vehicle_tells_the_time_that_is_left():
    def tell_the_time(message):
        if message.get_type() == "BATTERY_STATUS":
            message.time_remaining = round(4.2 * message.battery_remaining)
        return False

    bench = WatchedBench(sim={"battery_s": 420}, battery_reserve_pct=40)
    bench.drop = tell_the_time
    land(bench.fly(plan := plan_for(SQUARE)))
    assert 0.6 * 420 - 1.2 * plan.routes[0].cycle_s < bench.flights_s[0] <= 0.6 * 420


def test_battery_is_kept_for_the_way_from_the_server_to_a_home_far_away():
    plan = planned(SQUARE, 400)
    near, far = (WatchedBench(home=at(east_m, 0)).fly(plan) for east_m in (0, -700))
    # Three laps leave 70 s to spare. That covers the way out from there, but not the way back too.
    assert (near.status.laps_left, far.status.laps_left) == (3, 2)


def test_the_part_of_a_long_hold_that_is_over_does_not_count_against_the_battery_again():
    site, options = (
        {"a": (0, 200), "b": (150, 200)},
        {"holds_s": {"a": 80, "b": 80}, "max_loops": 1},
    )
    roomy = plan_for(site, endurance_s=400, **options)
    plan = plan_for(site, endurance_s=roomy.airborne_s(roomy.route)[0] + 5, **options)
    bench = WatchedBench().fly(plan)
    uploads = bench.uploads
    bench.reach(VehicleState.RETURNING)
    assert (sorted(bench.visited), bench.uploads) == (["a", "b", "server"], uploads)


def test_two_sorties_that_each_give_up_a_device_do_not_starve_a_third():
    site = {"near": (0, 300), "east": (1000, 0), "west": (-1000, 0)}
    bench = WatchedBench()
    bench.vehicle.parameters.values["MPC_XY_VEL_MAX"] = 7.0  # The far ones are now out of reach.
    bench.load(plan := plan_for(site, endurance_s=300))
    assert len(plan.route.sorties) == 3
    for _ in range(7):
        bench.reach(VehicleState.READY)
        assert bench.ask(RequestKind.START)[0]
        bench.until(lambda: not bench.vehicle.commander.armed)
    assert bench.visited.count("near") >= 2 and not {"east", "west"} & set(bench.visited)
