"""Reads no-fly zones and boundaries from files of any format.

Whatever may be a zone is obeyed, or the file is refused with its name. The readers are in `zones/`.
All zones are kept, however far away: planning chooses those that apply.
"""

import gc
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.formats.devices.columns import listed
from aoi_planner.formats.geo import geojson, gis
from aoi_planner.formats.settings import ZONE_FORMATS, ZoneSettings
from aoi_planner.formats.source import Kind, Source, open_source
from aoi_planner.formats.zones.ed269 import ed269_features
from aoi_planner.formats.zones.feature import Feature
from aoi_planner.formats.zones.features import ZoneMaker
from aoi_planner.formats.zones.geojson_zones import geojson_features, outdated_notes
from aoi_planner.formats.zones.ignored import Ignored
from aoi_planner.formats.zones.kml_zones import gpx_features, kml_features
from aoi_planner.formats.zones.openair import openair_features
from aoi_planner.formats.zones.rings import ring_reader
from aoi_planner.formats.zones.station_fences import plan_zones, point_list_zone, wpl_zones
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Zone, least_distances_m

MAX_ZONE_FILE_BYTES = 256 * 2**20
_FAR_M = 100_000.0  # If all zones of a file are farther than this from the server, a note says so.
_NEAR_M = 25_000.0
_NAMED = 5
_WITHOUT_AN_END = (Kind.WPL, Kind.TABLE, Kind.OPENAIR)  # Such a file looks whole when cut short.


def with_zones(
    site: Site,
    fences: Sequence[Path],
    boundaries: Sequence[Path] = (),
    settings: ZoneSettings | None = None,
    may_be_empty: bool = False,
) -> Site:
    """Return the site with the zones of these files in place of its own, and notes on them.

    All shapes in one of the `boundaries` are together an area to stay inside. Raise `InputError` if
    a file cannot be read, or holds no zone. With `may_be_empty`, one of the `fences` may hold
    nothing at all, if its format shows that it is complete.
    """
    settings = settings or ZoneSettings()
    zones, notes, ignored = list[Zone](), list(site.notes), Ignored(settings.ignore_zones)
    for path, is_boundary in [
        *((fence, False) for fence in fences),
        *((boundary, True) for boundary in boundaries),
    ]:
        with blaming(path), _without_collecting():
            maker = ZoneMaker(site.server, ignored, is_boundary)
            notes += [f"{path}: {note}" for note in _read(path, settings, maker, may_be_empty)]
        zones += map(ignored.marked, maker.zones)
    notes += [f"{option('ignore_zones')} names no zone with {name!r}" for name in ignored.unmatched]
    elevation_m = settings.known_server_elevation_m
    return replace(site, zones=tuple(zones), notes=tuple(notes), server_elevation_m=elevation_m)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause the garbage collector, which would search a large file's objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def paths_in(text: str) -> list[Path]:
    """Return the paths in a parameter: one to a line, or else parted by commas."""
    is_whole = "\n" in text or Path(text).expanduser().exists()
    return [
        Path(name.strip()) for name in re.split("\n" if is_whole else ",", text) if name.strip()
    ]


def _read(path: Path, settings: ZoneSettings, maker: ZoneMaker, may_be_empty: bool) -> list[str]:
    """Give the file's zones to the maker, and return the notes about the file."""
    source = open_source(path, settings.encoding, MAX_ZONE_FILE_BYTES)
    if source.kind is Kind.QGC_PLAN:
        maker.zones += plan_zones(source.content)
    elif source.kind is Kind.WPL:
        maker.zones += wpl_zones(source.content)
    elif source.kind is Kind.TABLE and (
        zone := point_list_zone(source.content, path.suffix.lower())
    ):
        maker.zones.append(replace(zone, inclusion=zone.inclusion or maker.is_boundary))
    else:
        for layer, declared in _layers(source, settings):
            features = list(layer)
            given = (
                "" if declared is None else settings.fence_crs or _projection(features, settings)
            )
            maker.add(features, ring_reader(declared or "", given, _first_point(features)))
        maker.finish()
    if not (maker.zones or maker.unreadable):
        is_empty = not maker.labels and source.kind not in _WITHOUT_AN_END
        if may_be_empty and is_empty and not maker.is_boundary:
            return ["it holds no zones"]
        raise InputError("it holds no polygon and no circle")
    if maker.is_boundary and not any(zone.inclusion for zone in maker.zones):
        raise InputError(
            f"it says to keep out of all its shapes: pass it as {option('fence_file')}"
        )
    return _notes(source, maker)


def _notes(source: Source, maker: ZoneMaker) -> list[str]:
    """Return what the user should know about a file that has been read."""
    notes = list(source.notes)
    notes += outdated_notes(source.content) if source.kind is Kind.GEOJSON else []
    if maker.unused:
        notes.append(f"these properties set no limit: {listed(list(maker.unused))}")
    for names, what in (
        (maker.labels, "are only labels, with neither an area nor a radius"),
        (maker.unreadable, "cannot be read, and are ignored as asked"),
    ):
        if names:
            more = ", ..." if len(names) > _NAMED else ""
            notes.append(f"{len(names)} {what}: {', '.join(names[:_NAMED])}{more}")
    return notes + _distance_notes(maker.zones, maker.server)


def _layers(
    source: Source, settings: ZoneSettings
) -> Iterator[tuple[Iterable[Feature], str | None]]:
    """Yield each layer's features and the coordinate system that it declares.

    That is None for a format that always has WGS 84, and empty for a file that declares none.
    """
    always_wgs84 = {
        Kind.KML: kml_features,
        Kind.GPX: gpx_features,
        Kind.ED269: ed269_features,
        Kind.OPENAIR: openair_features,
    }
    if source.kind is Kind.GEOJSON:
        yield geojson_features(source.content), geojson.declared_crs(source.content)
    elif source.kind is Kind.GIS:
        for layer in gis.layers(source.content, settings.encoding):
            yield geojson_features(layer.document), layer.crs
    elif source.kind in always_wgs84:
        yield always_wgs84[source.kind](source.content), None  # type: ignore[operator]
    else:
        raise InputError(f"zones are read from {ZONE_FORMATS}")


def _first_point(features: Sequence[Feature]) -> Floats | None:
    for feature in features:
        for rows in (
            *feature.points,
            *feature.lines,
            *(polygon[0] for polygon in feature.polygons if polygon),
        ):
            return rows[:1]
    return None


def _projection(features: Sequence[Feature], settings: ZoneSettings) -> str:
    """Return the device file's coordinate system for a file that is plainly not in degrees."""
    point = _first_point(features)
    return settings.crs if point is not None and (abs(point) > 360).any() else ""


def _distance_notes(zones: Sequence[Zone], server: Position) -> list[str]:
    """Return a note if all zones are far away. Refuse them if they are near only when swapped."""
    if not zones or least_distances_m(zones, server).min() <= _FAR_M:
        return []
    if abs(server.lon) <= 90:
        if least_distances_m(zones, Position(server.lon, server.lat)).min() < _NEAR_M:
            raise InputError("its latitudes and longitudes look swapped: the longitude comes first")
    return [f"every zone is over {_FAR_M / 1000:g} km from the server: is it the right file?"]
