import pytest

from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.set_current_item import SetCurrentItem
from support.reports import AUTOPILOT, recording_channel

WRONG, RIGHT = 2, 5
MESSAGE = mav.MAVLink_mission_set_current_message(*AUTOPILOT, RIGHT).to_dict()


def begun_at(now_s):
    channel, sent = recording_channel()
    return SetCurrentItem(channel, WRONG, RIGHT, now_s), sent


def test_the_right_item_is_sent_at_once():
    _, sent = begun_at(100.0)
    assert [message.to_dict() for message in sent] == [MESSAGE]


def test_reports_of_the_wrong_item_get_about_one_copy_a_second():
    change, sent = begun_at(100.0)
    for now_s, copies in [(100.5, 1), (101.0, 2), (101.5, 2), (102.0, 3)]:
        assert change.is_pending(WRONG, now_s)
        assert [message.to_dict() for message in sent] == [MESSAGE] * copies


@pytest.mark.parametrize("reported", [RIGHT, RIGHT + 1, WRONG + 1, 0])
def test_a_vehicle_that_has_left_the_wrong_item_is_never_turned_back(reported):
    change, sent = begun_at(100.0)
    assert not change.is_pending(reported, 110.0)
    assert len(sent) == 1
