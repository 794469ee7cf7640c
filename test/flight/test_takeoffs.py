"""No takeoff comes as a surprise, and no pause or return cancels a failsafe."""

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav, source
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD, MISSION, POSITION, RETURN
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import Vehicle
from support.bench import Bench
from support.sites import at, in_order
from support.watched import WatchedBench

PLAN = in_order({"a": (0, 60)}, altitude_m=5)
NEWER = in_order({"a": (0, 60), "b": (30, 60)}, altitude_m=5)


def auto_starting(bench, plan=PLAN):
    replies = []
    bench.client.start_when_ready(lambda *reply: replies.append(reply))
    bench.client.offer(plan)
    return replies


def restarted_with_auto_start(bench, plan=PLAN):
    bench.restart_client()
    replies = auto_starting(bench, plan)
    bench.run(8)
    return replies


def landed(how, **options):
    bench = WatchedBench(laps=1, **options).fly(PLAN)
    if how == "returned in the takeoff":
        bench.ask(RequestKind.PAUSE)
        bench.ask(RequestKind.RETURN_HOME)
    elif how != "finished":
        bench.run(1 if how == "failsafe in the takeoff" else 8)
        bench.vehicle.commander.trigger_failsafe()
    bench.until(lambda: not bench.armed)
    bench.run(4)
    return bench


@pytest.mark.parametrize("version", ["1.14", "main"])
@pytest.mark.parametrize(
    "how", ["finished", "failsafe", "failsafe in the takeoff", "returned in the takeoff"]
)
def test_auto_start_never_flies_a_vehicle_that_has_landed_however_often_it_restarts(how, version):
    bench = landed(how, sim={"px4_version": version})
    for plan in (PLAN, NEWER, PLAN):
        [(success, text)] = restarted_with_auto_start(bench, plan)
        assert not success and "has landed from a mission of ours" in text
        bench.station_command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        bench.run(9)
    assert len(bench.flights_s) == 1
    assert bench.ask(RequestKind.START)[0]


def test_auto_start_flies_a_mission_that_an_earlier_bridge_has_only_stored():
    bench = Bench()
    bench.load(PLAN)
    assert restarted_with_auto_start(bench) == [(True, "flying the patrol")]


def test_auto_start_does_not_fly_a_vehicle_whose_mission_could_not_be_read():
    bench = landed("failsafe")
    bench.drop = lambda message: message.get_type() == "MISSION_REQUEST_LIST"
    replies = restarted_with_auto_start(bench)
    bench.until(lambda: replies)
    assert not replies[0][0]


def test_a_simulation_may_have_auto_start_fly_again():
    bench = landed("finished", auto_start_after_landing=True)
    assert restarted_with_auto_start(bench) == [(True, "flying the patrol")]


@pytest.mark.parametrize(("timeout_s", "is_started"), [(20, False), (40, True), (0, True)])
def test_auto_start_lapses_if_the_vehicle_is_switched_on_too_late(timeout_s, is_started):
    bench = WatchedBench(auto_start_timeout_s=timeout_s)
    replies = auto_starting(bench)
    bench.vehicle.restart(silent_s=30)
    bench.run(45)
    assert (replies[0][0], bench.armed) == (is_started, is_started)


def test_a_check_leaves_auto_start_pending():
    bench = Bench()
    bench.reach(VehicleState.IDLE)
    replies = auto_starting(bench)
    bench.ask(RequestKind.CHECK)
    bench.until(lambda: replies)
    assert replies == [(True, "flying the patrol")]


class TwinBench(Bench):
    def __init__(self, east_m, board_id, is_on=True):
        self.twin, self.is_on = None, is_on
        super().__init__()
        self.twin = Vehicle(self._from_vehicle, at(east_m, 0), SimSettings(), board_id)

    def step(self):
        if self.is_on:
            self.twin.advance(1, self.now_s)
        super().step()

    def _from_client(self, message):
        super()._from_client(message)
        if self.is_on:
            self.twin.receive(self.sent[-1], self.now_s)


@pytest.mark.parametrize("is_on_from_the_start", [True, False])
@pytest.mark.parametrize(
    ("east_m", "board_id", "names"),
    [(0, 2, ["id 0000000000000001", "id 0000000000000002"]), (6, 1, [at(0, 0), at(6, 0)])],
)
def test_two_vehicles_with_one_system_id_are_refused_and_named(
    east_m, board_id, names, is_on_from_the_start
):
    bench = TwinBench(east_m, board_id, is_on_from_the_start)
    bench.client.offer(PLAN)
    bench.run(6)
    bench.is_on = True
    assert not bench.ask(RequestKind.START)[0]
    bench.run(10)
    success, text = bench.ask(RequestKind.START)
    assert not success and all(str(name) in text for name in names)
    assert (bench.status.reason, bench.commands) == (text, [])
    bench.is_on = False
    bench.reach(VehicleState.READY)
    assert bench.ask(RequestKind.START)[0]


