"""The answer to a start is true, although PX4 may show the arming before the new mode."""

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import HOLD, MISSION, POSITION, RETURN
from support.bench import Bench
from support.sites import SQUARE, in_order


def is_a_start(message):
    return message.get_type() == "COMMAND_LONG" and message.command == mav.MAV_CMD_MISSION_START


def armed_modes(bench):
    """The mode of each heartbeat that the vehicle has sent while armed."""
    beats = [it for it in bench.heard if it.get_type() == "HEARTBEAT" and it.base_mode & 128]
    return [(beat.custom_mode >> 16 & 0xFF, beat.custom_mode >> 24) for beat in beats]


def ready(**sim):
    bench = Bench(sim)
    bench.load(in_order(SQUARE))
    bench.run(3)
    return bench


def asked(bench, kind=RequestKind.START):
    replies = []
    bench.client.request(kind, lambda *reply: replies.append(reply), bench.now_s)
    return replies


@pytest.mark.parametrize("mode", [HOLD, POSITION])
@pytest.mark.parametrize("lost", ["nothing", "COMMAND_ACK"])
@pytest.mark.parametrize("copies", [[0.0], [0.0, 0.1]])
def test_a_heartbeat_with_the_arming_and_the_old_mode_does_not_fail_the_start(mode, lost, copies):
    bench = ready(px4_version="main")
    bench.station_mode(mode)
    bench.drop = lambda message: message.get_type() == lost
    bench.delays = lambda message: copies if message.get_type() == "HEARTBEAT" else [0.0]
    assert bench.ask(RequestKind.START) == (True, "flying the patrol")
    assert armed_modes(bench) == [mode, MISSION]
    assert (bench.status.state, bench.commands) == (VehicleState.FLYING, [300])


def test_a_pilot_who_arms_while_our_start_is_lost_keeps_the_vehicle():
    bench = ready()
    bench.drop = is_a_start
    replies = asked(bench)
    bench.until(lambda: bench.commands)
    bench.run(1.2)  # The start is due to be repeated at the next heartbeat.
    bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    bench.drop = lambda message: False
    bench.run(15)
    assert replies == [(False, "someone else has the vehicle in Hold mode")]
    assert (bench.vehicle.commander.mode, bench.commands) == (HOLD, [300])


def test_no_mission_is_written_while_it_is_unclear_who_has_armed():
    bench = ready()
    bench.drop = is_a_start
    asked(bench)
    bench.until(lambda: bench.commands)
    bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    bench.until(lambda: armed_modes(bench))
    uploads = bench.uploads
    bench.vehicle.airframe.place += 850  # From there, a start needs another mission.
    bench.drop = lambda message: message.get_type() == "HEARTBEAT"
    bench.run(4)
    assert bench.uploads == uploads


@pytest.mark.parametrize(
    ("kind", "mode"), [(RequestKind.PAUSE, HOLD), (RequestKind.RETURN_HOME, RETURN)]
)
def test_a_request_that_supersedes_a_start_is_not_misled_either(kind, mode):
    bench = ready()
    bench.delays = lambda message: [0.3]
    asked(bench)
    bench.until(lambda: bench.commands)
    assert bench.ask(kind)[0]
    bench.run(1)
    assert bench.vehicle.commander.mode == mode


def test_a_start_at_the_end_of_its_time_is_answered_by_what_it_has_done():
    bench = ready()
    bench.drop, deadline_s = is_a_start, bench.now_s + 10
    replies = asked(bench)
    bench.run(6.5)
    bench.drop = lambda message: message.get_type() == "HEARTBEAT" and message.base_mode & 128
    bench.until(lambda: bench.now_s > deadline_s + 0.5)
    assert bench.vehicle.commander.armed
    bench.drop = lambda message: False
    bench.until(lambda: replies)
    assert replies == [(True, "flying the patrol")]


@pytest.mark.parametrize("refuses", [False, True])
def test_a_link_that_is_lost_after_the_command_leaves_the_outcome_open_unless_denied(refuses):
    bench = ready()
    bench.vehicle.commander.refuses_arming = refuses
    bench.drop = lambda message: bool(bench.commands) and message.get_type() == "HEARTBEAT"
    unknown = "" if refuses else " after the start was sent: the vehicle may fly"
    assert bench.ask(RequestKind.START) == (False, f"the link was lost{unknown}")
