"""Holds the rules that keep the vehicles of a fleet apart.

Each vehicle flies in a layer of its own, and climbs to it straight over a pad of its own. A higher
vehicle therefore passes through the lower layers only over its pad, and the lower vehicles keep out
of a circle around that pad. If the vehicles have sectors, their layers hold only near the server,
and reach far enough into the sectors that no place has neither. This is planned separation, and not
collision avoidance.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.core.polylines import nearest_on_legs
from aoi_planner.model.ground import Ground
from aoi_planner.model.outlines import parts_of
from aoi_planner.model.plan import Plan
from aoi_planner.model.separation import Sector
from aoi_planner.model.zones import Zone
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.planning.terrain.band import STEP_M

_KEEP_OUT = 1 / 3  # The radius as a share of the pad spacing, which leaves a path between pads.
_USUAL_CEILING_M = 120.0  # The usual legal limit on the height of a flight.
_ON_THE_PAD_M = 4.0  # A home within this distance of its pad counts as on it.
# The settings that the layers and the pads depend on.
_SEPARATING = {"altitude_m", "layer_m", "pad_spacing_m", "margin_m", "acceptance_radius_m"}


def pad_circles(
    slot: VehicleSlot, others: Sequence[VehicleSlot], settings: PlanSettings
) -> tuple[Zone, ...]:
    """Return the circles in which higher vehicles climb and descend through this one's layer."""
    return tuple(
        Zone(other.vehicle, (other.pad,), _KEEP_OUT * settings.pad_spacing_m)
        for other in others
        if other.flight.altitude_m > slot.flight.altitude_m
    )


def inner_radius_m(slots: Sequence[VehicleSlot], settings: PlanSettings) -> float:
    """Return how far from the server the sectors begin, which leaves room to go round the pads."""
    return max(slots[0].pad.distance_m(slot.pad) for slot in slots) + 2 * settings.pad_spacing_m


def layer_radius_m(slots: Sequence[VehicleSlot], settings: PlanSettings) -> float:
    """Return how far from the server the layers hold, if the vehicles have sectors."""
    return inner_radius_m(slots, settings) + 2 * sector_clearance_m(settings) + STEP_M


def sector_clearance_m(settings: PlanSettings) -> float:
    """Return how far a path stays from its sector's border, allowing for an early turn."""
    return settings.layer_m / 2 + settings.acceptance_radius_m


def sector_outline(
    slot: VehicleSlot, sector_deg: Sector, inner_m: float, ground: Ground, settings: PlanSettings
) -> Zone:
    """Return the boundary around the pads and a vehicle's sector, as far as the ground is known."""
    from shapely.geometry import Point, Polygon

    corner = np.array(ground.corner_m)
    farthest = np.maximum(
        abs(corner), abs(corner + ground.cell_m * np.array(ground.high_m.shape[::-1]))
    )
    first_deg, last_deg = sector_deg
    turns = np.radians(first_deg + np.linspace(0, (last_deg - first_deg) % 360, 7))
    arc = 1.2 * np.hypot(*farthest) * np.column_stack([np.sin(turns), np.cos(turns)])
    wedge = Polygon([(0, 0), *arc]).buffer(-sector_clearance_m(settings), join_style=2)
    area = min(parts_of(wedge.union(Point(0, 0).buffer(inner_m, 3))), key=Point(0, 0).distance)
    corners = tuple(ground.origin.moved(*point) for point in area.exterior.coords[:-1])
    return Zone(f"the sector of {slot.vehicle}", corners, inclusion=True)


def crossed_pads(plan: Plan) -> list[tuple[str, str]]:
    """Return each vehicle whose route crosses the pad of one that is not spare, with that one."""
    found = []
    for route in plan.routes:
        path = plan.server.offsets_m([stop.position for stop in (*route.stops, route.stops[0])])
        pads = [zone for zone in route.keep_out if zone.radius_m and zone.name not in plan.spare]
        for pad in pads:
            gaps_m, _ = nearest_on_legs(plan.server.offsets_m(pad.points), path)
            if gaps_m.min() < 0.95 * pad.radius_m:
                found.append((route.vehicle, pad.name))
    return found


def separation_warnings(plan: Plan) -> Iterator[str]:
    """Yield a warning for each pad that a route crosses, and for a top layer that is too high."""
    for vehicle, owner in crossed_pads(plan):
        yield f"{vehicle} flies over the pad of {owner}: change {option('pad_spacing_m')}"
    top = plan.routes[-1]
    if plan.flight.altitude_m <= _USUAL_CEILING_M < (height_m := plan.flight_of(top).altitude_m):
        yield f"the layer of {top.vehicle} is at {height_m:g} m, above the usual legal ceiling"


def objection_to_changing(settings: Collection[str], aloft: Sequence[str]) -> str | None:
    """Return why these settings must not change while those vehicles may be in the air.

    The vehicles would move to their new layers and pads at different times, or not at all.
    """
    if (names := sorted(_SEPARATING & set(settings))) and aloft:
        return f"{names[0]} keeps the drones apart: land {', '.join(aloft)} before changing it"
    return None


def is_in_a_fleet(plan: Plan) -> bool:
    """Return whether one vehicle's plan shows that it shares the server with other vehicles."""
    route = plan.route
    return bool(route.keep_out) or route.pad != plan.server


def pad_warnings(plan: Plan, home: Position | None) -> list[str]:
    """Warn if a vehicle's home is off its pad, which is the only place that the others avoid."""
    pad = plan.route.pad
    if home and not plan.spare and is_in_a_fleet(plan) and home.distance_m(pad) > _ON_THE_PAD_M:
        return [f"its home is not its own point at the server, {pad}: others may fly over it"]
    return []
