"""Chooses, among all zones of a site's files, those that a flight has to obey.

A zone drops out if it is beyond the reach of any route, if the operator has chosen to ignore it, or
if the flight is certainly beneath it or over it. Without terrain, heights are compared as if the
ground were level. A floor or a ceiling that cannot be compared counts for nothing.

The chosen zones travel to the bridges in each plan. If they have many corners, those that are well
away from all devices are simplified, which only makes them larger.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.model.ground import Terrain
from aoi_planner.model.heights import Reference
from aoi_planner.model.outlines import DEGREE_M, LonLatFrame
from aoi_planner.model.site import Site
from aoi_planner.model.zones import MAX_ZONES, Fence, PassedZone, Zone, least_distances_m
from aoi_planner.planning.airspace.simpler_zones import clipped, simpler
from aoi_planner.planning.settings import PlanSettings

BEYOND_M = 2000.0
"""Zones count out to this far beyond the farthest place that is flown to."""
MAX_POINTS = 200_000
_WIDEST_M = 500_000.0  # A larger operating radius counts only as far as devices use it.
_MANY_POINTS = 2000  # With more corners than this, distant zones are simplified.
_LONG_OUTLINE = 200  # A zone with more corners than this loses the parts that are out of reach.
_COARSENESS = 0.02  # The tolerance for a zone, as a share of how far it lies beyond the devices.


@dataclass(frozen=True)
class Selection:
    """Holds the zones within reach, by what a flight does about them."""

    obeyed: tuple[Zone, ...] = ()
    passed: tuple[PassedZone, ...] = ()
    ignored: tuple[Zone, ...] = ()
    originals: tuple[Zone, ...] = ()
    """The zones of `obeyed` and then of `passed`, still with their heights and caveats."""
    too_far: int = 0
    """How many zones are out of reach."""

    @property
    def at_the_ground(self) -> tuple[Zone, ...]:
        """The zones that a takeoff or a landing must keep out of."""
        return (*self.obeyed, *(passed.zone for passed in self.passed if not passed.allows(0.0)))


@dataclass(frozen=True)
class _Flight:
    """Holds all that the choice depends on, besides the zones."""

    server: Position
    elevation_m: float | None
    lowest_m: float
    highest_m: float
    margin_m: float
    vertical_margin_m: float
    extent_m: float
    """All devices are well within this distance of the server."""
    zone_radius_m: float
    relief_m: tuple[float, float]
    """How far the lowest and the highest ground are above the server's."""


def usual_zone_radius_m(site: Site, settings: PlanSettings) -> float:
    """Return how far from the server zones count, unless a detour leads farther out."""
    return max(min(settings.operating_radius_m, _WIDEST_M), _farthest_m(site, settings)) + BEYOND_M


def select_zones(
    site: Site,
    settings: PlanSettings,
    vehicles: int,
    terrain: Terrain | None,
    zone_radius_m: float | None = None,
) -> Selection:
    """Return the zones for this many vehicles. Raise `InputError` if too many are within reach."""
    if not site.zones:
        return Selection()
    # The extent is a power of two, so that the zones seldom change when a device moves.
    extent_m = 2.0 ** math.ceil(math.log2(_farthest_m(site, settings) + BEYOND_M))
    flight = _Flight(
        site.server,
        site.server_elevation_m,
        settings.altitude_m,
        settings.ceiling_m if terrain else settings.altitude_m + (vehicles - 1) * settings.layer_m,
        settings.margin_m,
        settings.vertical_margin_m,
        extent_m,
        zone_radius_m or usual_zone_radius_m(site, settings),
        _relief_m(site, terrain),
    )
    return _selected(tuple(site.zones), flight)


def _relief_m(site: Site, terrain: Terrain | None) -> tuple[float, float]:
    """Return how far the lowest and the highest ground may be above the server's elevation.

    If the raster has the server at another elevation, either of the two may be the true one.
    """
    if terrain is None:
        return 0.0, 0.0
    (lowest_m, highest_m), given_m = terrain.ground.relief_m, site.server_elevation_m
    doubt_m = 0.0 if given_m is None else terrain.ground.elevation_m - given_m
    return lowest_m + min(0.0, doubt_m), highest_m + max(0.0, doubt_m)


def _farthest_m(site: Site, settings: PlanSettings) -> float:
    distances_m = site.server.distances_m(list(site.devices.values()))
    return float(distances_m[distances_m <= settings.operating_radius_m].max(initial=0.0))


