import hashlib
import random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pymavlink.dialects.v10 import common as version_1

from aoi_planner.core.errors import InputError
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav, source
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.mavlink.transport.signing import Signing, read_key
from aoi_planner.model.vehicle_state import VehicleState
from support.bench import Bench
from support.sites import SQUARE, in_order

US, PX4 = Address(240, 195), Address(1, 1)
KEY = bytes(range(32))


def reached(seq):
    return mav.MAVLink_mission_item_reached_message(seq)


def event(number):
    return extensions.MAVLink_event_message(0, 0, number, 1, 1, 3, bytes(40))


def heard(codec, *chunks):
    return [message.seq for chunk in chunks for message in codec.decode(chunk)]


@given(st.lists(st.binary(max_size=40), max_size=8), st.integers(1, 50))
@example([bytes([40, 0, 0, 0, 1, 1, 0xFF, 0xFF, 0])], 1)  # The header of an unknown message.
def test_no_frame_is_lost_to_the_garbage_or_the_broken_frames_around_it(garbage, chunk):
    sender = Codec(PX4)
    data = b"".join(
        b"\xfd" + noise + sender.encode(reached(999))[:-3] + sender.encode(reached(seq))
        for seq, noise in enumerate(garbage)
    )
    data += bytes(300)
    chunks = [data[start : start + chunk] for start in range(0, len(data), chunk)]
    assert heard(Codec(US), *chunks) == list(range(len(garbage)))


def test_a_link_may_change_between_mavlink_1_and_2_and_missing_ids_read_as_none():
    old = version_1.MAVLink_mission_current_message(3).pack(version_1.MAVLink(None, *PX4))
    messages = Codec(US).decode(old + Codec(PX4).encode(reached(4)) + old)
    assert [(m.seq, source(m)) for m in messages] == [(3, PX4), (4, PX4), (3, PX4)]
    assert messages[0].mission_id == 0


def test_our_own_message_definitions_have_the_checksums_of_the_standard():
    checksums = {number: kind.crc_extra for number, kind in extensions.mavlink_map.items()}
    assert checksums == {42: 28, 44: 221, 47: 153, 410: 160, 411: 106, 412: 33}


def test_a_damaged_event_is_not_heard():
    frame = bytearray(Codec(PX4).encode(event(20167372)))
    assert Codec(US).decode(bytes(frame))[0].id == 20167372
    frame[15] ^= 1
    assert Codec(US).decode(bytes(frame)) == []


@pytest.mark.parametrize("seed", range(4))
def test_well_formed_messages_full_of_nonsense_never_raise(seed):
    noise, bench = random.Random(seed), Bench().fly(in_order(SQUARE))
    sender, reader = mav.MAVLink(None, *PX4), Codec(US)
    kinds = [mav.mavlink_map[number] for number in (0, 22, 33, 40, 42, 44, 46, 47, 51, 73, 77)]
    kinds += [mav.mavlink_map[number] for number in (147, 242, 245, 253, 264)]
    for _ in range(1500):
        kind = noise.choice(kinds)
        body = bytes(noise.choice((0, 0, 0, 1, 255, noise.randrange(256))) for _ in range(70))
        frame = mav.MAVLink_message(kind.id, "")._pack(sender, kind.crc_extra, body)
        for message in reader.decode(frame):
            bench.client.receive(message, bench.now_s)
        bench.step()
    assert bench.status.state is VehicleState.YIELDED
    assert bench.commands == [mav.MAV_CMD_MISSION_START]


def test_pymavlink_accepts_our_signature_and_we_accept_its():
    peer = mav.MAVLink(None, *PX4)
    peer.signing.secret_key, peer.signing.sign_outgoing = KEY, True
    peer.signing.timestamp = Signing(KEY).next_timestamp()
    ours = Codec(US, KEY)
    assert peer.parse_buffer(ours.encode(reached(1)))[0].get_signed()
    assert heard(ours, reached(2).pack(peer)) == [2]


def test_with_a_key_unsigned_forged_and_replayed_frames_are_ignored():
    ours, genuine = Codec(US, KEY), Codec(PX4, KEY)
    first = genuine.encode(reached(1))
    from_the_future = first[:-12] + b"\xff" * 6 + first[-6:]
    bad = [Codec(PX4).encode(reached(7)), Codec(PX4, bytes(32)).encode(reached(8)), from_the_future]
    assert heard(ours, first, *bad, first, genuine.encode(reached(2))) == [1, 2]
    assert ours.decode(Codec(PX4).encode(event(20167372))) == []
    assert ours.ignored == "unsigned"


def test_without_a_key_signed_frames_are_heard():
    assert heard(Codec(US), Codec(PX4, KEY).encode(reached(1))) == [1]


@pytest.mark.parametrize(
    ("content", "key"),
    [
        (KEY, KEY),
        (KEY.hex().upper().encode() + b"\r\n", KEY),
        (b"open sesame\n", hashlib.sha256(b"open sesame").digest()),
    ],
)
def test_a_key_file_holds_the_key_or_a_passphrase(tmp_path, content, key):
    (tmp_path / "key").write_bytes(content)
    assert read_key(str(tmp_path / "key")) == key


@pytest.mark.parametrize("content", [None, b"", b"\n", b"two\nlines", bytes(40)])
def test_a_bad_key_file_is_refused_and_never_means_no_signing(tmp_path, content):
    if content is not None:
        (tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError, match="signing key"):
        read_key(str(tmp_path / "key"))
