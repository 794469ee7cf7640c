"""Works out the area that a feature's rings and lines stand for, however they are drawn.

Real files have rings that are not closed, holes that are listed before their outline, outlines
that are drawn as lines, and solids whose upright faces have no area.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import PositionArray
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.rings import RingReader
from aoi_planner.model.outlines import LonLatFrame, area_within, parts_of, unwrapped

SLIVER_M = 0.5  # An open line is at least this wide on each side.
CLOSED_M = 1.0  # Lines whose ends are this near to each other meet.
_FLAT = 1e-14  # A ring with less area than this, in square degrees, has none.


def polygons_and_lines(
    feature: Feature, read: RingReader, frame: LonLatFrame, is_corridor: bool, is_boundary: bool
) -> tuple[list[list[PositionArray]], list[PositionArray]]:
    """Return the rings of each polygon and closed line, and the lines that enclose nothing."""
    polygons, lines = [], []
    for outline, *holes in filter(None, feature.polygons):
        is_closed = outline[:1].tolist() == outline[-1:].tolist()
        ring = read(outline if is_closed else np.vstack([outline, outline[:1]]))
        if _has_area(ring):
            inner = [read(hole) for hole in holes]
            polygon, strays = _nested([ring[:-1], *filter(_has_area, inner)], frame)
            polygons += [polygon] if is_boundary else [polygon, *([stray] for stray in strays)]
        else:
            lines.append(ring)
    for line in map(read, feature.lines):
        if len(line) > 3 and line[0] == line[-1] and _has_area(line) and not is_corridor:
            polygons.append([line[:-1]])
        else:
            lines.append(line)
    if not polygons and any(len(line) < 2 for line in lines):
        raise InputError("it has a line or a ring of fewer than two points")
    return polygons, [line for line in lines if len(line) > 1]


def _nested(
    rings: list[PositionArray], frame: LonLatFrame
) -> tuple[list[PositionArray], list[PositionArray]]:
    """Return the largest ring with its holes, and the rings that reach outside it."""
    if len(rings) == 1:
        return rings, []
    from shapely.geometry import Polygon
    from shapely.prepared import prep

    shapes = [Polygon(frame.metres(ring)) for ring in rings]
    largest, *others = sorted(range(len(rings)), key=lambda k: -shapes[k].area)
    outline = prep(area_within(frame.metres(rings[largest]), keep_spikes=False))
    holes = [k for k in others if outline.intersects(shapes[k].exterior)]
    strays = [rings[k] for k in others if not outline.covers(shapes[k].exterior)]
    return [rings[k] for k in (largest, *holes)], strays


def _has_area(ring: PositionArray) -> bool:
    """Return whether the ring's corners do not all lie on one line."""
    if len(ring) < 3:
        return False
    (ax, ay), (bx, by), (cx, cy) = ring.rows[:3].tolist()
    is_unwrapped = max(ax, bx, cx) - min(ax, bx, cx) < 180
    if is_unwrapped and abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) > _FLAT:
        return True  # The first three corners settle it, which is usual and quick.
    x, y = (unwrapped(ring.rows) - ring.rows[0]).T
    far = np.argmax(x * x + y * y)
    return bool(abs(x * y[far] - y * x[far]).max() > _FLAT)


def area_and_open_lines(
    polygons: Sequence[Sequence[PositionArray]],
    lines: Sequence[PositionArray],
    frame: LonLatFrame,
    is_boundary: bool,
    radius_m: float,
) -> tuple[Any, list[Any]]:
    """Return the area of the polygons and of what the lines enclose, and the lines that are left.

    With a radius, each line is the middle of a corridor.
    """
    from shapely.geometry import LineString
    from shapely.ops import linemerge, unary_union

    areas = []
    for outline, *holes in polygons:
        area = area_within(frame.metres(outline), keep_spikes=not is_boundary)
        if holes:
            area = area.difference(
                unary_union([area_within(frame.metres(hole), False) for hole in holes])
            )
        areas.append(area)
    strokes = [LineString(frame.metres(line)) for line in lines]
    if radius_m:
        # The surplus makes up for the chords of the arcs, and for the scale of the frame.
        surplus = 0.97 if is_boundary else 1.03
        corridors = [line.buffer(surplus * radius_m, 8) for line in strokes]
        return unary_union([*areas, *corridors]), []
    if strokes:
        covered = unary_union(areas).buffer(SLIVER_M, 1)
        strokes = [line for line in strokes if not covered.covers(line)]
    if not strokes:
        return unary_union(areas), []
    joined = parts_of(linemerge(parts_of(unary_union(strokes), "LineString")), "LineString")
    rings = [line for line in joined if _is_nearly_closed(line)]
    areas += [area_within(np.array(ring.coords), not is_boundary) for ring in rings]
    return unary_union(areas), [line for line in joined if not _is_nearly_closed(line)]


def _is_nearly_closed(line: Any) -> bool:
    points = np.array(line.coords)
    gap_m = np.hypot(*(points[-1] - points[0]))
    return len(points) > 3 and bool(gap_m <= max(CLOSED_M, 0.05 * line.length))
