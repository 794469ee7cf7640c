import pytest

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import FENCE, MISSION, Outcome, Result
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.px4.mission_store import Px4MissionStore, checksum
from support.reports import AUTOPILOT, heard, recording_channel

US = VehicleSettings().own
ITEMS = [Item(6, 16, x=number) for number in range(3)]
OUR_ID = checksum(ITEMS)
VERIFIED = Result(Outcome.DONE, mission_id=OUR_ID)
CANCELLED = mav.MAV_MISSION_OPERATION_CANCELLED


def current(mission_id):
    return extensions.MAVLink_mission_current_message(0, 3, 0, 0, mission_id, 0)


def count(mission_id):
    return extensions.MAVLink_mission_count_message(*US, 3, MISSION, mission_id)


class Script:
    """An upload whose vehicle is played by the test, and has asked for `items_sent` items."""

    def __init__(self, items_sent=3, kind=MISSION, items=ITEMS):
        channel, self.sent = recording_channel(retries=2)
        self.kind, self.now_s = kind, 0.0
        self.upload = VerifiedUpload(channel, Px4MissionStore(), items, 1, 0.0, kind)
        for seq in range(items_sent):
            self.request(seq)
        self.sent.clear()

    def say(self, message, sender=AUTOPILOT):
        self.upload.receive(heard(message, sender), self.now_s)

    def request(self, seq):
        self.say(mav.MAVLink_mission_request_int_message(*US, seq, self.kind))

    def ack(self, code=mav.MAV_MISSION_ACCEPTED, mission_id=0):
        self.say(extensions.MAVLink_mission_ack_message(*US, code, self.kind, mission_id))

    def read_back(self, items, missing=0):
        self.say(mav.MAVLink_mission_count_message(*US, len(items) + missing, self.kind))
        for seq, item in enumerate(items):
            self.say(item.message(US, seq, False, self.kind))

    def time_out(self, times):
        for _ in range(times):
            self.now_s += 1.5
            self.upload.tick(self.now_s)

    @property
    def outcome(self):
        return self.upload.result and self.upload.result.outcome

    @property
    def types_sent(self):
        return [message.get_type() for message in self.sent]


@pytest.fixture
def script():
    return Script()


def test_an_ack_with_the_right_id_verifies_the_upload_without_a_read_back(script):
    script.ack(mission_id=OUR_ID)
    assert (script.upload.result, script.sent) == (VERIFIED, [])


@pytest.mark.parametrize("report", [current, count])
def test_a_report_of_our_id_makes_up_for_a_lost_ack(script, report):
    script.say(report(OUR_ID))
    assert script.upload.result == VERIFIED
    script.request(2)
    script.time_out(3)
    script.upload.cancel("too late")
    assert (script.upload.result, script.sent) == (VERIFIED, [])


@pytest.mark.parametrize("report", [current, count])
def test_a_report_of_our_id_cancels_the_read_back(script, report):
    script.ack()
    script.say(report(OUR_ID))
    assert script.upload.result == VERIFIED
    assert script.types_sent == ["MISSION_REQUEST_LIST", "MISSION_ACK"]
    assert script.sent[-1].type == CANCELLED


@pytest.mark.parametrize("report", [current, count])
@pytest.mark.parametrize(
    ("items_sent", "kind", "mission_id", "sender"),
    [
        pytest.param(2, MISSION, OUR_ID, AUTOPILOT, id="before the last item"),
        pytest.param(3, FENCE, OUR_ID, AUTOPILOT, id="about the mission, not the fence"),
        pytest.param(3, MISSION, 12345, AUTOPILOT, id="of another id"),
        pytest.param(3, MISSION, OUR_ID, Address(2, 1), id="from another vehicle"),
    ],
)
def test_other_reports_prove_nothing(report, items_sent, kind, mission_id, sender):
    script = Script(items_sent, kind)
    script.say(report(mission_id), sender)
    assert script.outcome is None


