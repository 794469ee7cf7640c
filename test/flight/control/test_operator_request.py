"""When a request sends its command, when it repeats it, and how it ends."""

import pytest

from aoi_planner.flight.control.operator_request import OperatorRequest
from aoi_planner.flight.status import RequestKind as Kind
from aoi_planner.flight.sync.results import SyncStatus, UploadFailed
from aoi_planner.mavlink.dialect import mav
from aoi_planner.px4.autopilot import Px4
from support.reports import (
    command_ack,
    heard,
    heartbeat,
    home_position,
    position,
    recording_channel,
    telemetry_of,
)

ACCEPTED = SyncStatus(is_accepted=True, is_transferring=False, problem="")
WAITING = SyncStatus(is_accepted=False, is_transferring=False, problem="")
UPLOADING = SyncStatus(is_accepted=False, is_transferring=True, problem="")
LOST = UploadFailed("the link lost it", is_transient=True)
REFUSED = UploadFailed("there is no space", is_transient=False)
ON_GROUND = heartbeat("Hold")
FLYING, HOLDING = heartbeat("Mission", armed=True), heartbeat("Hold", armed=True)
LOCATED = (position(1), home_position())
BEGAN_S = 1000.0


class Pending:
    """A request to a vehicle whose heartbeat is `beat`. Times count from the request."""

    def __init__(self, kind, beat, reports=LOCATED, earlier=None, is_answered=True, **settings):
        channel, self.sent = recording_channel(**settings)
        self.telemetry, self.usual = telemetry_of(*reports), beat
        self.telemetry.receive(beat, BEGAN_S - 0.1)
        self.request = OperatorRequest(
            kind, lambda *_: None, channel, Px4(), self.telemetry, earlier, BEGAN_S
        )
        self.asked = [message.command for message in self.sent]
        self.sent.clear()
        if self.asked and is_answered:
            self.hear(command_ack(mav.MAV_CMD_REQUEST_MESSAGE), 0.01)

    @property
    def outcome(self):
        return (self.request.failure or "success") if self.request.done else "pending"

    def hear(self, message, time_s):
        self.telemetry.receive(message, BEGAN_S + time_s)
        self.request.receive(message)

    def tick(self, time_s, sync=ACCEPTED):
        self.request.tick(sync, BEGAN_S + time_s)
        return self

    def beat(self, time_s, sync=ACCEPTED):
        """Ticks straight after a heartbeat that shows no change."""
        self.hear(self.usual, time_s)
        return self.tick(time_s, sync)

    def answer(self, result, time_s=0.1):
        self.hear(command_ack(self.sent[-1].command, result), time_s)
        return self


def commanded(kind, beat, **settings):
    pending = Pending(kind, beat, **settings).beat(0.05)
    assert len(pending.sent) == 1
    return pending


@pytest.mark.parametrize(
    ("kind", "before", "command", "mode"),
    [
        (Kind.START, ON_GROUND, mav.MAV_CMD_MISSION_START, "Mission"),
        (Kind.START, HOLDING, mav.MAV_CMD_DO_SET_MODE, "Mission"),
        (Kind.PAUSE, FLYING, mav.MAV_CMD_DO_SET_MODE, "Hold"),
        (Kind.RETURN_HOME, FLYING, mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, "Return"),
    ],
)
def test_a_heartbeat_in_the_new_mode_is_success_even_without_an_answer(kind, before, command, mode):
    pending = commanded(kind, before)
    assert (pending.sent[0].command, pending.outcome) == (command, "pending")
    pending.hear(heartbeat(mode, armed=True), 1)
    assert pending.outcome == "success"


@pytest.mark.parametrize("beat", [heartbeat("Mission"), HOLDING])
def test_an_accepted_start_is_not_done_until_the_vehicle_is_armed_in_mission_mode(beat):
    pending = commanded(Kind.START, ON_GROUND).answer(mav.MAV_RESULT_ACCEPTED)
    pending.hear(beat, 1)
    assert pending.outcome == "pending"


def test_a_vehicle_that_was_in_the_mode_already_must_accept_and_then_show_it_again():
    pending = commanded(Kind.PAUSE, HOLDING)
    assert pending.beat(0.5).outcome == "pending"
    assert pending.answer(mav.MAV_RESULT_ACCEPTED, 0.6).outcome == "pending"
    assert pending.beat(1).outcome == "success"


