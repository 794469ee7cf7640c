"""Visits are counted from the flown track or from the payload's answers, and waits are safe."""

from collections import Counter
from dataclasses import replace

import pytest

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.client import Client
from aoi_planner.flight.payload import Payload
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.exchanges.confirmed import ConfirmedExchanges
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD
from support.ranges import ranged_plan, scattered
from support.sites import SQUARE, at, in_order
from support.watched import WatchedBench

SITE = {"far": (0, 500), "beside": (150, 330), "east": (350, 100), "near": (-60, 150)}
CONFIRMED = {"exchange": "confirmed", "exchange_timeout_s": 20}


class PayloadBench(WatchedBench):
    """Its payload answers after `answer_s`, except for the `dead`, and the `failing` fail."""

    def __init__(self, answer_s=1.0, dead=(), failing=(), **options):
        self.answer_s, self.dead, self.failing = answer_s, dead, failing
        self.begun, self.missed, self._due = [], [], []
        super().__init__(**{**CONFIRMED, **options})

    def restart_client(self):
        payload = Payload(self._on_begin, lambda miss: self.missed.append(miss.stop_id))
        on_visit = self.visits.append
        self.client = Client(self._from_client, self.settings, AUTOPILOTS, on_visit, False, payload)

    def _on_begin(self, begin):
        self.begun.append((begin.stop_id, self.place))
        if begin.stop_id not in self.dead:
            self._due.append((self.now_s + self.answer_s, begin.stop_id))

    def step(self):
        super().step()
        while self._due and self._due[0][0] <= self.now_s:
            name = self._due.pop(0)[1]
            self.client.answer(name, name not in self.failing)

    def land(self):
        self.until(lambda: not self.armed, 3000)
        return self.flights_s[-1]

    @property
    def skips(self):
        return len(self.sent_of("MISSION_SET_CURRENT"))


def highest_peak_s(visits, names):
    meter, peaks_s = AgeMeter(), []
    meter.track(names)
    for visit in visits:
        meter.visit(visit.stop_id, visit.time_s)
        peaks_s += [age.peak_s or 0 for age in meter.devices.values()]
    assert all(age.peak_s for age in meter.devices.values())
    return max(peaks_s)


@pytest.mark.parametrize(
    ("exchange", "settings"),
    [
        ("assumed", {}),
        ("assumed", {"hold_s": 0, "server_range_m": 100}),
        ("assumed", {"hold_s": 25}),
        ("confirmed", {"server_range_m": 100}),
        ("confirmed", {"hold_s": 12}),
        ("confirmed", {"range_m": 0}),
    ],
)
def test_the_measured_mai_is_the_predicted(exchange, settings):
    plan = parse_plan(dump_plan(ranged_plan(SITE, exchange=exchange, **settings)))
    bench = PayloadBench(settings.get("hold_s", 1), exchange=exchange, laps=3).fly(plan)
    assert bench.status.plan_id == plan.id
    bench.land()
    assert highest_peak_s(bench.visits, SITE) == pytest.approx(plan.mai_s, rel=0.04)
    assert abs(bench.place) < 2 and not bench.missed
    assert bool(bench.begun) is (exchange == "confirmed")
    reach_m = max(3, settings.get("range_m", 80))
    assert all(abs(place - complex(*SITE[k])) <= reach_m for k, place in bench.begun if k in SITE)


def test_a_device_whose_range_the_track_does_not_enter_is_not_visited():
    plan = ranged_plan({"far": (0, 900), "beside": (60, 400)}, max_loops=1)
    bench = PayloadBench(exchange="assumed", home=at(-300, 300), laps=1).fly(plan)
    bench.until(lambda: "far" in bench.visited)
    assert "beside" not in bench.visited


def test_the_visits_of_a_link_cut_are_estimated_for_passes_too():
    bench = PayloadBench(exchange="assumed", laps=2).fly(ranged_plan(SITE, max_loops=1))
    bench.until(lambda: bench.visited[-1:] == ["server"])
    seen, bench.drop = len(bench.visits), lambda message: True
    bench.run(85)
    bench.drop = lambda message: False
    bench.land()
    assert set(bench.visited[seen:]) == {*SITE, "server"}
    assert [it.time_s for it in bench.visits] == sorted(it.time_s for it in bench.visits)


@pytest.mark.parametrize("exchange", ["assumed", "confirmed"])
def test_replans_and_a_restart_leave_no_device_out(exchange):
    offsets = scattered(12, 4, 450)
    plan = ranged_plan(offsets, exchange=exchange, server_range_m=60)
    bench = PayloadBench(exchange=exchange).fly(plan)
    for name in ("d1", "d5", "d8"):
        bench.run(50)
        offsets[name] = offsets[name][1], offsets[name][0]
        bench.load(plan := ranged_plan(offsets, plan, exchange=exchange, server_range_m=60))
    uploads = bench.uploads
    bench.restart_client()
    bench.load(plan)
    seen = len(bench.visits)
    bench.run(1.3 * plan.routes[0].cycle_s)
    assert bench.status.state is VehicleState.FLYING and bench.uploads == uploads
    assert set(bench.visited[seen:]) == {*offsets, "server"}


