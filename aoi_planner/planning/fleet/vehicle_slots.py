"""Gives each vehicle of a fleet its slot: a layer of its own, and a pad beside the server.

The first vehicle has the server's position and the lowest layer. Each next one flies one layer
higher, and takes the next free point of a hexagonal grid around the server. A slot follows from the
vehicle's place in the list and not from the devices, so it stays the same across replans.

Over terrain, the layers follow one surface that is nowhere steeper than 45 degrees. Each is as
thick as `layer_m`, which leaves room for straight legs. Between two layers is a gap so high that
they are `layer_m` apart even at right angles to such a slope.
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
from aoi_planner.model.zones import Fence, Zone
from aoi_planner.planning.airspace.selection import select_zones
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.band import LEAST_BAND_M
from aoi_planner.planning.terrain.grid import survey

_HIGHEST_M = 1000.0  # This is the limit of the setting `altitude_m`.
_POINTS_TRIED = 400  # The most points of the grid that are tried as pads.
_WAY = 0.45  # The share of the spacing that a keep-out circle and a path past it need.
_APART = 0.99  # The share of the spacing that lies between a new pad and each kept one.


class VehicleSlot(NamedTuple):
    """Holds a vehicle's name, its pad, its settings with its layer, and its limit on items."""

    vehicle: str
    pad: Position
    flight: FlightSettings
    most_items: int
    home_m: float = 0.0
    """How far the ground at the pad is above that at the server."""


def vehicle_slots(
    names: Sequence[str], site: Site, settings: PlanSettings, kept_pads: Sequence[Position] = ()
) -> list[VehicleSlot]:
    """Return the slots of these vehicles, in order.

    A point is skipped if a zone lies between it and the server, or if it leaves no path between
    itself and a zone. If too few points remain, or too few layers fit under the ceiling, the last
    vehicles get no slot. `kept_pads` are the pads that the first vehicles have already.
    """
    server, pads = site.server, list(kept_pads) or [site.server]
    names = names[: layers_that_fit(site, settings)]
    zones: Sequence[Zone] = ()
    if site.zones and len(pads) < len(names):
        terrain = survey(site, settings) if site.terrain else None
        zones = select_zones(site, settings, len(names), terrain).at_the_ground
    fence = Fence(zones, server)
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
    pads, homes_m = pads[: len(names)], [0.0] * len(names)
    if site.terrain and pads[1:]:
        grounds_m = site.terrain.current().at([server, *pads])
        homes_m = np.nan_to_num(np.round(grounds_m[1:] - grounds_m[0])).tolist()
    altitudes_m = (settings.altitude_m + k * _step_m(site, settings) for k in count())
    return [
        VehicleSlot(
            name, pad, replace(settings.flight, altitude_m=altitude_m), settings.max_items, home_m
        )
        for name, pad, altitude_m, home_m in zip(names, pads, altitudes_m, homes_m, strict=False)
    ]


def layers_that_fit(site: Site, settings: PlanSettings) -> int:
    """Return how many layers there is room for. The ceiling counts only over terrain."""
    room_m = min(_HIGHEST_M, settings.ceiling_m - LEAST_BAND_M if site.terrain else math.inf)
    return 1 + max(0, int((room_m - settings.altitude_m) // _step_m(site, settings)))


def _step_m(site: Site, settings: PlanSettings) -> float:
    """Return how far the bottom of each layer is above that of the one before."""
    return math.ceil(settings.layer_m * (1 + math.sqrt(2))) if site.terrain else settings.layer_m


def _rings() -> Iterator[complex]:
    """Yield the points of a hexagonal grid of spacing 1, ring by ring, without its centre."""
    corners = [cmath.rect(1, k * math.tau / 6) for k in range(7)]
    for ring in count(1):
        for side in (0, 3, 1, 4, 2, 5):
            for step in range(ring):
                yield ring * corners[side] + step * (corners[side + 1] - corners[side])
