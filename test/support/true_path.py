"""The true ground of the random sequences, and the path that their vehicle will really fly.

It shares no geometry with the product. A point is a place, east + north * 1j, and a height.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from shapely.geometry import LineString, Point, Polygon

from aoi_planner.mavlink.dialect import mav
from support.sites import SERVER

_SHAPES = ((110j, 70.0, 50.0), (160 - 30j, -35.0, 65.0))  # A hill, and a hollow.


def _unlevelled_m(places):
    return sum(
        high_m * np.exp(-((abs(places - at) / wide_m) ** 2)) for at, high_m, wide_m in _SHAPES
    )


_AT_THE_SERVER_M = _unlevelled_m(0j)


def hilly_m(places):
    """The ground above that at the server."""
    return _unlevelled_m(places) - _AT_THE_SERVER_M


def points_ahead(vehicle):
    """The vehicle if it is armed, and each waypoint from its target on, with up to two laps."""
    navigator, airframe = vehicle.navigator, vehicle.airframe
    points = [(airframe.place, airframe.height_m)] if vehicle.commander.armed else []
    # Arming moves home to where the vehicle stands, or else the start is refused.
    shift_m = 0.0 if vehicle.commander.armed else airframe.ground_m - vehicle.home.height_m
    seq, taken = navigator.seq, set()
    while (item := navigator.items[seq]).command != mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
        if item.has_position:
            points.append((navigator.places[seq], navigator.height_m(seq) + shift_m))
        is_due = item.command == mav.MAV_CMD_DO_JUMP and navigator._jumps[seq] < item.params[1]
        if is_due and seq not in taken:
            taken.add(seq)
            seq = int(item.params[0])
        else:
            seq += 1
    return points


def sampled(points, step_m=4.0):
    """The places and the heights at close points along the legs."""
    legs = pairwise([points[0], *points])
    rows = np.vstack([np.linspace(a, b, 2 + int(abs(a[0] - b[0]) / step_m)) for a, b in legs])
    return rows[:, 0], rows[:, 1].real


def clearances_m(points, has_hills):
    places, heights_m = sampled(points)
    return heights_m - hilly_m(places) if has_hills else heights_m


def return_clearances_m(points, home, return_m):
    """How near the straight return from each of some close points comes to the hills."""
    places, heights_m = sampled(points, 10.0)
    lines = places[:, None] + np.linspace(0, 1, 60) * (home - places[:, None])
    return np.maximum(heights_m, return_m) - hilly_m(lines).max(axis=1)


@cache
def _area(zone):
    corners = [SERVER.east_north_m(point) for point in zone.points]
    return Point(corners[0]).buffer(zone.radius_m) if zone.radius_m else Polygon(corners)


def is_in_zone(place, zone):
    return _area(zone).contains(Point(place.real, place.imag))


def zone_entered(points, zones, depth_m=0.5):
    """The name of a no-fly zone that the path gets this far into from outside, or None."""
    rows = [(place.real, place.imag) for place, _ in points]
    for zone in zones:
        area = _area(zone)
        outside = next(
            (k for k, row in enumerate(rows) if not area.contains(Point(row))), len(rows)
        )
        if rows[outside + 1 :] and area.buffer(-depth_m).intersects(LineString(rows[outside:])):
            return zone.name
    return None


def least_flight_s(vehicle):
    """A time that the whole mission takes at least, from the takeoff to the landing."""
    navigator = vehicle.navigator
    seq, here, time_s, jumps = 0, vehicle.airframe.place, 2 * navigator.items[0].z / 1.5, {}
    while (item := navigator.items[seq]).command != mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
        if item.command == mav.MAV_CMD_DO_JUMP and jumps.get(seq, 0) < item.params[1]:
            jumps[seq], seq = jumps.get(seq, 0) + 1, int(item.params[0])
            continue
        if item.command == mav.MAV_CMD_NAV_WAYPOINT:
            leg_m, here = abs(navigator.places[seq] - here), navigator.places[seq]
            time_s += leg_m / 10 + min(3.0, math.sqrt(leg_m) / 3) + item.params[0]
        seq += 1
    return time_s
