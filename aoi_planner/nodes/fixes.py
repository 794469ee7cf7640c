"""Makes the message in which the nodes publish a position."""

import math

from sensor_msgs.msg import NavSatFix, NavSatStatus

from aoi_planner.core.geodesy import Position
from aoi_planner.nodes.stamps import header


def fix_message(position: Position, time_s: float, frame_id: str) -> NavSatFix:
    """Return a fix whose altitude is NaN, because we lack the height above the ellipsoid."""
    return NavSatFix(
        header=header(time_s, frame_id),
        status=NavSatStatus(status=NavSatStatus.STATUS_FIX),
        latitude=float(position.lat),
        longitude=float(position.lon),
        altitude=math.nan,
    )
