"""No device's trouble and no weak battery starves another device, also across restarts."""

import cmath

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.vehicle_state import VehicleState
from support.sites import SQUARE, in_order, plan_for
from support.watched import WatchedBench

THREE = {"a": (700, 0), "b": (-350, 600), "c": (-350, -600)}
ONE_LOOP = {"a": (400, 0), "b": (500, 350), "c": (100, 500)}
FIVE = {"a": (400, 0), "b": (500, 350), "c": (-400, 0), "d": (-500, 350), "e": (0, -400)}


class Site(WatchedBench):
    """The payload answers after `needs_s` over a device, and reports progress if it `reports`."""

    def __init__(self, places, needs_s=None, reports=True, **options):
        self.places, self.needs_s, self.reports = {"server": (0, 0), **places}, needs_s, reports
        self.since_s, self.stays_s = {}, {}
        super().__init__(**options)

    def step(self):
        super().step()
        for name, place in self.places.items() if self.needs_s is not None else ():
            if abs(complex(*place) - self.place) > 3:
                self.since_s.pop(name, None)
                continue
            self.stays_s[name] = self.now_s - self.since_s.setdefault(name, self.now_s)
            if self.stays_s[name] >= self.needs_s.get(name, 0.5):
                self.client.answer(name, True)
            elif self.reports:
                self.client.note_progress(name)

    def flights(self, plan, count, restart=""):
        """Returns the devices of each flight."""
        served = []
        for _ in range(count):
            first = len(self.visits)
            self.fly(plan)
            if restart == "in the air":
                self.until(lambda: self.vehicle.commander.mode == (4, 5))
                self.restart_client()
                self.client.offer(plan)
            self.until(lambda: not self.armed)
            if restart == "at the landing":
                self.restart_client()
            self.client.offer(plan)
            self.run(6)
            if restart == "after the swap":
                self.restart_client()
                self.client.offer(plan)
                self.run(6)
            if self.status.state is VehicleState.YIELDED:
                self.restart_client()
            served.append({name for name in self.visited[first:] if name != "server"})
        return served


RESTARTS = pytest.mark.parametrize("restart", ["", "at the landing", "after the swap"])


@RESTARTS
def test_a_dead_device_has_its_turn_and_no_more(restart):
    plan = plan_for(THREE, endurance_s=290, exchange="confirmed")
    site = Site(THREE, {"a": 1e9}, reports=False, exchange="confirmed")
    served = site.flights(plan, 4, restart)
    assert sorted(map(sorted, served[:3])) == [[], ["b"], ["c"]] and served[3] == served[0]


@RESTARTS
@pytest.mark.parametrize("battery_s", [240, 205])
def test_the_next_flight_begins_with_the_devices_that_were_given_up(restart, battery_s):
    served = Site(ONE_LOOP, sim={"battery_s": battery_s}).flights(in_order(ONE_LOOP), 4, restart)
    assert served[0] != {"a", "b", "c"} and set().union(*served[1:]) >= {"a", "c"}
    assert "b" in set().union(*served) or battery_s < 240


def test_a_restart_before_the_last_device_of_a_shortened_flight_keeps_the_turn():
    places = {"a": (900, 0), "b": (800, 450), "c": (100, 900)}
    site, plan = Site(places, sim={"battery_s": 350}), in_order(places)
    site.fly(plan).until(lambda: site.uploads == 2)
    site.run(3)
    assert not site.visits
    site.restart_client()
    site.client.offer(plan)
    site.until(lambda: not site.armed)
    site.run(6)
    site.fly(plan).until(lambda: len(site.visits) == 3)
    assert site.visited == ["a", "server", "b"]


def test_every_sortie_has_its_turn_with_a_battery_that_cuts_two_of_them_short():
    served = Site(FIVE, sim={"battery_s": 245}).flights(plan_for(FIVE, endurance_s=240), 5)
    assert set().union(*served) == FIVE.keys()


def test_a_device_that_no_battery_reaches_does_not_keep_the_others_waiting():
    places = {"far": (0, 1500), "near": (200, 0)}
    site = Site(places, sim={"battery_s": 260})
    assert site.flights(in_order(places), 2) == [set(), {"near"}]


def test_a_device_whose_flight_ends_in_a_failsafe_has_had_its_try():
    site, plan = Site(SQUARE, laps=1), in_order(SQUARE)
    site.fly(plan).run(25)
    site.vehicle.commander.trigger_failsafe()
    site.until(lambda: not site.armed)
    site.run(3)
    assert site.ask(RequestKind.START)[0]
    site.until(lambda: site.visits)
    assert site.visited == ["b"]


def test_a_flight_that_the_operator_breaks_off_keeps_its_turn():
    site = Site(THREE).fly(plan := plan_for(THREE, endurance_s=290))
    first = site.vehicle.navigator.places[2]
    site.run(30)
    assert site.ask(RequestKind.RETURN_HOME)[0]
    site.until(lambda: not site.armed)
    site.run(3)
    assert site.fly(plan).vehicle.navigator.places[2] == first


def test_a_flight_beyond_the_links_reach_has_had_its_turn():
    site = Site(THREE).fly(plan := plan_for(THREE, endurance_s=290))
    first = site.vehicle.navigator.places[2]
    site.run(30)
    site.drop = lambda message: site.armed
    site.until(lambda: not site.armed)
    site.drop = lambda message: False
    site.run(8)
    assert site.status.state is not VehicleState.DISCONNECTED
    assert site.ask(RequestKind.START)[0] and site.vehicle.navigator.places[2] != first
    assert site.status.plan_id == plan.id


