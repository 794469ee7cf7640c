import pytest

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import Outcome, Upload
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.px4.mission_store import Px4MissionStore, checksum
from support.bench import over_the_wire

PX4, US = Address(1, 1), VehicleSettings().own
ITEMS = [Item(6, 16, x=number) for number in range(3)]


class Script:
    """An upload whose vehicle is played by the test."""

    def __init__(self):
        self.sent, self.now_s = [], 0.0
        self.channel = Channel(self.sent.append, PX4, VehicleSettings(retries=2))
        self.upload = VerifiedUpload(self.channel, Px4MissionStore(), ITEMS, 1, 0.0)

    def say(self, message, sender=PX4):
        self.upload.receive(over_the_wire(message, sender), self.now_s)

    def request(self, *seqs):
        for seq in seqs:
            self.say(mav.MAVLink_mission_request_int_message(*US, seq))

    def ack(self, code=0, mission_id=0):
        self.say(extensions.MAVLink_mission_ack_message(*US, code, 0, mission_id))

    def read_back(self, items):
        self.say(mav.MAVLink_mission_count_message(*US, len(items)))
        for seq, item in enumerate(items):
            self.say(item.message(US, seq, False))

    def time_out(self, times=1):
        for _ in range(times):
            self.now_s += 1.5
            self.upload.tick(self.now_s)

    @property
    def outcome(self):
        return self.upload.result and self.upload.result.outcome

    @property
    def items_sent(self):
        return [message.seq for message in self.sent if message.get_type() == "MISSION_ITEM_INT"]


@pytest.fixture
def script():
    return Script()


def test_an_ack_with_the_right_id_verifies_the_upload(script):
    script.request(0, 1, 2)
    script.ack(mission_id=checksum(ITEMS))
    assert script.outcome is Outcome.DONE
    assert [item.current for item in script.sent[1:]] == [0, 1, 0]


def test_a_legacy_request_and_a_repeated_one_get_the_integer_item(script):
    script.say(mav.MAVLink_mission_request_message(*US, 0))
    script.request(0)
    assert script.items_sent == [0, 0]


def test_a_request_left_over_from_another_transfer_is_not_answered(script):
    script.request(2, 7)
    assert script.items_sent == []


def test_an_ack_before_the_last_item_is_no_success(script):
    script.request(0)
    script.ack(mission_id=checksum(ITEMS))
    assert script.outcome is None


@pytest.mark.parametrize(
    ("sender", "target", "mission_type"),
    [(Address(2, 1), US, 0), (Address(1, 100), US, 0), (PX4, Address(255, 190), 0), (PX4, US, 1)],
)
def test_an_ack_that_is_not_ours_is_ignored(script, sender, target, mission_type):
    script.say(mav.MAVLink_mission_ack_message(*target, 4, mission_type), sender)
    assert script.outcome is None


def test_silence_ends_in_a_cancel(script):
    script.time_out(3)
    assert [message.get_type() for message in script.sent] == ["MISSION_COUNT"] * 3 + [
        "MISSION_ACK"
    ]
    assert script.sent[-1].type == mav.MAV_MISSION_OPERATION_CANCELLED
    assert script.outcome is Outcome.FAILED


def test_retries_are_counted_since_the_last_progress(script):
    for seq in range(3):
        script.time_out(2)
        script.request(seq)
    assert script.outcome is None


def test_a_lost_final_ack_is_asked_for_with_the_last_item(script):
    script.request(0, 1, 2)
    script.time_out()
    assert script.items_sent == [0, 1, 2, 2]


def test_without_any_final_ack_the_read_back_decides(script):
    script.request(0, 1, 2)
    script.time_out(3)
    script.read_back(ITEMS)
    assert script.outcome is Outcome.DONE
    assert (script.sent[-1].get_type(), script.sent[-1].type) == ("MISSION_ACK", 0)


def test_without_ack_or_read_back_the_result_is_unknown(script):
    script.request(0, 1, 2)
    script.time_out(12)
    assert script.outcome is Outcome.UNKNOWN


@pytest.mark.parametrize("mission_id", [0, 12345])
def test_an_ack_without_our_id_is_believed_only_after_a_matching_read_back(script, mission_id):
    script.request(0, 1, 2)
    script.ack(mission_id=mission_id)
    script.read_back(ITEMS[:2])
    assert script.outcome is None
    script.read_back(ITEMS)
    assert script.outcome is Outcome.DONE


def test_a_read_back_that_keeps_differing_fails(script):
    script.request(0, 1, 2)
    script.ack()
    for _ in range(3):
        script.read_back(ITEMS[::-1])
    assert script.outcome is Outcome.FAILED


def test_a_busy_vehicle_fails_the_try_but_a_later_error_does_not():
    busy, under_way = Script(), Script()
    under_way.request(0)
    for script in (busy, under_way):
        script.ack(mav.MAV_MISSION_ERROR)
    assert (busy.outcome, under_way.outcome) == (Outcome.FAILED, None)


def test_a_refusal_names_the_item_its_command_and_the_code(script):
    script.request(0, 1)
    script.ack(mav.MAV_MISSION_UNSUPPORTED_FRAME)
    assert script.outcome is Outcome.REFUSED
    reason = script.upload.result.reason
    assert reason.endswith("item 1 (MAV_CMD_NAV_WAYPOINT): MAV_MISSION_UNSUPPORTED_FRAME")


def test_an_empty_upload_cannot_be_made(script):
    with pytest.raises(ValueError, match="0 items"):
        Upload(script.channel, [], 0, 0.0)
