"""Holds the rules that keep the vehicles of a fleet apart.

Each vehicle flies in a layer of its own, and climbs to it straight over a pad of its own. A higher
vehicle therefore passes through the lower layers only over its pad, and the lower vehicles keep out
of a circle around that pad. This is planned separation, and not collision avoidance.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence, Zone
from aoi_planner.planning.fleet.vehicle_slots import VehicleSlot
from aoi_planner.planning.settings import PlanSettings

_KEEP_OUT = 1 / 3  # The radius as a share of the pad spacing, which leaves a path between pads.
_USUAL_CEILING_M = 120.0  # The usual legal limit on the height of a flight.
_ON_THE_PAD_M = 4.0  # A home within this distance of its pad counts as on it.
# The settings that the layers and the pads depend on.
_SEPARATING = {"altitude_m", "layer_m", "pad_spacing_m", "margin_m", "acceptance_radius_m"}


def keep_out(
    slot: VehicleSlot, others: Sequence[VehicleSlot], settings: PlanSettings
) -> tuple[Zone, ...]:
    """Return the circles in which higher vehicles climb and descend through this one's layer."""
    return tuple(
        Zone(other.vehicle, (other.pad,), _KEEP_OUT * settings.pad_spacing_m)
        for other in others
        if other.flight.altitude_m > slot.flight.altitude_m
    )


def separation_warnings(plan: Plan) -> Iterator[str]:
    """Yield a warning for each pad that a route crosses, and for a top layer that is too high."""
    for route in plan.routes:
        fence = Fence([replace(z, radius_m=0.95 * z.radius_m) for z in route.keep_out], plan.server)
        legs = zip(route.stops, route.flown, strict=True)
        crossed = {zone.name for a, b in legs if (zone := fence.broken_by(a.position, b.position))}
        for name in sorted(crossed - set(plan.spare)):
            yield f"{route.vehicle} flies over the pad of {name}: change {option('pad_spacing_m')}"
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
    route = plan.routes[0]
    return bool(route.keep_out) or route.pad != plan.server


def pad_warnings(plan: Plan, home: Position | None) -> list[str]:
    """Warn if a vehicle's home is off its pad, which is the only place that the others avoid."""
    pad = plan.routes[0].pad
    if home and not plan.spare and is_in_a_fleet(plan) and home.distance_m(pad) > _ON_THE_PAD_M:
        return [f"its home is not its own point at the server, {pad}: others may fly over it"]
    return []
