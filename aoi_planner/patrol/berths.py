"""Each drone's own height and its own point at the server."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.settings import FlightSettings, PlanSettings
from aoi_planner.patrol.zones import Fence, Zone

_POINTS_TRIED = 400
_KEEP_OUT = 1 / 3  # Of the spacing, which leaves a way between any two.


class Berth(NamedTuple):
    vehicle: str
    pad: Position
    flight: FlightSettings
    most_items: int


def berths(
    names: Sequence[str], server: Position, fence: Fence, settings: PlanSettings, all_needed: bool
) -> list[Berth]:
    """They depend only on a drone's place in the list. The first has the server and the lowest
    layer. The others stand around it, clear of the zones."""
    pads = [server]
    for offset in islice(_rings(), _POINTS_TRIED):
        if len(pads) == len(names):
            break
        pad = server.moved(
            offset.real * settings.pad_spacing_m, offset.imag * settings.pad_spacing_m
        )
        if not (fence.broken_by(server, pad) or fence.too_near(pad, settings.margin_m)):
            pads.append(pad)
    if len(pads) < len(names) and all_needed:
        raise InputError(f"the zones leave room for only {len(pads)} drones around the server")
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


def _rings() -> Iterator[complex]:
    """The points of a honeycomb, outwards from its centre."""
    corners = [cmath.rect(1, k * math.tau / 6) for k in range(7)]
    for ring in count(1):
        for side in (0, 3, 1, 4, 2, 5):
            for step in range(ring):
                yield ring * corners[side] + step * (corners[side + 1] - corners[side])