def test_a_device_that_keeps_moving_is_given_up_and_named():
    still = {"a": (0, 150), "b": (-150, 0)}

    def plan_at(time_s, earlier=None):
        place = 250 + cmath.rect(100, time_s * 0.045)
        return plan_for(still | {"c": (place.real, place.imag)}, earlier, max_loops=1)

    site, warnings = Site(still).fly(plan := plan_at(0)), set()
    for time_s in range(3, 450, 3):
        site.client.offer(plan := plan_at(time_s, plan))
        site.run(3)
        warnings |= set(site.status.warnings)
    for name in still:
        times_s = [visit.time_s for visit in site.visits if visit.stop_id == name]
        gaps_s = [b - a for a, b in zip(times_s, [*times_s[1:], site.now_s], strict=True)]
        assert len(times_s) >= 3 and max(gaps_s) < 2 * plan.route.cycle_s
    assert "given up for this lap, having moved away: c" in warnings and "c" not in site.visited


def test_a_device_that_comes_to_rest_is_flown_to():
    site = Site({}).fly(in_order({"a": (0, 2000)}))
    site.run(30)
    for step in range(1, 8):
        site.client.offer(plan := in_order({"a": (20 * step, 2000)}))
        site.run(3)
    assert site.status.plan_id != plan.id
    site.until(lambda: site.status.plan_id == plan.id, 12)


def test_a_replan_does_not_begin_a_hold_again():
    site = Site(SQUARE).fly(in_order(SQUARE, hold_s=30))
    site.until(lambda: abs(site.place - 200j) < 2)
    arrived_s = site.now_s
    site.run(20)
    site.load(in_order(SQUARE | {"c": (200, 0)}, hold_s=30))
    assert site.visited == ["a"] and site.now_s < arrived_s + 34


@pytest.mark.parametrize("name", ["a", "c", "server"])
@pytest.mark.parametrize("laps", [1, 3])
def test_a_slow_transfer_that_reports_progress_gets_its_time(name, laps):
    site = Site(SQUARE, {name: 25}, exchange="confirmed", laps=laps)
    site.fly(in_order(SQUARE, exchange="confirmed")).until(lambda: not site.armed)
    assert site.visited[-4 * laps :] == ["a", "b", "c", "server"] * laps
    assert site.stays_s["a"] < 33 and not site.status.problem


@pytest.mark.parametrize(
    ("options", "endurance_s", "stay_s"),
    [({"exchange_limit_s": 40}, 0, 43), ({}, 215, 35), ({"reports": False}, 0, 12)],
    ids=["the limit", "the battery", "no progress"],
)
def test_a_wait_is_no_longer_than_the_limit_and_the_battery_allow(options, endurance_s, stay_s):
    site = Site(SQUARE, {"a": 1e9}, exchange="confirmed", laps=1, **options)
    site.fly(in_order(SQUARE, exchange="confirmed", endurance_s=endurance_s))
    site.until(lambda: not site.armed)
    assert site.stays_s["a"] == pytest.approx(stay_s, abs=5)
    assert site.visited[-3:] == ["b", "c", "server"] and site.flights_s[0] < (endurance_s or 999)


def test_a_drone_that_has_left_before_its_longer_wait_was_written_turns_back_for_it():
    site = Site(SQUARE, {"a": 25}, exchange="confirmed", exchange_timeout_s=4, laps=1)
    site.fly(in_order(SQUARE, exchange="confirmed", exchange_timeout_s=4))
    site.delays = lambda message: [0.4]
    site.until(lambda: not site.armed)
    assert site.visited[-4:] == ["a", "b", "c", "server"]


def test_a_longer_wait_after_a_restart_brings_back_no_lap_that_the_battery_has_cut():
    site = Site(SQUARE, {}, exchange="confirmed", sim={"battery_s": 600})
    site.fly(plan := in_order(SQUARE, exchange="confirmed"))
    site.until(lambda: site.uploads > 1 and site.status.laps_left == 2)
    site.until(lambda: site.status.laps_left == 1)
    site.needs_s, uploads = {"a": 25}, site.uploads
    site.restart_client()
    site.client.offer(plan)
    site.until(lambda: site.uploads > uploads)
    site.run(2)
    assert max(item.params[0] for item in site.vehicle.navigator.items) > 25
    assert site.status.laps_left == 1


def test_a_longer_wait_ends_when_the_data_stops_moving():
    site = Site(SQUARE, {"a": 1e9}, exchange="confirmed").fly(in_order(SQUARE))
    site.until(lambda: site.stays_s.get("a", 0) > 20)
    site.reports = False
    site.until(lambda: "b" in site.visited)
    assert site.stays_s["a"] == pytest.approx(33, abs=3)


@pytest.mark.parametrize("current_a", [3, 5, 30])
def test_the_time_remaining_counts_only_once_it_has_settled(current_a):
    places = FIVE | {"e": (0, -100)}
    site = Site(places, sim={"battery_s": 520, "current_a": current_a})
    assert site.flights(plan_for(places, max_loops=1), 1) == [places.keys()]
    assert 0.5 * 520 < site.flights_s[0] < 0.87 * 520


def test_a_new_battery_is_not_judged_by_the_old_one():
    site, plan = Site({}, sim={"battery_s": 220}), in_order({"a": (0, 900)})
    assert site.flights(plan, 1) == [set()]
    site.vehicle.parameters.values["SIM_BAT_DRAIN"] = 900
    site.fly(plan).until(lambda: "a" in site.visited)