@lru_cache(maxsize=4)
def _selected(zones: tuple[Zone, ...], flight: _Flight) -> Selection:
    distances_m = least_distances_m(zones, flight.server)
    near = [
        zone
        for zone, distance_m in zip(zones, distances_m, strict=True)
        if zone.inclusion or distance_m <= flight.zone_radius_m
    ]
    obeyed: list[tuple[Zone, Zone]] = []
    passed: list[tuple[Zone, PassedZone]] = []
    ignored = []
    for zone in _trimmed(near, flight):
        plain = Zone(zone.name, tuple(zone.points), zone.radius_m, zone.inclusion)
        if zone.is_ignored:
            ignored.append(zone)
        elif passing := _passing(zone, plain, flight):
            passed.append((zone, passing))
        else:
            obeyed.append((zone, replace(plain, remark="; ".join(_remarks(zone, flight)))))
    return Selection(
        tuple(plain for _, plain in obeyed),
        tuple(passing for _, passing in passed),
        tuple(ignored),
        tuple(zone for zone, _ in (*obeyed, *passed)),
        len(zones) - len(near),
    )


def _trimmed(zones: Sequence[Zone], flight: _Flight) -> list[Zone]:
    """Return the zones without needless corners. Raise `InputError` if too many remain."""
    from shapely.geometry import box

    if len(zones) > MAX_ZONES:
        raise InputError(
            f"{len(zones):,} zones are within {flight.zone_radius_m / 1000:.0f} km, over the limit "
            f"of {MAX_ZONES:,}: lower {option('operating_radius_m')}, or join them"
        )
    frame, half_m = LonLatFrame(flight.server), 2 * flight.zone_radius_m
    parts: list[Zone] = []
    for zone in zones:
        is_vast = (zone.bounds[2:] - zone.bounds[:2]).max() * DEGREE_M > _WIDEST_M
        if is_vast or len(zone.points) > _LONG_OUTLINE:
            with blaming(f"zone {zone.name!r}"):
                parts += clipped(zone, frame, box(-half_m, -half_m, half_m, half_m))
        else:
            parts.append(zone)
    if sum(len(zone.points) for zone in parts) > _MANY_POINTS:
        parts = [simpler(zone, frame, _tolerance_m(zone, frame, flight)) for zone in parts]
    if (count := sum(len(zone.points) for zone in parts)) > MAX_POINTS:
        raise InputError(
            f"the zones within {flight.zone_radius_m / 1000:.0f} km have {count:,} corners, "
            f"over the limit of {MAX_POINTS:,}: lower {option('operating_radius_m')}, "
            "or simplify them"
        )
    return parts


def _tolerance_m(zone: Zone, frame: LonLatFrame, flight: _Flight) -> float:
    from shapely.geometry import Point

    if zone.radius_m or zone.inclusion:
        return 0.0
    return _COARSENESS * max(0.0, float(zone.area(frame).distance(Point(0, 0))) - flight.extent_m)


def _passing(zone: Zone, plain: Zone, flight: _Flight) -> PassedZone | None:
    """Return the heights at which the zone may be crossed, if all vehicles fly within them."""
    if floor_m := zone.floor and zone.floor.range_m(flight.elevation_m, flight.relief_m):
        beneath = PassedZone(plain, highest_m=floor_m[0] - flight.vertical_margin_m)
        if beneath.allows(flight.highest_m):
            return beneath
    if ceiling_m := zone.ceiling and zone.ceiling.range_m(flight.elevation_m, flight.relief_m):
        # A ceiling below the server's ground is that of a zone in a valley, or a mistake.
        over = PassedZone(plain, lowest_m=ceiling_m[1] + flight.vertical_margin_m)
        if ceiling_m[1] > 0 and over.allows(flight.lowest_m):
            # The takeoff would climb through a zone at the server.
            if not Fence([plain], flight.server).too_near(flight.server, flight.margin_m):
                return over
    return None


def _remarks(zone: Zone, flight: _Flight) -> list[str]:
    """Return why a zone is obeyed that an operator might expect not to be."""
    remarks = []
    if zone.floor and zone.floor.reference is Reference.UNKNOWN:
        remarks.append(f"its floor is {zone.floor}")
    elif zone.floor and zone.floor.range_m(flight.elevation_m) is None:
        elevation = option("server_elevation_m")
        remarks.append(f"its floor is {zone.floor}, which cannot be compared without {elevation}")
    elif zone.floor:
        remarks.append(
            f"its floor of {zone.floor} is not surely {flight.vertical_margin_m:g} m above "
            f"a flight at {flight.highest_m:g} m: fly lower"
        )
    remarks += [
        f"it is obeyed unless {option('ignore_zones', caveat.value)}" for caveat in zone.caveats[:1]
    ]
    return remarks
