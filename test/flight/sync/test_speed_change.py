import pytest

from aoi_planner.flight.sync.speed_change import SpeedChange
from aoi_planner.mavlink.dialect import mav
from support.reports import command_ack, heartbeat, recording_channel

CHANGE_SPEED = mav.MAV_CMD_DO_CHANGE_SPEED


def asking_for(speed_mps):
    """Returns a change whose first command went out at 10 s, and all that it sends."""
    channel, sent = recording_channel(reply_timeout_s=2.0)
    change = SpeedChange(channel)
    change.request((1, speed_mps, -1))
    change.tick(10.0)
    return change, sent


def test_nothing_is_sent_until_a_speed_is_asked_for():
    channel, sent = recording_channel()
    change = SpeedChange(channel)
    change.receive(command_ack(CHANGE_SPEED))
    change.tick(10.0)
    assert (sent, change.problem) == ([], "")


def test_the_speed_is_sent_as_a_command():
    _, (command,) = asking_for(7.0)
    assert command.command == CHANGE_SPEED
    assert (command.param1, command.param2, command.param3) == (1, 7.0, -1)


@pytest.mark.parametrize(("now_s", "commands"), [(11.9, 1), (12.0, 2)])
def test_an_unanswered_command_is_repeated_after_the_reply_timeout(now_s, commands):
    change, sent = asking_for(7.0)
    change.receive(heartbeat())
    change.receive(command_ack(mav.MAV_CMD_REQUEST_MESSAGE))
    change.tick(now_s)
    assert len(sent) == commands


@pytest.mark.parametrize(
    "end",
    [lambda change: change.receive(command_ack(CHANGE_SPEED)), lambda change: change.request(None)],
    ids=["accepted", "withdrawn"],
)
def test_a_speed_that_is_accepted_or_withdrawn_is_not_sent_again(end):
    change, sent = asking_for(7.0)
    end(change)
    change.tick(20.0)
    assert (len(sent), change.problem) == (1, "")


def test_silence_is_reported_after_four_tries_and_the_tries_go_on():
    change, sent = asking_for(7.0)
    for now_s in (12.0, 14.0, 16.0):
        change.tick(now_s)
    assert change.problem == ""
    change.tick(18.0)
    assert change.problem == "the new speed is not set: the vehicle did not answer"
    assert len(sent) == 5


def test_a_denial_is_reported_until_a_later_try_is_accepted():
    change, _ = asking_for(7.0)
    change.receive(command_ack(CHANGE_SPEED, mav.MAV_RESULT_DENIED))
    change.tick(12.0)
    assert change.problem.startswith("the new speed is not set: the vehicle answered")
    assert "DENIED" in change.problem
    change.receive(command_ack(CHANGE_SPEED))
    assert change.problem == ""


def test_a_newer_speed_is_sent_at_once_whatever_the_answer_to_the_one_before():
    change, sent = asking_for(7.0)
    change.request((1, 9.0, -1))
    change.receive(command_ack(CHANGE_SPEED))
    change.tick(10.1)
    assert [command.param2 for command in sent] == [7.0, 9.0]