def test_a_start_that_was_never_sent_takes_no_credit_for_mission_mode():
    pending = Pending(Kind.START, ON_GROUND)
    pending.hear(FLYING, 1)
    assert pending.outcome == "pending"


def test_an_upload_succeeds_once_the_mission_is_accepted_and_sends_no_command():
    pending = Pending(Kind.UPLOAD, ON_GROUND)
    assert pending.beat(1, WAITING).outcome == "pending"
    assert (pending.beat(2).outcome, pending.sent) == ("success", [])


def test_a_start_waits_for_a_heartbeat_that_is_newer_than_the_request():
    assert Pending(Kind.START, ON_GROUND).tick(0.01).sent == []


@pytest.mark.parametrize(("age_s", "commands"), [(0.2, 1), (0.3, 0)])
def test_a_start_goes_only_straight_after_a_heartbeat(age_s, commands):
    pending = Pending(Kind.START, ON_GROUND).beat(1, WAITING)
    assert len(pending.tick(1 + age_s).sent) == commands


@pytest.mark.parametrize("kind", [Kind.PAUSE, Kind.RETURN_HOME])
def test_a_pause_or_a_return_waits_for_the_heartbeat_that_it_has_asked_for(kind):
    pending = Pending(kind, FLYING, is_answered=False)
    assert pending.asked == [mav.MAV_CMD_REQUEST_MESSAGE]
    assert pending.beat(0.1).sent == []  # This one may have been on its way already.
    pending.hear(command_ack(mav.MAV_CMD_REQUEST_MESSAGE), 0.2)
    assert len(pending.tick(0.2).sent) == 1


def test_an_acknowledgement_without_its_heartbeat_does_not_release_a_pause():
    assert Pending(Kind.PAUSE, FLYING).tick(0.02).sent == []


def test_a_pause_goes_after_a_reply_timeout_if_the_vehicle_sends_no_heartbeat_on_request():
    pending = Pending(Kind.PAUSE, FLYING, is_answered=False)
    assert [len(pending.beat(time_s).sent) for time_s in (1.4, 1.6)] == [0, 1]


@pytest.mark.parametrize("sync", [WAITING, UPLOADING])
def test_a_start_waits_until_the_vehicle_has_accepted_the_mission(sync):
    assert Pending(Kind.START, ON_GROUND).beat(1, sync).sent == []


def test_a_start_is_never_sent_to_a_vehicle_without_a_position():
    pending = Pending(Kind.START, ON_GROUND, reports=()).beat(1).beat(10.1)
    assert (pending.outcome, pending.sent) == ("the vehicle has no position or no home yet", [])


@pytest.mark.parametrize("kind", [Kind.PAUSE, Kind.RETURN_HOME])
def test_a_pause_or_a_return_needs_no_position_and_no_mission(kind):
    pending = Pending(kind, FLYING, reports=())
    pending.request.on_upload_failed(REFUSED)
    assert (pending.beat(0.05, UPLOADING).outcome, len(pending.sent)) == ("pending", 1)


def test_the_watch_expects_an_arming_from_when_the_start_is_sent_also_in_the_next_request():
    start = Pending(Kind.START, ON_GROUND)
    assert not start.request.watch.may_arm
    assert start.beat(1).request.watch.may_arm
    assert Pending(Kind.PAUSE, ON_GROUND, earlier=start.request).request.watch.may_arm


@pytest.mark.parametrize(("kind", "beat"), [(Kind.START, ON_GROUND), (Kind.PAUSE, FLYING)])
def test_an_unanswered_command_goes_again_after_each_reply_timeout(kind, beat):
    pending = commanded(kind, beat, reply_timeout_s=2.0)
    assert [len(pending.beat(time_s).sent) for time_s in (2, 2.1, 4, 4.2)] == [1, 2, 2, 3]


@pytest.mark.parametrize(("heartbeat_s", "tick_s"), [(1.5, 1.6), (2, 2.3)])
def test_a_repeat_needs_a_fresh_heartbeat_from_after_the_reply_timeout(heartbeat_s, tick_s):
    pending = commanded(Kind.PAUSE, FLYING)
    pending.hear(FLYING, heartbeat_s)
    assert len(pending.tick(tick_s).sent) == 1


@pytest.mark.parametrize(("time_s", "commands"), [(8.9, 2), (9.1, 1)])
def test_a_command_is_not_repeated_in_the_last_second_of_the_request(time_s, commands):
    assert len(commanded(Kind.START, ON_GROUND).beat(time_s).sent) == commands


