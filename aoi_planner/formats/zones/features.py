"""Turns the features of any format into zones, so that none that may be a zone is passed over.

A polygon, a closed line and a point with a radius are zones. A line that is left open may be a
corridor or a ring that someone did not finish, so it stands for the whole area that it spans. The
upright faces of a solid have no area, and add nothing to its roof. A point without a radius is a
label. A feature that cannot be read is refused by its name, unless the operator ignores it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from typing import Any

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, PositionArray
from aoi_planner.core.options import option
from aoi_planner.formats.zones.areas import (
    CLOSED_M,
    SLIVER_M,
    area_and_open_lines,
    polygons_and_lines,
)
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.ignored import Ignored
from aoi_planner.formats.zones.properties import Properties
from aoi_planner.formats.zones.rings import RingReader
from aoi_planner.model.outlines import LonLatFrame, parts_of
from aoi_planner.model.zones import Caveat, Zone

_OPEN = (Caveat.OPEN_LINE,)


@dataclass
class ZoneMaker:
    """Collects the zones of one file, and the names of the features that are none."""

    server: Position
    ignored: Ignored
    is_boundary: bool = False
    """Whether the whole file is one boundary, apart from what it marks as a no-fly zone."""
    zones: list[Zone] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    """The features that could not be read, and that the operator ignores."""
    unused: dict[str, None] = field(default_factory=dict)
    """The names of the properties that look like a height or a size, and count for nothing."""
    _open_lines: list[tuple[str, Any]] = field(default_factory=list)
    _boundary_parts: list[tuple[Zone, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._frame = LonLatFrame(self.server)

    def add(self, features: Iterable[Feature], read: RingReader) -> None:
        """Add the zones of these features. Raise `InputError` for one that cannot be read."""
        now = datetime.now(timezone.utc)
        for feature in features:
            about = Properties(feature.fields)
            name = about.name or feature.where
            if about.is_of_our_export and not feature.polygons:
                continue
            try:
                self._add(name, feature, about, read, now)
            except InputError as error:
                self._refuse(name, feature.where, str(error))

    def finish(self) -> None:
        """Add the zones that several features make together."""
        from shapely.geometry import Point
        from shapely.ops import unary_union

        if parts := self._boundary_parts:
            nearest = min(parts, key=lambda part: part[1].distance(Point(0, 0)))[0]
            if len(parts) == 1 and nearest.radius_m:
                self.zones.append(nearest)
            else:
                self.zones += nearest.redrawn(unary_union([zone for _, zone in parts]), self._frame)
        if len(lines := self._open_lines) > 1:
            for part in parts_of(unary_union([line.buffer(CLOSED_M, 2) for _, line in lines])):
                for ring in part.interiors:
                    name = min(lines, key=lambda line: line[1].distance(ring))[0]
                    self.zones.append(Zone(name, self._frame.corners(ring), caveats=_OPEN))

    def _refuse(self, name: str, where: str, reason: str) -> None:
        if not self.ignored.has_name(name):
            place = where if name == where else f"{name!r} ({where})"
            advice = f"mend it, or pass {option('ignore_zones', name.replace(',', ''))}"
            raise InputError(f"{place}: {reason}" + ("" if ": " in reason else f": {advice}"))
        self.unreadable.append(name)

    def _add(
        self, name: str, feature: Feature, about: Properties, read: RingReader, now: datetime
    ) -> None:
        if feature.fault:
            raise InputError(feature.fault)
        is_part = self.is_boundary and about.kind != "no-fly"
        inclusion = is_part or about.is_boundary
        radius_m = about.radius_m() if feature.points or feature.lines else None
        if feature.points and radius_m is None and about.has_a_size:
            raise InputError("its radius is empty")
        centres = feature.points if radius_m is not None else []
        shapes = [Zone(name, read(centre), radius_m or 0.0, inclusion) for centre in centres]
        areas = [(circle, circle.area(self._frame)) for circle in shapes if is_part]
        polygons, lines = polygons_and_lines(feature, read, self._frame, bool(radius_m), inclusion)
        if not inclusion:  # Any other hole in a no-fly zone is filled.
            polygons = [[rings[0], *filter(self._may_hold_server, rings[1:])] for rings in polygons]
        is_plain = not (
            lines or any(rings[1:] for rings in polygons) or (inclusion and polygons[1:])
        )
        if is_plain and not (is_part and polygons):
            shapes += [Zone(name, rings[0], inclusion=inclusion) for rings in polygons]
        else:
            area, open_lines = area_and_open_lines(
                polygons, lines, self._frame, inclusion, radius_m or 0.0
            )
            if open_lines and inclusion:
                raise InputError("it is a boundary, but its line is not closed")
            drawn = list(Zone(name, (self.server,), 1.0, inclusion).redrawn(area, self._frame))
            areas += [(zone, area) for zone in drawn[:1]]
            shapes += [*drawn, *(self._spanned_by(name, line) for line in open_lines)]
        if not shapes and (polygons or lines or about.is_restriction or about.is_boundary):
            raise InputError("it has neither an area nor a radius")
        if not shapes or len(centres) < len(feature.points):
            about.check_label()
            self.labels.append(name)
        if shapes:
            self.unused |= dict.fromkeys(about.unused(inclusion, radius_m is not None))
        if inclusion:
            self.zones += _above(shapes, about)
            self.zones += [] if is_part else shapes
            self._boundary_parts += areas if is_part else []
        else:
            self.zones += _described(shapes, about, now)

    def _may_hold_server(self, ring: PositionArray) -> bool:
        metres = self._frame.metres(ring)
        return bool((metres.min(axis=0) < 0).all() and (metres.max(axis=0) > 0).all())

    def _spanned_by(self, name: str, line: Any) -> Zone:
        self._open_lines.append((name, line))
        hull = line.convex_hull.buffer(SLIVER_M, cap_style=3, join_style=2, mitre_limit=2)
        return Zone(name, self._frame.corners(hull.exterior), caveats=_OPEN)


def _described(shapes: Sequence[Zone], about: Properties, now: datetime) -> Sequence[Zone]:
    """Return the no-fly zones with the feature's heights and caveats."""
    (floor, ceiling), caveats = about.heights.of_a_no_fly_zone(), about.caveats(now)
    if not (floor or ceiling or caveats):
        return shapes
    return [
        replace(zone, floor=floor, ceiling=ceiling, caveats=(*zone.caveats, *caveats))
        for zone in shapes
    ]


def _above(shapes: Sequence[Zone], about: Properties) -> list[Zone]:
    """Return a no-fly zone over each boundary among the shapes, for each ceiling of the feature.

    Under a ceiling of 0 there is no room at all.
    """
    return [
        replace(
            zone,
            name=f"above {zone.name}" if ceiling.metres else f"{zone.name}, whose ceiling is 0",
            inclusion=False,
            floor=ceiling if ceiling.metres else None,
        )
        for ceiling in about.heights.of_a_boundary()
        for zone in shapes
        if zone.inclusion
    ]
