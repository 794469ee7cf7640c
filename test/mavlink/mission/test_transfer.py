"""Uploads and downloads whose vehicle is played by the test."""

import pytest

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import (
    FENCE,
    MISSION,
    Download,
    Outcome,
    Result,
    Upload,
    serves_another,
)
from support.reports import AUTOPILOT, heard, heartbeat, mission_current, recording_channel

US, STATION = VehicleSettings().own, Address(255, 190)
COMMANDS = (mav.MAV_CMD_NAV_TAKEOFF, mav.MAV_CMD_NAV_WAYPOINT, mav.MAV_CMD_NAV_LAND)
ITEMS = [Item(6, command, x=number) for number, command in enumerate(COMMANDS)]
ACCEPTED, ERROR = mav.MAV_MISSION_ACCEPTED, mav.MAV_MISSION_ERROR
CANCELLED = mav.MAV_MISSION_OPERATION_CANCELLED


def request(seq, kind=MISSION, to=US, sender=AUTOPILOT):
    return heard(mav.MAVLink_mission_request_int_message(*to, seq, kind), sender)


def ack(code, mission_id=0, kind=MISSION, to=US, sender=AUTOPILOT):
    return heard(extensions.MAVLink_mission_ack_message(*to, code, kind, mission_id), sender)


def count(number, mission_id=0, kind=MISSION):
    return heard(extensions.MAVLink_mission_count_message(*US, number, kind, mission_id))


def item(seq, kind=MISSION):
    return heard(ITEMS[seq].message(US, seq, False, kind))


def hear(transfer, *messages):
    for message in messages:
        transfer.receive(message, 100.0)


def time_out(transfer, times):
    for number in range(1, times + 1):
        transfer.tick(100.0 + 1.5 * number)


def uploading(items_sent=0, current=1, kind=MISSION):
    channel, sent = recording_channel(retries=2)
    upload = Upload(channel, ITEMS, current, 100.0, kind)
    hear(upload, *(request(seq, kind) for seq in range(items_sent)))
    return upload, sent


def downloading(*messages, retries=2, **options):
    channel, sent = recording_channel(retries=retries)
    download = Download(channel, 100.0, **options)
    hear(download, *messages)
    return download, sent


def told(sent):
    """Returns each message as its short name, followed by its count, number or code."""
    return [
        (
            message.get_type().removeprefix("MISSION_"),
            *(getattr(message, n) for n in ("count", "seq", "type") if n in message.fieldnames),
        )
        for message in sent
    ]


@pytest.mark.parametrize(
    ("message", "is_busy"),
    [
        (request(0, to=STATION), True),
        (request(0, FENCE, to=STATION), True),
        (heard(mav.MAVLink_mission_request_message(*STATION, 0)), True),
        (ack(ERROR, to=STATION), True),
        (ack(ACCEPTED, to=STATION), False),
        (request(0), False),
        (request(0, to=Address(0, 0)), False),
        (request(0, to=STATION, sender=Address(2, 1)), False),
        (mission_current(0, 3), False),
    ],
)
def test_only_our_autopilots_requests_and_errors_to_others_show_their_upload(message, is_busy):
    assert serves_another(recording_channel()[0], message) == is_busy


@pytest.mark.parametrize("current", [None, 0])
def test_an_empty_upload_cannot_be_made(current):
    channel, sent = recording_channel()
    with pytest.raises(ValueError, match="0 items"):
        Upload(channel, [], current, 0.0)
    assert sent == []


@pytest.mark.parametrize("current", [-1, 3])
def test_the_current_item_must_be_one_of_the_items(current):
    with pytest.raises(ValueError, match=f"item {current} is not among the 3 items"):
        uploading(current=current)


@pytest.mark.parametrize("kind", [MISSION, FENCE])
def test_an_upload_sends_the_count_and_then_each_item_that_is_asked_for(kind):
    upload, sent = uploading(3, kind=kind)
    assert told(sent) == [("COUNT", 3), ("ITEM_INT", 0), ("ITEM_INT", 1), ("ITEM_INT", 2)]
    assert [Item.of(message) for message in sent[1:]] == ITEMS
    assert {(m.target_system, m.target_component, m.mission_type) for m in sent} == {(1, 1, kind)}
    assert upload.all_sent
    assert upload.result is None


@pytest.mark.parametrize(("current", "flags"), [(0, [1, 0, 0]), (2, [0, 0, 1]), (None, [0, 0, 0])])
def test_only_the_current_item_is_flagged(current, flags):
    _, sent = uploading(3, current)
    assert [message.current for message in sent[1:]] == flags


def test_an_ack_after_the_last_item_ends_the_upload_with_the_vehicles_id():
    upload, _ = uploading(3)
    upload.tick(100.1)
    hear(upload, ack(ACCEPTED, 77))
    assert upload.result == Result(Outcome.DONE, mission_id=77)
    assert not upload.had_repeats


