"""Defines how a plan keeps the vehicles of a fleet apart: by layers, and by sectors.

With layers alone, each vehicle flies at a height of its own everywhere. Over steep ground that
leaves too little room between the least height and the ceiling. So each vehicle may get a sector of
the compass instead, in which it flies at any height. The layers then hold only around the server,
where all paths meet.
"""

import math
from dataclasses import dataclass

Sector = tuple[float, float]
"""The bearings from the server between which a vehicle flies, in degrees clockwise from north."""


@dataclass(frozen=True)
class Separation:
    """Holds the choices that must not change while any vehicle may be in the air."""

    layers: int | None = None
    """How many of the first vehicles have a layer, and so may fly. None means all of them."""
    sectors_deg: tuple[Sector, ...] = ()
    """The sector of each of those vehicles. It is empty if the layers hold everywhere."""


@dataclass(frozen=True)
class Layer:
    """Describes one vehicle's layer over terrain. The default is that of a lone vehicle."""

    raised_m: float = 0.0
    """How far the bottom of the layer is above that of the lowest one."""
    thickness_m: float = math.inf
    radius_m: float = math.inf
    """How far from the server the layer holds. Beyond that, the vehicle has its sector."""
