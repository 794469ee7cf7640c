"""Works out how near a route has to come to each device.

A range is measured along the ground. The vehicle may be off its path by the acceptance radius, so
the path must come that much nearer: within the *reach*. To stay there for the hold even at full
speed, it must come nearer still by half of what it flies meanwhile. That gives the device's disc.
If nothing is left of the disc, the vehicle flies over the device, and waits there for the rest.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.device import MAX_RANGE_M, SERVER_ID, Device
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.site import Site
from aoi_planner.planning.airspace.visibility_graph import Airspace
from aoi_planner.planning.ranges.sight import range_in_sight_m
from aoi_planner.planning.settings import PlanSettings

ROUNDING_M = 1e-3
"""A disc is this much smaller still, so that rounding leaves no point of it out of reach."""
_TRIED = 16  # So many points around a device are tried, if it cannot be served overhead.


def default_range_m(name: str, settings: PlanSettings) -> float:
    """Return the range of this device or of the server, if it has none of its own."""
    return settings.server_range_m if name == SERVER_ID else settings.range_m


def with_its_range(device: Device, site: Site, settings: PlanSettings) -> Device:
    """Return the device with its hold, and with the range that can be used, which may be 0."""
    range_m = default_range_m(device.id, settings) if device.range_m is None else device.range_m
    if not 0 <= range_m <= MAX_RANGE_M:
        raise InputError(f"the range of {device.id!r} must be from 0 to {MAX_RANGE_M} metres")
    if site.terrain and range_m:
        range_m = range_in_sight_m(site.terrain, device.position, range_m, settings.altitude_m)
    hold_s = settings.hold_s if device.hold_s is None else device.hold_s
    usable_m = float(range_m) if range_m > settings.acceptance_radius_m + ROUNDING_M else 0.0
    return Device(device.id, device.position, float(hold_s), range_m=usable_m)


def heard_at_a_pad(server: Device, pad: Position, flight: FlightSettings) -> Device:
    """Return the server as if it stood at this pad, with the range that is left all round it."""
    range_m = (server.range_m or 0.0) - server.position.distance_m(pad)
    return replace(
        server, position=pad, range_m=range_m if range_m > flight.acceptance_radius_m else 0.0
    )


def reach_m(device: Device, flight: FlightSettings) -> float:
    """Return how near the path must come for the vehicle to be surely in range."""
    return max(0.0, (device.range_m or 0.0) - flight.acceptance_radius_m)


def disc_radius_m(devices: Sequence[Device], flight: FlightSettings) -> float:
    """Return how near the path must come to these devices at one spot, so that it need not wait."""
    radii_m = (
        reach_m(device, flight) - flight.speed_mps * (device.hold_s or 0.0) / 2
        for device in devices
    )
    return max(0.0, min(radii_m) - ROUNDING_M)


def points_in_range(
    devices: Sequence[Device], server: Position, space: Airspace, flight: FlightSettings
) -> Iterator[Position]:
    """Yield positions within reach of these devices that can be flown to from the server.

    The clear one that is nearest to the devices comes first, and then those nearest to the server.
    """
    centre = devices[0].position
    radius_m = min(reach_m(device, flight) for device in devices) - ROUNDING_M
    if radius_m <= 0:
        return
    way = cmath.phase(complex(*centre.east_north_m(server)))
    turns = sorted((k * math.tau / _TRIED for k in range(-_TRIED // 2, _TRIED // 2)), key=abs)
    offsets = [0j, cmath.rect(disc_radius_m(devices, flight), way)]
    for offset in (*offsets, *(cmath.rect(0.999 * radius_m, way + turn) for turn in turns)):
        point = space.nearest_open(centre.moved(offset.real, offset.imag) if offset else centre)
        if centre.distance_m(point) <= radius_m and space.vias(server, point) is not None:
            yield point