def test_a_refusal_is_final_whatever_id_it_carries(script):
    script.ack(mav.MAV_MISSION_INVALID, OUR_ID)
    assert (script.outcome, script.sent) == (Outcome.REFUSED, [])


def test_an_upload_that_stalls_before_its_last_item_fails_without_a_read_back():
    script = Script(items_sent=2)
    script.time_out(3)
    assert script.outcome is Outcome.FAILED
    assert "MISSION_REQUEST_LIST" not in script.types_sent


@pytest.mark.parametrize("kind", [MISSION, FENCE])
@pytest.mark.parametrize("mission_id", [0, 12345])
def test_an_ack_without_our_id_is_believed_only_after_a_matching_read_back(mission_id, kind):
    script = Script(kind=kind)
    script.ack(mission_id=mission_id)
    for stale in (ITEMS[:2], ITEMS[::-1]):
        script.read_back(stale)
        assert script.outcome is None
    script.read_back(ITEMS)
    assert script.outcome is Outcome.DONE


def test_without_any_final_ack_the_read_back_decides(script):
    script.time_out(3)
    script.read_back(ITEMS)
    assert script.outcome is Outcome.DONE
    assert (script.types_sent[-1], script.sent[-1].type) == ("MISSION_ACK", 0)


def test_a_missing_ack_is_not_taken_for_the_id_of_items_whose_checksum_is_zero():
    blank = [Item(0, 0, 0)] * 3
    assert checksum(blank) == 0
    script = Script(items=blank)
    script.time_out(3)
    assert (script.outcome, script.types_sent[-1]) == (None, "MISSION_REQUEST_LIST")


def test_a_read_back_that_differs_three_times_fails_and_says_how(script):
    script.ack()
    for _ in range(3):
        script.read_back(ITEMS[::-1])
    reason = "the read-back differs: item 0 has x 2, not 0"
    assert script.upload.result == Result(Outcome.FAILED, reason)


def test_without_ack_or_read_back_the_result_is_unknown(script):
    script.time_out(12)
    assert script.outcome is Outcome.UNKNOWN
    assert script.upload.result.reason.startswith("the upload is unconfirmed: no progress")


def test_a_read_back_that_breaks_off_proves_nothing_even_if_it_began_with_our_items(script):
    script.ack()
    script.read_back(ITEMS, missing=1)
    script.time_out(3)
    assert (script.outcome, script.types_sent[-1]) == (None, "MISSION_REQUEST_LIST")


@pytest.mark.parametrize(("items_sent", "outcome"), [(2, Outcome.FAILED), (3, Outcome.UNKNOWN)])
def test_a_cancel_tells_the_vehicle_and_is_final(items_sent, outcome):
    script = Script(items_sent)
    script.upload.cancel("a takeover")
    script.say(current(OUR_ID))
    script.time_out(3)
    assert script.upload.result == Result(outcome, "a takeover")
    assert (script.types_sent, script.sent[0].type) == (["MISSION_ACK"], CANCELLED)


def test_a_cancel_during_the_read_back_leaves_the_result_unknown(script):
    script.ack()
    script.upload.cancel("a takeover")
    assert script.upload.result == Result(Outcome.UNKNOWN, "a takeover")
    assert script.types_sent == ["MISSION_REQUEST_LIST", "MISSION_ACK"]


@pytest.mark.parametrize(
    ("code", "mission_id", "is_without_id"),
    [
        (mav.MAV_MISSION_ACCEPTED, 0, True),
        (mav.MAV_MISSION_ACCEPTED, 12345, False),
        (mav.MAV_MISSION_INVALID, 0, False),
        (CANCELLED, 0, False),
    ],
)
def test_only_an_acceptance_shows_that_a_vehicle_has_no_ids(
    script, code, mission_id, is_without_id
):
    assert not script.upload.accepted_without_id
    script.ack(code, mission_id)
    assert script.upload.accepted_without_id == is_without_id