def test_an_ack_before_the_last_item_is_no_success_but_its_id_is_kept():
    upload, _ = uploading(2)
    hear(upload, ack(ACCEPTED, 66))
    assert upload.result is None
    hear(upload, request(2), ack(ACCEPTED, 77))
    assert upload.acknowledged_ids == {66, 77}


def test_a_legacy_request_gets_the_integer_item():
    upload, sent = uploading()
    hear(upload, heard(mav.MAVLink_mission_request_message(*US, 0)))
    assert told(sent[1:]) == [("ITEM_INT", 0)]


def test_a_repeated_request_is_answered_but_is_no_progress():
    upload, sent = uploading(2)
    hear(upload, request(0))
    assert (upload.sent, upload.had_repeats) == (2, True)
    time_out(upload, 1)
    assert told(sent[3:]) == [("ITEM_INT", 0), ("ITEM_INT", 1)]


@pytest.mark.parametrize(("items_sent", "seq"), [(0, 1), (1, 2), (0, 7), (3, 3)])
def test_a_request_left_over_from_another_transfer_is_not_answered(items_sent, seq):
    upload, sent = uploading(items_sent)
    hear(upload, request(seq))
    assert (upload.sent, len(sent)) == (items_sent, 1 + items_sent)


@pytest.mark.parametrize(
    "message",
    [
        ack(mav.MAV_MISSION_NO_SPACE, sender=Address(2, 1)),
        ack(mav.MAV_MISSION_NO_SPACE, sender=Address(1, 100)),
        ack(mav.MAV_MISSION_NO_SPACE, to=STATION),
        ack(mav.MAV_MISSION_NO_SPACE, kind=FENCE),
        request(0, FENCE),
        heartbeat(),
    ],
)
def test_an_upload_ignores_what_is_no_reply_to_it(message):
    upload, sent = uploading()
    hear(upload, message)
    assert (upload.result, len(sent)) == (None, 1)


def test_silence_ends_in_a_cancel():
    upload, sent = uploading()
    time_out(upload, 3)
    assert told(sent) == [("COUNT", 3)] * 3 + [("ACK", CANCELLED)]
    reason = "no progress after 2 retries, with 0 of 3 items sent"
    assert upload.result == Result(Outcome.FAILED, reason)


def test_retries_are_counted_since_the_last_progress():
    upload, _ = uploading()
    for seq in range(3):
        upload.tick(102.0 + 4 * seq)
        upload.tick(104.0 + 4 * seq)
        upload.receive(request(seq), 104.0 + 4 * seq)
    assert (upload.all_sent, upload.result) == (True, None)


def test_a_retry_is_remembered_after_the_upload_has_moved_on():
    upload, _ = uploading()
    time_out(upload, 1)
    upload.receive(request(0), 102.0)
    upload.tick(102.0)
    assert upload.had_repeats


def test_a_lost_final_ack_is_asked_for_with_the_last_item():
    upload, sent = uploading(3)
    time_out(upload, 1)
    assert told(sent[4:]) == [("ITEM_INT", 2)]


@pytest.mark.parametrize("kind", [MISSION, FENCE])
@pytest.mark.parametrize(("items_sent", "outcome"), [(2, Outcome.FAILED), (3, Outcome.UNKNOWN)])
def test_a_cancelled_upload_may_have_been_stored_only_if_all_was_sent(items_sent, outcome, kind):
    upload, sent = uploading(items_sent, kind=kind)
    upload.cancel("a takeover")
    assert upload.result == Result(outcome, f"a takeover, with {items_sent} of 3 items sent")
    assert (told(sent)[-1], sent[-1].mission_type) == (("ACK", CANCELLED), kind)
    assert upload.had_repeats


def test_a_cancel_by_the_vehicle_is_not_answered():
    upload, sent = uploading(1)
    hear(upload, ack(CANCELLED))
    assert upload.result == Result(Outcome.FAILED, "the vehicle cancelled, with 1 of 3 items sent")
    assert len(sent) == 2


def test_an_upload_that_has_ended_sends_nothing_and_keeps_its_result():
    upload, sent = uploading(3)
    hear(upload, ack(ACCEPTED, 77), request(2), ack(mav.MAV_MISSION_INVALID))
    time_out(upload, 3)
    upload.cancel("too late")
    assert (upload.result, len(sent)) == (Result(Outcome.DONE, mission_id=77), 4)


@pytest.mark.parametrize("sign", [ack(ERROR), ack(ERROR, to=STATION), request(4, to=STATION)])
def test_an_upload_gives_way_to_another_client_and_never_repeats_its_count(sign):
    upload, sent = uploading()
    hear(upload, sign)
    time_out(upload, 3)
    assert told(sent) == [("COUNT", 3), ("ACK", CANCELLED)]
    assert upload.result.outcome is Outcome.FAILED
    assert "busy with another transfer" in upload.result.reason