def test_only_done_is_a_visit_and_a_silent_device_costs_one_timeout():
    plan = in_order(SQUARE)
    quick, slow = (PayloadBench(laps=1, dead=it, failing="b").fly(plan) for it in ("", "a"))
    assert slow.land() - quick.land() == pytest.approx(19, abs=1.5)
    assert (slow.visited, slow.missed) == (["c", "server"], ["a", "b"])
    spared = PayloadBench(laps=1, dead="a").fly(replace(plan, silent=("a",)))
    assert spared.land() == pytest.approx(quick.flights_s[0], abs=1.5)
    assert "a" in dict(spared.begun)


def test_late_repeated_and_unknown_answers_do_no_harm():
    bench = PayloadBench(laps=1, dead="ab").fly(in_order(SQUARE))
    for name in ("a", "b", "c", "server", "nobody", ""):
        bench.client.answer(name, True)
    bench.until(lambda: "b" in dict(bench.begun))
    for name in ("a", "c", "server", "nobody"):
        bench.client.answer(name, True)
    bench.run(10)
    assert (bench.visited, bench.skips) == ([], 0)
    for is_done in (True, True, False):
        bench.client.answer("b", is_done)
    bench.land()
    assert (bench.visited, bench.missed) == (["b", "c", "server"], ["a"])


def test_an_answer_from_afar_does_not_cut_the_corner():
    plan = ranged_plan(SITE, exchange="confirmed")
    bench = PayloadBench(laps=1).fly(plan)
    bench.land()
    for stop in plan.routes[0].stops:
        waypoint = complex(*plan.server.east_north_m(stop.position))
        assert min(abs(place - waypoint) for place in bench.track) < 2.1


def test_ended_waits_still_count_the_laps_so_the_mission_ends_without_the_bridge():
    bench = PayloadBench(laps=3).fly(in_order(SQUARE))
    bench.until(lambda: bench.visited.count("server") == 2)
    bench.run(10)
    bench.drop = lambda message: True
    bench.until(lambda: not bench.armed, 260)
    assert abs(bench.place) < 2


def test_a_wait_is_not_ended_while_the_drone_climbs_or_somebody_else_has_it():
    bench = PayloadBench(dead="a").fly(in_order(SQUARE))
    bench.until(lambda: "a" in dict(bench.begun))
    assert bench.ask(RequestKind.PAUSE)[0]
    bench.carry_to(*SQUARE["a"])
    bench.client.answer("a", True)
    bench.run(4)
    assert bench.skips == 0
    bench.vehicle.commander._anchor_height_m = bench.vehicle.airframe.height_m = 10.0
    bench.run(1)
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: abs(bench.place - complex(*SQUARE["a"])) > 5)
    assert bench.vehicle.airframe.height_m > 28


def test_a_wait_is_not_ended_in_a_mission_that_has_been_taken_over():
    bench = PayloadBench(dead="a").fly(in_order(SQUARE))
    bench.until(lambda: "a" in dict(bench.begun))
    bench.run(3)
    bench.station_mode(HOLD)
    bench.reach(VehicleState.YIELDED)
    bench.client.answer("a", True)
    bench.run(5)
    assert bench.skips == 0


def test_the_waits_count_against_the_endurance():
    plan = in_order(SQUARE, endurance_s=420)
    assert plan.cycles_per_battery(plan.routes[0]) == 3
    bench = PayloadBench(dead=[*SQUARE, "server"]).fly(plan)
    bench.drop = lambda message: True
    assert 350 < bench.land() <= 420
    tight = PayloadBench(dead=[*SQUARE, "server"]).fly(in_order(SQUARE, endurance_s=200))
    assert "to wait for an answer" in tight.status.warnings[0]
    tight.drop = lambda message: True
    assert tight.land() <= 200


def test_a_device_that_is_always_in_range_is_asked_again_each_loop():
    plan = ranged_plan({"far": (0, 400), "loud": (50, 50)}, site={"ranges_m": {"loud": 900}})
    bench = PayloadBench(laps=4).fly(plan)
    bench.land()
    assert Counter(bench.visited)["loud"] >= 3


def rule_at_the_server():
    """A delivery has begun at the time 1, and the device `b` has answered during it."""
    visits = []
    rule = ConfirmedExchanges(lambda name, _: visits.append(name), False, *[lambda *_: None] * 2)
    for name in ("a", "b", "server"):
        rule.enter(name, 0)
    rule.answer("a", True, 1)
    rule.answer("b", True, 1.5)
    return rule, visits


def test_a_repeated_answer_of_the_server_is_not_taken_for_the_next_delivery():
    rule, visits = rule_at_the_server()
    for time_s in (2, 2, 2.1):
        rule.answer("server", True, time_s)
        rule.advance(time_s)
    assert visits == ["a", "server", "b"]
    assert rule.awaits_an_answer(in_order(SQUARE).routes[0].stops[0], (), 2.1)
    rule.advance(2.5)
    rule.answer("server", True, 3)
    assert visits == ["a", "server", "b", "server"]


def test_a_late_success_of_a_delivery_does_not_count_for_data_that_came_aboard_since():
    rule, visits = rule_at_the_server()
    rule.leave("server", 1.8)
    rule.answer("server", False, 2)
    rule.answer("server", True, 3)
    assert visits == ["a", "b"]
