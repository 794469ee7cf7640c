"""The simulated vehicle's flights, as the history gets them through the real client."""

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.history.device_terms import device_terms
from aoi_planner.history.rows import FlightRow, StateRow, VisitRow
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import LAND
from support.bench import Bench
from support.logbook import MONDAY_S, Desk, Reporter
from support.sites import SERVER, SQUARE, at, in_order

PLAN = in_order(SQUARE)


class Logged(Bench):
    def __init__(self, **settings):
        self.now_s, self.has_bridge, self.flown_m = 0.0, True, 0.0
        self.reporter, self.desk = Reporter(), Desk(lambda: self.now_s)
        site = Site(SERVER, {name: at(*place) for name, place in SQUARE.items()})
        self.desk.start().follow(device_terms(site, "", PLAN, {}), PLAN)
        super().__init__({"battery_s": 1000}, **settings)
        self.drop = lambda message: not self.has_bridge

    def restart_client(self):
        ends = self._from_client, self.settings, self.now_s
        self.client = self.reporter.new_client(*ends, self.visits.append)

    def step(self):
        place = self.place
        super().step()
        self.flown_m += abs(self.place - place)
        if self.has_bridge:
            self.reporter.collect(self.now_s)
            if round(self.now_s, 2) % 1 == 0:
                self.desk.hear(self.reporter.outbox, self.reporter.events.present)
        if round(self.now_s, 2) % 1 == 0:
            self.desk.write()

    def restart_the_bridge(self, down_until):
        self.has_bridge = False
        self.until(down_until)
        self.has_bridge = True
        self.restart_client()
        self.client.offer(PLAN)

    def land(self):
        self.until(lambda: not self.vehicle.commander.armed)
        self.run(5)

    def rows(self, kind):
        return [row for row in self.desk.rows if isinstance(row, kind)]

    @property
    def flights(self):
        return list({row.time_s: row for row in self.rows(FlightRow)}.values())


def test_a_flight_has_its_times_places_and_figures():
    bench = Logged(laps=2).fly(PLAN)
    armed_s = bench.now_s
    bench.land()
    (flight,) = bench.flights
    assert flight.time_s == pytest.approx(MONDAY_S + armed_s, abs=1.5)
    assert flight.duration_s == pytest.approx(bench.now_s - 5 - armed_s, abs=2)
    assert flight.distance_m == pytest.approx(bench.flown_m, rel=0.005)
    assert flight.height_m == pytest.approx(30, abs=0.5)
    assert flight.battery_used_pct == pytest.approx(flight.duration_s / 10, abs=1.5)
    places = flight.takeoff_lat, flight.takeoff_lon, flight.landing_lat, flight.landing_lon
    assert places == pytest.approx((SERVER.lat, SERVER.lon) * 2, abs=2e-5)
    assert (flight.ending, flight.has_gaps) == ("the last lap is over", False)
    assert flight.aircraft == "system 1, board 0000000000000001"


@pytest.mark.parametrize(
    ("end", "state", "cause"),
    [
        (lambda bench: bench.ask(RequestKind.RETURN_HOME), "returning", "the operator's request"),
        (lambda bench: bench.station_mode(LAND), "yielded", "someone else has the vehicle in Land"),
        (lambda bench: bench.vehicle.commander.trigger_failsafe(), "yielded", "a failsafe"),
    ],
)
def test_a_change_of_control_has_its_cause_which_is_how_the_flight_ends(end, state, cause):
    bench = Logged().fly(PLAN)
    bench.run(40)
    end(bench)
    bench.land()
    assert any(row.state == state and cause in row.cause for row in bench.rows(StateRow))
    assert [cause in flight.ending for flight in bench.flights] == [True]


def test_arming_without_a_takeoff_is_no_flight():
    bench = Logged()
    for armed in (0, 1, 0):
        bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, armed)
        bench.run(4)
    assert "yielded" in [row.state for row in bench.rows(StateRow)] and not bench.flights


def test_a_flight_stays_one_through_a_restart_of_the_bridge():
    bench = Logged(laps=2).fly(PLAN)
    bench.run(70)
    bench.restart_the_bridge(lambda: bench.vehicle.commander.flown_s > 80)
    bench.land()
    (flight,) = bench.flights
    assert flight.has_gaps and flight.takeoff_lat and flight.ending
    assert 0.7 * bench.flown_m < flight.distance_m < bench.flown_m
    states = [row.state for row in bench.rows(StateRow)]
    assert states[states.index("flying") + 1] == "no_bridge"


def test_a_landing_that_no_bridge_has_seen_says_so():
    bench = Logged(laps=1).fly(PLAN)
    bench.run(50)
    bench.restart_the_bridge(lambda: not bench.vehicle.commander.armed)
    bench.run(5)
    assert [flight.ending for flight in bench.flights] == ["its landing was not seen"]


def test_only_the_visits_in_a_gap_of_the_link_are_marked_as_estimated():
    bench = Logged(laps=2).fly(PLAN)
    bench.until(lambda: bench.visited == ["a"])
    bench.run(3)
    bench.drop = lambda message: True
    bench.until(lambda: abs(bench.place - complex(*SQUARE["c"])) < 3)
    bench.run(6)
    bench.drop = lambda message: False
    bench.land()
    assert [row.device for row in bench.rows(VisitRow) if row.is_estimated] == ["b", "c"]
    assert len(bench.rows(VisitRow)) == 8 and bench.flights[0].has_gaps


@pytest.mark.parametrize("on_again_s", [10, 223, 240])
def test_an_autopilot_that_was_off_loses_no_time_however_long_it_has_been_on(on_again_s):
    bench = Logged()
    bench.run(225)
    bench.drop = lambda message: True
    bench.now_s += 7199
    bench.run(1)
    bench.vehicle.restart(0.0)
    bench.drop = lambda message: message.get_type() == "GLOBAL_POSITION_INT"
    bench.run(on_again_s)
    bench.drop = lambda message: False
    bench.run(3)
    assert bench.desk.age("a").age_s == pytest.approx(bench.now_s, abs=1)
    lost, back = [row for row in bench.rows(StateRow) if row.time_s > MONDAY_S + 200][:2]
    assert lost.state == VehicleState.DISCONNECTED.value
    assert back.time_s - lost.time_s == pytest.approx(7200, abs=2)


def test_a_simulation_that_is_paused_in_flight_has_not_rebooted():
    bench = Logged().fly(PLAN)
    bench.run(30)
    before_s = bench.client.telemetry.time_s
    bench.now_s += 600
    bench.run(1)
    assert bench.client.telemetry.time_s == pytest.approx(before_s + 1, abs=0.2)
