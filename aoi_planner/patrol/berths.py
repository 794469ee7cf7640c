"""Each drone's own height and its own point at the server."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.settings import FlightSettings, PlanSettings
from aoi_planner.patrol.site import Site
from aoi_planner.patrol.zones import Fence, Zone

_POINTS_TRIED = 400
_KEEP_OUT = 1 / 3  # Of the spacing, which leaves a way between any two.
_WAY = 0.45  # Likewise: the keep-out and a way past it.
_USUAL_CEILING_M = 120.0


class Berth(NamedTuple):
    vehicle: str
    pad: Position
    flight: FlightSettings
    most_items: int


def berths(names: Sequence[str], site: Site, settings: PlanSettings) -> list[Berth]:
    """They depend only on a drone's place in the list. The first has the server and the lowest
    layer. The others stand around it, as many as leave a way between themselves and the zones."""
    server, fence, pads = site.server, Fence(site.zones, site.server), [site.server]
    room_m = settings.margin_m + settings.acceptance_radius_m + _WAY * settings.pad_spacing_m
    for offset in islice(_rings(), _POINTS_TRIED):
        if len(pads) == len(names):
            break
        pad = server.moved(
            offset.real * settings.pad_spacing_m, offset.imag * settings.pad_spacing_m
        )
        if not (fence.broken_by(server, pad) or fence.too_near(pad, room_m)):
            pads.append(pad)
    heights_m = [settings.altitude_m + k * settings.layer_m for k in range(len(names))]
    return [
        Berth(name, pad, replace(settings.flight, altitude_m=height_m), settings.max_items)
        for name, pad, height_m in zip(names, pads, heights_m, strict=False)
    ]


def keep_out(berth: Berth, others: Sequence[Berth], settings: PlanSettings) -> tuple[Zone, ...]:
    """The columns in which other drones climb and descend through this one's layer."""
    return tuple(
        Zone(other.vehicle, (other.pad,), _KEEP_OUT * settings.pad_spacing_m)
        for other in others
        if other.flight.altitude_m > berth.flight.altitude_m
    )


def hazards(plan: Plan) -> Iterator[str]:
    """Where the planned separation has a gap, or has taken a drone high."""
    for route in plan.routes:
        fence = Fence([replace(z, radius_m=0.95 * z.radius_m) for z in route.keep_out], plan.server)
        legs = zip(route.stops, route.flown, strict=True)
        crossed = {zone.name for a, b in legs if (zone := fence.broken_by(a.position, b.position))}
        for name in sorted(crossed - set(plan.spare)):
            yield f"{route.vehicle} flies over the pad of {name}: change --pad-spacing"
    top = plan.routes[-1]
    if plan.flight.altitude_m <= _USUAL_CEILING_M < (height_m := plan.flight_of(top).altitude_m):
        yield f"the layer of {top.vehicle} is at {height_m:g} m, above the usual legal ceiling"


def _rings() -> Iterator[complex]:
    """The points of a honeycomb, outwards from its centre."""
    corners = [cmath.rect(1, k * math.tau / 6) for k in range(7)]
    for ring in count(1):
        for side in (0, 3, 1, 4, 2, 5):
            for step in range(ring):
                yield ring * corners[side] + step * (corners[side + 1] - corners[side])
