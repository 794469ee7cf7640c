"""Converts between a position and the message in which it is published."""

import math

from sensor_msgs.msg import NavSatFix, NavSatStatus

from aoi_planner.core.errors import InputError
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


def position_of(fix: NavSatFix, max_error_m: float) -> Position:
    """Return the position in a fix, or raise `InputError` with the reason why it is of no use.

    A covariance that is unknown, not a number or negative says nothing against a fix. With 0 as
    `max_error_m`, no covariance does.
    """
    # Any other status counts: left unset, it is FIX on Humble but UNKNOWN since Jazzy.
    if fix.status.status == NavSatStatus.STATUS_NO_FIX:
        raise InputError("the receiver has no fix")
    position = Position(fix.latitude, fix.longitude)
    if max_error_m and fix.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN:
        east_and_north = fix.position_covariance[0], fix.position_covariance[4]
        error_m = max((math.sqrt(value) for value in east_and_north if value > 0), default=0.0)
        if error_m > max_error_m:
            raise InputError(
                f"its covariance gives an error of {error_m:.0f} m, "
                f"more than max_fix_error_m:={max_error_m:g}"
            )
    return position
