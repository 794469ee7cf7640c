"""Recordings of real PX4."""

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.wire import Codec
from support.sites import DATA


def recorded(name):
    """A tlog is MAVLink frames, each behind an 8-byte time stamp."""
    data, messages, start = (DATA / name).read_bytes(), [], 8
    while start < len(data):
        end = start + 12 + data[start + 1]
        messages += Codec(Address(0, 0)).decode(data[start:end])
        start = end + 8
    return messages