@pytest.mark.parametrize("sign", [ack(ERROR), ack(ERROR, to=STATION), request(4, to=STATION)])
def test_an_upload_that_the_vehicle_has_begun_to_take_goes_on(sign):
    upload, _ = uploading(1)
    hear(upload, sign)
    assert upload.result is None


@pytest.mark.parametrize(
    ("kind", "items_sent", "what"),
    [
        (MISSION, 0, "a mission of 3 items"),
        (FENCE, 0, "a fence of 3 items"),
        (MISSION, 1, "item 0 (MAV_CMD_NAV_TAKEOFF)"),
        (MISSION, 3, "item 2 (MAV_CMD_NAV_LAND)"),
    ],
)
def test_a_refusal_names_what_was_sent_last_and_the_code(kind, items_sent, what):
    upload, _ = uploading(items_sent, kind=kind)
    hear(upload, ack(mav.MAV_MISSION_NO_SPACE, kind=kind))
    reason = f"the vehicle refused {what}: MAV_MISSION_NO_SPACE"
    assert upload.result == Result(Outcome.REFUSED, reason)


@pytest.mark.parametrize("kind", [MISSION, FENCE])
def test_a_download_asks_for_each_item_and_acknowledges_the_last(kind):
    replies = [count(2, 77, kind), item(0, kind), item(1, kind)]
    download, sent = downloading(*replies, kind=kind)
    requests = [("REQUEST_LIST",), ("REQUEST_INT", 0), ("REQUEST_INT", 1)]
    assert told(sent) == [*requests, ("ACK", ACCEPTED)]
    assert {(m.target_system, m.target_component, m.mission_type) for m in sent} == {(1, 1, kind)}
    assert (download.count, download.items) == (2, ITEMS[:2])
    assert download.result == Result(Outcome.DONE, mission_id=77)


def test_a_download_from_an_empty_vehicle_ends_with_the_count():
    download, sent = downloading(count(0))
    assert (download.result, download.items) == (Result(Outcome.DONE), [])
    assert told(sent) == [("REQUEST_LIST",), ("ACK", ACCEPTED)]


@pytest.mark.parametrize(
    "stray",
    [count(1, 66), item(0), item(2), item(1, FENCE), mission_current(1, 3), ack(ACCEPTED)],
)
def test_a_download_takes_only_the_item_that_it_has_asked_for(stray):
    download, sent = downloading(count(3, 77), item(0), stray)
    assert (download.items, len(sent)) == (ITEMS[:1], 3)
    hear(download, item(1), item(2))
    assert (download.items, download.result) == (ITEMS, Result(Outcome.DONE, mission_id=77))


@pytest.mark.parametrize("stray", [item(0), heartbeat(), ack(ACCEPTED), ack(ERROR)])
def test_a_download_waits_for_its_count_through_what_an_upload_has_left(stray):
    download, sent = downloading(stray)
    assert (download.result, download.items, len(sent)) == (None, [], 1)


@pytest.mark.parametrize(
    ("replies", "reason"),
    [
        ([ack(mav.MAV_MISSION_DENIED)], "MAV_MISSION_DENIED, with 0 items read"),
        ([count(3), item(0), ack(ERROR)], "MAV_MISSION_ERROR, with 1 items read"),
    ],
)
def test_a_download_that_the_vehicle_turns_down_fails_with_the_code(replies, reason):
    download, sent = downloading(*replies)
    assert download.result == Result(Outcome.FAILED, f"the vehicle answered {reason}")
    assert told(sent)[-1] == ("ACK", CANCELLED)


def test_a_download_repeats_its_latest_request_and_then_cancels():
    download, sent = downloading(count(3), item(0))
    time_out(download, 3)
    assert told(sent[2:]) == [("REQUEST_INT", 1)] * 3 + [("ACK", CANCELLED)]
    assert download.result.outcome is Outcome.FAILED


def test_an_impatient_download_gives_up_after_two_reply_timeouts():
    download, sent = downloading(retries=9, patient=False)
    download.tick(102.9)
    assert download.result is None
    download.tick(103.1)
    assert download.result == Result(Outcome.FAILED, "no answer, with 0 items read")
    assert told(sent)[-1] == ("ACK", CANCELLED)


@pytest.mark.parametrize(("patient", "replies"), [(True, []), (False, [count(3)])])
def test_a_download_that_is_patient_or_has_its_count_uses_all_its_retries(patient, replies):
    download, _ = downloading(*replies, retries=9, patient=patient)
    time_out(download, 9)
    assert download.result is None
