"""Telemetry logs, such as the recordings of real PX4."""

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.mavlink.transport.framing import frame_bytes
from support.sites import DATA


def timed(name):
    """A tlog is MAVLink frames, each behind an 8-byte time stamp. Yields seconds from the first."""
    data, start = (DATA / name).read_bytes(), 8
    while start < len(data):
        end = start + frame_bytes(data[start : start + 10])
        stamps = [int.from_bytes(data[at - 8 : at], "big") for at in (8, start)]
        for message in Codec(Address(0, 0)).decode(data[start:end]):
            yield (stamps[1] - stamps[0]) / 1e6, message
        start = end + 8


def recorded(name):
    return [message for _, message in timed(name)]


ID_FIELDS = {
    "MISSION_CURRENT": "mission_id",
    "MISSION_COUNT": "opaque_id",
    "MISSION_ACK": "opaque_id",
}


def mission_id_of(message):
    return getattr(message, ID_FIELDS[message.get_type()])
