"""The client flying the simulated vehicle."""

import random

import numpy as np
import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim import commander
from support.bench import Bench
from support.sites import SQUARE, circle, plan_for

LAP = ["a", "b", "c", "server"]
WIDE = {"a": (0, 1500), "b": (1200, 1500), "c": (1200, 0)}


def square(**changes):
    return plan_for({**SQUARE, **changes}, algorithm="tsp")


def test_a_mission_flies_its_laps_reports_each_visit_once_and_lands_at_home():
    bench = Bench(laps=3).fly(square())
    bench.reach(VehicleState.RETURNING)
    bench.reach(VehicleState.READY)
    assert bench.visited == LAP * 3
    assert not bench.vehicle.commander.armed
    assert abs(bench.vehicle.airframe.place) < 1


def test_a_second_start_flies_all_the_laps_again():
    bench = Bench(laps=2).fly(square())
    bench.reach(VehicleState.READY)
    assert bench.ask(RequestKind.START)[0]
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == LAP * 4


@pytest.mark.parametrize("hold_s", [0, 1, 5])
@pytest.mark.parametrize("site", [SQUARE, WIDE, {"only": (120, 0)}, {**SQUARE, "b2": SQUARE["b"]}])
def test_measured_mai_is_within_5_percent_of_predicted(site, hold_s):
    plan = plan_for(site, hold_s=hold_s)
    bench, meter = Bench().fly(plan), AgeMeter()
    bench.until(lambda: len(bench.visits) >= 3 * len(plan.routes[0].stops), limit_s=3000)
    meter.track(site)
    for visit in bench.visits:
        meter.visit(visit.stop_id, visit.time_s)
    assert meter.max_age_s(bench.visits[-1].time_s) == pytest.approx(plan.mai_s, rel=0.05)


def test_a_swap_in_flight_keeps_the_target_the_speed_and_the_laps_left():
    bench = Bench(laps=3).fly(square())
    bench.until(lambda: bench.visited == [*LAP, "a"])
    bench.run(5)
    bench.load(square(c=(180, 0)))
    slowest = 99
    for _ in range(40):
        bench.step()
        slowest = min(slowest, abs(bench.vehicle.airframe.velocity))
    assert slowest > 9.9
    bench.until(lambda: len(bench.visits) == 7)
    assert abs(bench.vehicle.airframe.place - 180) < 2
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == LAP * 3


def test_a_swap_during_the_climb_finishes_the_climb_first():
    bench = Bench().fly(square())
    bench.load(square(c=(180, 0)))
    bench.until(lambda: abs(bench.vehicle.airframe.place) > 3)
    assert bench.vehicle.airframe.height_m > 29


def test_an_unchanged_plan_is_not_uploaded_again():
    bench = Bench().fly(square())
    bench.client.offer(square())
    bench.run(20)
    assert len(bench.sent_of("MISSION_COUNT")) == 1


def test_a_new_speed_takes_effect_in_flight():
    bench = Bench().fly(plan_for(WIDE))
    bench.run(60)
    bench.load(plan_for(WIDE, speed_mps=6))
    bench.run(5)
    assert abs(bench.vehicle.airframe.velocity) == pytest.approx(6)


def test_swap_pause_and_resume_work_more_than_900_m_from_the_takeoff():
    bench = Bench().fly(plan_for(WIDE))
    bench.until(lambda: abs(bench.vehicle.airframe.place) > 1000)
    bench.load(plan_for({**WIDE, "c": (1300, 0)}))
    bench.until(lambda: len(bench.visits) == 2)
    assert bench.ask(RequestKind.PAUSE) == (True, "holding")
    bench.run(20)
    assert abs(bench.vehicle.airframe.velocity) < 0.1
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: len(bench.visits) == 4)
    assert sorted(bench.visited) == LAP
    assert bench.events() == []


def test_return_home_lands_and_no_new_plan_is_written_on_the_way():
    bench = Bench().fly(square())
    bench.until(lambda: bench.visits)
    assert bench.ask(RequestKind.RETURN_HOME) == (True, "returning home")
    bench.client.offer(square(c=(180, 0)))
    bench.until(lambda: bench.vehicle.airframe.height_m < 1)
    assert len(bench.sent_of("MISSION_COUNT")) == 1
    bench.reach(VehicleState.READY)
    assert not bench.vehicle.commander.armed


@pytest.mark.parametrize("seed", range(5))
def test_a_lossy_link_only_delays_the_swap(seed):
    bench, noise = Bench(link_timeout_s=30).fly(square()), random.Random(seed)
    bench.drop = lambda message: noise.random() < 0.3
    bench.load(square(c=(180, 0)))
    bench.until(lambda: abs(bench.vehicle.airframe.place - 180) < 2)
    assert bench.status.state is VehicleState.FLYING


def test_when_no_ack_ever_arrives_the_reported_mission_id_settles_it():
    bench = Bench()
    bench.drop = lambda m: m.get_type() == "MISSION_ACK" and m.target_system != 1
    bench.load(square())
    assert len(bench.sent_of("MISSION_COUNT")) == 1


def test_a_vehicle_without_mission_ids_is_verified_by_read_back():
    bench = Bench(sim={"px4_version": "1.14"}).fly(square())
    bench.load(square(c=(180, 0)))
    bench.until(lambda: bench.visited == LAP)
    assert [read.mission_type for read in bench.sent_of("MISSION_REQUEST_LIST")].count(0) == 2


