"""What a vehicle may show during a request, and what proves that someone else has acted."""

import pytest

from aoi_planner.flight.control.takeover_watch import TakeoverWatch
from aoi_planner.mavlink.modes import FlightMode
from support.reports import heartbeat, telemetry_of

START, PAUSE, RETURN, UPLOAD = FlightMode.MISSION, FlightMode.HOLD, FlightMode.RETURN, None


def armed(mode, failsafe=False):
    return heartbeat(mode, True, failsafe)


def is_overruled(before, goals, after, is_sent=True):
    """Makes a request for each goal in turn, and then shows `after` in two heartbeats."""
    telemetry, watch = telemetry_of(before), None
    for goal in goals:
        watch = TakeoverWatch(telemetry, goal, watch)
        if is_sent:
            watch.on_command_sent()
    for time_s in (1.0, 2.0):
        telemetry.receive(after, time_s)
        watch.on_heartbeat()
    return watch.is_overruled


@pytest.mark.parametrize("goal", [START, PAUSE, RETURN, UPLOAD])
@pytest.mark.parametrize("beat", [heartbeat(), armed("Position")])
def test_a_vehicle_that_stays_as_it_was_is_not_taken_over(goal, beat):
    assert not is_overruled(beat, [goal], beat)


@pytest.mark.parametrize("goal", [START, PAUSE, RETURN, UPLOAD])
def test_a_failsafe_from_before_the_request_overrules_a_pause_and_a_return(goal):
    beat = armed("Hold", failsafe=True)
    assert is_overruled(beat, [goal], beat) is (goal in (PAUSE, RETURN))


@pytest.mark.parametrize(
    ("goal", "mode"), [(START, "Mission"), (PAUSE, "Hold"), (RETURN, "Return")]
)
def test_the_only_new_mode_that_is_no_takeover_is_the_one_asked_for(goal, mode):
    modes = ["Mission", "Hold", "Return", "Land"]
    assert [m for m in modes if not is_overruled(armed("Position"), [goal], armed(m))] == [mode]


def test_a_pilots_change_between_two_manual_modes_is_a_takeover():
    manual = armed("Position")
    manual.custom_mode = 0x00010000
    assert is_overruled(armed("Position"), [START], manual)


@pytest.mark.parametrize("mode", ["Mission", "Hold"])
def test_a_new_failsafe_is_a_takeover_even_in_a_mode_that_is_expected(mode):
    assert is_overruled(armed("Mission"), [PAUSE], armed(mode, failsafe=True))


@pytest.mark.parametrize("goal", [START, PAUSE, RETURN, UPLOAD])
def test_disarming_overrules_only_a_start_which_would_arm_again(goal):
    assert is_overruled(armed("Hold"), [goal], heartbeat("Hold")) is (goal is START)


def test_a_change_of_mode_on_the_ground_is_no_takeover():
    assert not is_overruled(heartbeat("Hold"), [START], heartbeat("Position"))


@pytest.mark.parametrize("is_sent", [False, True])
def test_arming_into_the_mission_is_ours_only_once_our_start_has_gone_out(is_sent):
    assert is_overruled(heartbeat("Hold"), [START], armed("Mission"), is_sent) is not is_sent


def test_arming_in_the_old_mode_is_a_pilots_even_after_our_start_has_gone_out():
    assert is_overruled(heartbeat("Hold"), [START], armed("Hold"))


@pytest.mark.parametrize(
    ("beat", "is_sent", "is_undecided"),
    [
        (armed("Hold"), True, True),
        (armed("Hold"), False, False),
        (armed("Hold", failsafe=True), True, False),
    ],
)
def test_only_our_own_start_leaves_the_first_armed_heartbeat_undecided(beat, is_sent, is_undecided):
    telemetry = telemetry_of(heartbeat("Hold"))
    watch = TakeoverWatch(telemetry, START, None)
    if is_sent:
        watch.on_command_sent()
    telemetry.receive(beat, 1.0)
    watch.on_heartbeat()
    assert (watch.is_undecided, watch.is_overruled) == (is_undecided, not is_undecided)


def test_no_command_but_a_start_explains_an_arming():
    assert is_overruled(heartbeat("Hold"), [PAUSE], armed("Hold"))


@pytest.mark.parametrize("mode", ["Mission", "Return"])
def test_a_superseded_start_may_still_arm_the_vehicle(mode):
    assert not is_overruled(heartbeat("Hold"), [START, RETURN], armed(mode))


def test_a_superseded_command_may_still_change_the_mode():
    assert not is_overruled(armed("Mission"), [PAUSE, RETURN], armed("Hold"))


def test_a_late_heartbeat_from_before_a_superseded_request_is_no_takeover():
    telemetry = telemetry_of(armed("Mission"))
    pause = TakeoverWatch(telemetry, PAUSE, None)
    telemetry.receive(armed("Hold"), 1.0)
    watch = TakeoverWatch(telemetry, RETURN, pause)
    telemetry.receive(armed("Mission"), 1.1)
    assert not watch.is_overruled
