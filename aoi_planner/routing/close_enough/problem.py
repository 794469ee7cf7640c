"""Defines the close-enough routing problem and its solutions.

Everything is in metres in a plane. A time counts as the distance that would be flown meanwhile. As
elsewhere, node 0 is the server, and a vehicle's MAI is its cycle plus its longest carry.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from aoi_planner.core.arrays import Floats

Point = tuple[float, float]


class Disc(NamedTuple):
    """Holds the points from which a stop may be served. With a radius of 0, that is one point."""

    centre: Point
    radius_m: float


class ServicePoint(NamedTuple):
    """Says where a route serves a node."""

    node: int
    point: Point
    is_waypoint: bool = True
    """If it is false, the point lies on the straight leg between two waypoints."""


SortiePoints = list[ServicePoint]
"""One sortie in order. It begins with a visit to the server, and any further one is a drop-off."""
CloseEnoughSolution = list[list[SortiePoints]]
"""The sorties of each vehicle."""


class VehicleDiscs(NamedTuple):
    """Holds where one vehicle may visit the server, and its limits."""

    start: Disc
    """Where each of its sorties begins and ends."""
    drop_off: Disc
    sortie_m: float
    landing_m: float
    max_loops: int


@dataclass(frozen=True)
class CloseEnoughProblem:
    """Holds a disc for each node, and what flying between them costs."""

    centres: Floats
    radii_m: Floats
    holds_m: Floats
    """What a waypoint for each node costs, beside the legs."""
    turn_m: float
    """What a long leg costs beside its length, for speeding up and braking."""
    detours_m: Floats
    """A matrix of how much zones and hills add to a leg between two nodes. It may be empty."""
    vehicles: Sequence[VehicleDiscs]