def test_an_accepted_command_is_never_repeated():
    pending = commanded(Kind.PAUSE, FLYING).answer(mav.MAV_RESULT_ACCEPTED).beat(5).beat(10.1)
    assert (pending.outcome, len(pending.sent)) == ("the vehicle did not change mode", 1)


def test_a_denied_start_is_tried_again_after_a_second():
    pending = commanded(Kind.START, ON_GROUND).answer(mav.MAV_RESULT_DENIED)
    assert [len(pending.beat(time_s).sent) for time_s in (1, 1.1)] == [1, 2]
    assert pending.outcome == "pending"


@pytest.mark.parametrize("kind", [Kind.PAUSE, Kind.RETURN_HOME])
def test_any_other_request_fails_as_soon_as_it_is_denied(kind):
    pending = commanded(kind, FLYING).answer(mav.MAV_RESULT_DENIED).beat(2)
    assert (pending.outcome, len(pending.sent)) == ("the vehicle answered MAV_RESULT_DENIED", 1)


def test_a_failure_quotes_the_vehicles_error_text():
    pending = commanded(Kind.PAUSE, FLYING).answer(mav.MAV_RESULT_DENIED)
    pending.hear(heard(mav.MAVLink_statustext_message(mav.MAV_SEVERITY_ERROR, b"No GPS")), 0.2)
    assert pending.tick(0.3).outcome == "the vehicle answered MAV_RESULT_DENIED: No GPS"


def test_a_request_expires_after_ten_seconds():
    pending = commanded(Kind.PAUSE, FLYING)
    assert pending.tick(9.9).outcome == "pending"
    assert pending.tick(10.1).outcome == "pending"  # No heartbeat has told what the command did.
    assert pending.beat(10.2).outcome == "the vehicle did not answer"


def test_a_pause_is_not_done_by_the_old_mode_that_a_superseded_start_still_shows():
    pending = commanded(Kind.PAUSE, ON_GROUND, earlier=commanded(Kind.START, ON_GROUND).request)
    pending.hear(HOLDING, 0.1)
    assert pending.outcome == "pending"
    pending.hear(HOLDING, 1.1)
    assert pending.outcome == "success"


def test_a_start_is_not_sent_once_it_has_expired():
    assert Pending(Kind.START, ON_GROUND).beat(10.1).sent == []


@pytest.mark.parametrize(("kind", "reports"), [(Kind.START, LOCATED), (Kind.UPLOAD, ())])
@pytest.mark.parametrize("problem", ["", "it does not fit"])
def test_a_request_that_expires_without_a_mission_says_why(kind, reports, problem):
    pending = Pending(kind, ON_GROUND, reports).tick(10.1, SyncStatus(False, False, problem))
    assert pending.outcome == (problem or "the vehicle does not report its mission")


@pytest.mark.parametrize("kind", [Kind.START, Kind.UPLOAD])
def test_the_time_of_an_upload_comes_on_top_of_the_ten_seconds(kind):
    pending = Pending(kind, ON_GROUND).tick(4, WAITING).tick(34, UPLOADING).tick(64, UPLOADING)
    assert pending.tick(69.9, WAITING).outcome == "pending"
    assert pending.tick(70.1, WAITING).request.failure


def test_an_upload_without_end_holds_a_start_open_for_only_a_quarter_of_an_hour():
    pending = Pending(Kind.START, ON_GROUND)
    assert pending.tick(899, UPLOADING).outcome == "pending"
    assert pending.tick(910, UPLOADING).request.failure


def test_the_fourth_upload_that_the_link_loses_ends_the_request():
    pending, outcomes = Pending(Kind.START, ON_GROUND), []
    for time_s in range(4):
        pending.request.on_upload_failed(LOST)
        outcomes.append(pending.tick(time_s, UPLOADING).outcome)
    assert outcomes == ["pending", "pending", "pending", LOST.reason]


@pytest.mark.parametrize("problem", ["", "there is no space; not served: d"])
def test_a_refused_upload_ends_a_start_at_once_although_an_older_plan_is_held(problem):
    pending = Pending(Kind.START, ON_GROUND)
    pending.request.on_upload_failed(LOST)
    pending.request.on_upload_failed(REFUSED)
    pending.beat(1, SyncStatus(True, False, problem))
    assert (pending.outcome, pending.sent) == (problem or REFUSED.reason, [])