def test_after_a_link_cut_the_waiting_plan_goes_up():
    bench = Bench().fly(square())
    bench.drop = lambda message: True
    bench.reach(VehicleState.DISCONNECTED)
    bench.client.offer(plan := square(c=(180, 0)))
    assert bench.ask(RequestKind.PAUSE) == (False, "no heartbeat from 1/1")
    bench.run(30)
    bench.drop = lambda message: False
    bench.until(lambda: bench.status.plan_id == plan.id)
    assert (bench.status.state, bench.vehicle.commander.mode) == (
        VehicleState.FLYING,
        commander.MISSION,
    )


def test_a_new_speed_is_set_even_if_the_link_drops_straight_after_the_swap():
    bench = Bench().fly(plan_for(WIDE))
    bench.run(30)
    bench.drop = lambda message: message.get_type() == "COMMAND_LONG"
    bench.load(plan_for(WIDE, speed_mps=4))
    bench.until(lambda: "the new speed is not set" in bench.status.problem)
    bench.drop = lambda message: False
    bench.run(15)
    assert abs(bench.vehicle.airframe.velocity) == pytest.approx(4)
    assert bench.status.problem == ""


def test_a_stream_of_plans_does_not_hold_up_a_start():
    bench, replies = Bench(), []
    bench.load(square())
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    for step in range(15):
        bench.client.offer(plan := square(c=(160 + step, 0)))
        bench.run(0.7)
    assert replies == [(True, "flying the patrol")]
    bench.until(lambda: bench.status.plan_id == plan.id)


def test_a_zone_that_is_added_during_a_start_is_in_the_mission_and_the_fence():
    bench, replies = Bench(upload_fence=True), []
    bench.load(plan_for({"a": (0, 400)}))
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    bench.client.offer(plan_for({"a": (0, 400)}, zones=[circle(0, 200, 40)]))
    bench.until(lambda: bench.vehicle.commander.armed)
    assert max(abs(place.real) for place in bench.vehicle.navigator.places[2:4]) > 40
    assert not bench.vehicle.fence.allows(200j)
    bench.until(lambda: replies)
    assert replies == [(True, "flying the patrol")]


def test_a_problem_ends_when_the_plan_goes_back_to_the_one_aboard():
    bench = Bench(sim={"capacity": 8}).fly(square())
    bench.client.offer(square(d=(50, 50)))
    bench.until(lambda: "not served: d" in bench.status.problem)
    bench.client.offer(square())
    assert bench.status.problem == ""


def test_drop_offs_are_flown_and_give_the_ages_that_were_predicted():
    site = {"n1": (0, 400), "n2": (90, 300), "s1": (0, -400), "s2": (-90, -300), "e": (350, 0)}
    plan = plan_for(site, algorithm="auto", hold_s=5)
    stops = plan.routes[0].stops
    assert plan.routes[0].loops == 3
    bench, meter = Bench().fly(plan), AgeMeter()
    bench.until(lambda: len(bench.visits) == 3 * len(stops), limit_s=3000)
    assert bench.visited == [stop.id for stop in (*stops[1:], stops[0])] * 3
    meter.track(site)
    for visit in bench.visits:
        meter.visit(visit.stop_id, visit.time_s)
    predicted = {stop.id: stop.max_age_s for stop in plan.devices}
    assert {name: age.peak_s for name, age in meter.devices.items()} == pytest.approx(
        predicted, 0.03
    )


def replan_every_tenth_of_a_lap(bench, max_loops, laps, move_m):
    """Move a device and replan from the last plan, as the node does. Returns the cycle times."""
    noise, cycles_s = random.Random(max_loops), []
    site = {name: (noise.uniform(-400, 400), noise.uniform(-400, 400)) for name in "abcdefgh"}
    listed = dict(site)
    bench.fly(plan := plan_for(site, algorithm="auto", max_loops=max_loops))
    while len(cycles_s) < 10 * laps and bench.status.state is VehicleState.FLYING:
        cycles_s.append(plan.routes[0].cycle_s)
        bench.run(cycles_s[-1] / 10)
        name = noise.choice("abcdefgh")
        site[name] = tuple(part + noise.uniform(-move_m, move_m) for part in listed[name])
        plan = plan_for(site, earlier=plan, algorithm="auto", max_loops=max_loops)
        bench.client.offer(plan)
    return cycles_s


@pytest.mark.parametrize("max_loops", [1, 0])
def test_under_frequent_replans_no_device_waits_two_cycles(max_loops):
    bench = Bench()
    cycles_s = replan_every_tenth_of_a_lap(bench, max_loops, 20, move_m=150)
    assert len(cycles_s) == 200
    for name in "abcdefgh":
        times_s = [
            0,
            *(visit.time_s for visit in bench.visits if visit.stop_id == name),
            bench.now_s,
        ]
        assert np.diff(times_s).max() < 2 * np.mean(cycles_s)


def test_frequent_replans_do_not_put_off_the_return_home():
    bench = Bench(laps=3)
    assert 20 <= len(replan_every_tenth_of_a_lap(bench, 1, 20, move_m=400)) <= 40
    assert bench.status.state is VehicleState.RETURNING
