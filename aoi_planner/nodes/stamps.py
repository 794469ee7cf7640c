"""Converts between seconds and ROS stamps, and names the TF frames of message headers."""

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

MAP_FRAME = "map"


def vehicle_frame(namespace: str) -> str:
    """Return the TF frame of the vehicle whose bridge runs in this namespace.

    It is not `base_link`, because that frame may have a parent in the user's own TF tree.
    """
    return f"{namespace}/vehicle".lstrip("/")


def header(time_s: float, frame_id: str) -> Header:
    """Return a header with this time as its stamp. The seconds wrap round at 2**31."""
    sec, nanosec = divmod(round(time_s * 1e9), 10**9)
    # A long simulation at a high speed-up may outrun the stamp's 31 bits.
    return Header(stamp=Time(sec=sec % 2**31, nanosec=nanosec), frame_id=frame_id)


def seconds(stamp: Time) -> float:
    """Return the time of a stamp as one number of seconds."""
    return float(stamp.sec + stamp.nanosec / 1e9)