def test_a_twin_that_is_switched_on_later_shows_itself_without_a_start():
    bench = TwinBench(0, 2, is_on=False)
    bench.run(6)
    bench.is_on = True
    bench.until(lambda: "two vehicles" in bench.status.reason, limit_s=4)


@pytest.mark.parametrize("lag_s", [0.0, 0.4, 2.0])
def test_one_vehicle_on_two_links_is_flown(lag_s):
    bench = Bench(laps=2)
    bench.delays = lambda message: [0.0, lag_s] if source(message).system == 1 else [0.0]
    bench.fly(PLAN)
    bench.until(lambda: len(bench.visits) == 3 or bench.status.state is VehicleState.DISCONNECTED)
    assert (bench.visited, bench.status.state) == (["a", "server", "a"], VehicleState.FLYING)


def refusing_to_arm(mode):
    bench = WatchedBench()
    bench.station_mode(mode)
    bench.load(PLAN)
    bench.vehicle.commander.refuses_arming = True
    return bench


@pytest.mark.parametrize(
    ("mode", "restored"), [(HOLD, HOLD), (POSITION, POSITION), (RETURN, HOLD), (MISSION, MISSION)]
)
def test_a_start_whose_arming_is_refused_restores_the_mode_before_it_answers(mode, restored):
    bench = refusing_to_arm(mode)
    assert not bench.ask(RequestKind.START)[0]
    assert bench.vehicle.commander.mode == restored


def test_the_mode_is_restored_once_a_lost_link_is_back():
    bench = refusing_to_arm(HOLD)
    bench.client.request(RequestKind.START, lambda *reply: None, bench.now_s)
    bench.until(lambda: bench.commands)
    bench.drop = lambda message: True
    bench.run(20)
    bench.drop = lambda message: False
    bench.until(lambda: bench.vehicle.commander.mode == HOLD, limit_s=3)


def test_the_mode_is_restored_when_the_bridge_is_shut_down_during_the_start():
    bench = refusing_to_arm(HOLD)
    bench.client.request(RequestKind.START, lambda *reply: None, bench.now_s)
    bench.run(4)
    bench.client.close()
    bench._deliver()
    assert bench.vehicle.commander.mode == HOLD


def test_a_start_that_has_worked_is_not_undone_although_its_answer_was_lost():
    bench = WatchedBench()
    bench.load(PLAN)
    bench.client.request(RequestKind.START, lambda *reply: None, bench.now_s)
    bench.drop = lambda message: bench.armed
    bench.run(12)
    bench.drop = lambda message: False
    bench.reach(VehicleState.FLYING)
    assert bench.commands == [mav.MAV_CMD_MISSION_START]


def test_a_mode_that_cannot_be_restored_is_warned_of():
    bench = refusing_to_arm(HOLD)
    bench.drop = lambda message: getattr(message, "command", 0) == mav.MAV_CMD_DO_SET_MODE
    assert not bench.ask(RequestKind.START)[0]
    assert any("arming by hand would fly the patrol" in text for text in bench.status.warnings)


@pytest.mark.parametrize("kind", [RequestKind.PAUSE, RequestKind.RETURN_HOME])
@pytest.mark.parametrize("after_s", [0, 0.2, 2, 7])
@pytest.mark.parametrize("lag_s", [0, 0.6])
def test_no_pause_or_return_cancels_a_failsafe_heard_or_unheard(kind, after_s, lag_s):
    bench = Bench().fly(PLAN)
    bench.delays = lambda message: [lag_s]
    bench.run(4.1)
    bench.vehicle.commander.trigger_failsafe()
    bench.run(after_s)
    success, text = bench.ask(kind)
    bench.run(2)
    assert (success, text[:10], bench.vehicle.commander.failsafe) == (False, "a failsafe", True)


def test_each_answer_to_the_operator_is_recorded_with_its_reason(caplog):
    bench = Bench()
    with caplog.at_level("INFO", "aoi_planner.record"):
        bench.load(PLAN)
        bench.ask(RequestKind.PAUSE)
        bench.ask(RequestKind.START)
        bench.station_mode(HOLD)
        bench.run(2)
        bench.station_mode(MISSION)
        bench.run(2)
    assert [text for text in caplog.messages if not text.startswith("preflight")] == [
        "pause failed: the vehicle is not flying",
        "control: ON_GROUND -> FLYING: flying the patrol at the operator's request",
        "start: flying the patrol",
        "control: FLYING -> INTERRUPTED: someone else has the vehicle in Hold mode",
        "control: INTERRUPTED -> FLYING: the vehicle is in Mission mode on our mission",
    ]
