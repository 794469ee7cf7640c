import pytest

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import FENCE, MISSION, Download, Outcome, Result
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.px4.mission_store import Px4MissionStore, checksum
from support.reports import AUTOPILOT, heard, heartbeat, recording_channel

US, STATION = VehicleSettings().own, Address(255, 190)
ITEMS = [Item(6, 16, x=1)]
ACCEPTANCE = heard(extensions.MAVLink_mission_ack_message(*US, 0, MISSION, checksum(ITEMS)))
WAIT_S = 6.0  # PX4 keeps a stalled transfer open for 5 s, and then the link must be quiet for 1 s.


def request(kind=MISSION, to=US, sender=AUTOPILOT):
    return heard(mav.MAVLink_mission_request_int_message(*to, 0, kind), sender)


def empty_slot():
    channel, sent = recording_channel(retries=2)
    return TransferSlot(channel, Px4MissionStore()), channel, sent


def uploading():
    slot, channel, _ = empty_slot()
    upload = VerifiedUpload(channel, Px4MissionStore(), ITEMS, 0, 100.0)
    slot.take(upload)
    return slot, upload


def becomes_free_at(slot, now_s):
    return not slot.is_free(now_s - 0.01) and slot.is_free(now_s + 0.01)


def test_an_empty_slot_is_free_and_sends_nothing():
    slot, _, sent = empty_slot()
    assert slot.is_free(0.0)
    slot.tick(100.0)
    slot.cancel("a takeover")
    assert (slot.is_free(100.0), slot.used_s, sent) == (True, 0.0, [])


def test_the_slot_is_taken_until_a_clean_upload_ends_and_no_longer():
    slot, upload = uploading()
    slot.receive(request(), 100.1)
    assert not slot.is_free(1000.0)
    slot.receive(ACCEPTANCE, 100.2)
    assert upload.result.outcome is Outcome.DONE
    assert slot.is_free(100.2)


def test_the_slot_knows_when_a_transfer_of_ours_was_last_open():
    slot, _ = uploading()
    slot.tick(100.1)
    assert slot.used_s == 100.1
    slot.receive(request(), 100.2)
    slot.receive(ACCEPTANCE, 100.3)
    slot.receive(heartbeat(), 105.0)
    slot.tick(105.0)
    assert slot.used_s == 100.3


def test_after_an_upload_with_repeats_the_next_waits_until_the_vehicle_has_given_up():
    slot, _ = uploading()
    for message in (request(), request(), ACCEPTANCE):
        slot.receive(message, 100.0)
    assert becomes_free_at(slot, 100.0 + WAIT_S)


def test_a_cancel_ends_the_upload_and_the_next_one_waits():
    slot, upload = uploading()
    slot.cancel("a takeover")
    slot.tick(100.0)
    assert upload.result == Result(Outcome.FAILED, "a takeover")
    assert becomes_free_at(slot, 100.0 + WAIT_S)


def test_a_download_that_times_out_frees_the_slot_at_once():
    slot, channel, _ = empty_slot()
    download = Download(channel, 100.0)
    slot.take(download)
    for now_s in (102.0, 104.0, 106.0):
        slot.tick(now_s)
    assert download.result.outcome is Outcome.FAILED
    assert slot.is_free(106.0)


def test_another_clients_upload_is_left_alone_until_it_has_been_quiet_for_a_second():
    slot, _, sent = empty_slot()
    for now_s in (100.0, 100.5):
        slot.receive(request(to=STATION), now_s)
    assert becomes_free_at(slot, 101.5)
    assert sent == []


@pytest.mark.parametrize("kind", [MISSION, FENCE])
def test_a_request_left_over_from_an_upload_of_ours_is_cancelled(kind):
    slot, _, sent = empty_slot()
    slot.receive(request(kind), 100.0)
    cancel = mav.MAVLink_mission_ack_message(*AUTOPILOT, mav.MAV_MISSION_OPERATION_CANCELLED, kind)
    assert [message.to_dict() for message in sent] == [cancel.to_dict()]
    assert becomes_free_at(slot, 101.0)


@pytest.mark.parametrize(
    "message",
    [
        request(to=Address(0, 0)),
        request(sender=Address(2, 1)),
        request(mav.MAV_MISSION_TYPE_RALLY),
        ACCEPTANCE,
        heartbeat(),
    ],
)
def test_what_cannot_be_an_open_upload_of_ours_is_not_cancelled(message):
    slot, _, sent = empty_slot()
    slot.receive(message, 100.0)
    assert sent == []


@pytest.mark.parametrize("to", [US, STATION])
def test_a_late_request_never_shortens_the_wait(to):
    slot, _ = uploading()
    slot.cancel("a takeover")
    slot.tick(100.0)
    slot.receive(request(to=to), 101.0)
    assert becomes_free_at(slot, 100.0 + WAIT_S)
