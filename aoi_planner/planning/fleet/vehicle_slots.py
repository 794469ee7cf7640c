"""Gives each vehicle of a fleet its slot: a layer of its own, and a pad beside the server.

The first vehicle has the server's position and the lowest layer. Each next one flies one layer
higher, and takes the next free point of a hexagonal grid around the server. A slot follows from the
vehicle's place in the list and not from the devices, so it stays the same across replans.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.model.settings import FlightSettings
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Fence
from aoi_planner.planning.airspace.selection import select_zones
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.layers import pitch_m

_POINTS_TRIED = 400  # The most points of the grid that are tried as pads.
_WAY = 0.45  # The share of the spacing that a keep-out circle and a path past it need.
_APART = 0.99  # The share of the spacing that lies between a new pad and each kept one.


class VehicleSlot(NamedTuple):
    """Holds a vehicle's name, its pad, its settings with its layer, and its limit on items."""

    vehicle: str
    pad: Position
    flight: FlightSettings
    most_items: int
    thickness_m: float | None = None
    """This and `home_m` are those of its route, over terrain."""
    home_m: float = 0.0


def vehicle_slots(
    names: Sequence[str], site: Site, settings: PlanSettings, kept_pads: Sequence[Position] = ()
) -> list[VehicleSlot]:
    """Return the slots of these vehicles, in order.

    A point is skipped if a zone lies between it and the server, or if it leaves no path between
    itself and a zone. If too few points remain, the last vehicles get no slot. `kept_pads` are
    the pads that the first vehicles have already.
    """
    server = site.server
    fence = Fence(select_zones(site, settings, len(names)).at_the_ground, server)
    pads = list(kept_pads) or [server]
    room_m = settings.margin_m + settings.acceptance_radius_m + _WAY * settings.pad_spacing_m
    for offset in islice(_rings(), _POINTS_TRIED):
        if len(pads) >= len(names):
            break
        pad = server.moved(
            offset.real * settings.pad_spacing_m, offset.imag * settings.pad_spacing_m
        )
        is_taken = any(pad.distance_m(kept) < _APART * settings.pad_spacing_m for kept in kept_pads)
        if not (is_taken or fence.broken_by(server, pad) or fence.too_near(pad, room_m)):
            pads.append(pad)
    step_m = pitch_m(settings.layer_m) if site.terrain else settings.layer_m
    slots = [
        VehicleSlot(
            name,
            pad,
            replace(settings.flight, altitude_m=settings.altitude_m + k * step_m),
            settings.max_items,
        )
        for k, (name, pad) in enumerate(zip(names, pads, strict=False))
    ]
    if site.terrain is None or len(slots) < 2:
        return slots
    grounds_m = site.terrain.at([server, *(slot.pad for slot in slots)])
    homes_m = np.nan_to_num(np.round(grounds_m[1:] - grounds_m[0])).tolist()
    thicknesses_m = [*[settings.layer_m] * (len(slots) - 1), None]
    return [
        slot._replace(thickness_m=thickness_m, home_m=home_m)
        for slot, thickness_m, home_m in zip(slots, thicknesses_m, homes_m, strict=True)
    ]


def _rings() -> Iterator[complex]:
    """Yield the points of a hexagonal grid of spacing 1, ring by ring, without its centre."""
    corners = [cmath.rect(1, k * math.tau / 6) for k in range(7)]
    for ring in count(1):
        for side in (0, 3, 1, 4, 2, 5):
            for step in range(ring):
                yield ring * corners[side] + step * (corners[side + 1] - corners[side])
