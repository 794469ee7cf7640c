"""Reads the elevation of the ground from rasters, through the optional library rasterio.

A raster is a claim, which is tested against all else that is known: its own tags and values, the
other rasters, and the elevations that the user gives. The parts of this reader are in `terrain/`.

A raster does not say whether its ground below sea level is dry. Taking water for land would fly
the drone into it, so such ground counts as a sea bed unless the server is known to stand
down there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.geodesy import Position, lon_lat, wrapped_lon
from aoi_planner.core.options import option
from aoi_planner.formats.files import version_of
from aoi_planner.formats.settings import ALL_DRY_M, TerrainSettings, ZoneSettings
from aoi_planner.formats.terrain.known_elevations import check_devices, check_server
from aoi_planner.formats.terrain.mosaic import Mosaic
from aoi_planner.formats.terrain.raster import Raster
from aoi_planner.formats.terrain.tags import NoElevationsError
from aoi_planner.formats.terrain.tiles import Scratch, files_of, tiles_in
from aoi_planner.formats.terrain.voids import LOWEST_LAND_M
from aoi_planner.formats.terrain.window import Samples
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.ground import Sampling
from aoi_planner.model.heights import GEOID_M
from aoi_planner.model.site import Site
from aoi_planner.model.terrain_source import RasterFacts, TerrainSource

_SHORE_M = -10.0  # A server that is given as lower than this stands on dry land.
_NAMED_DEPTH_M = 3.0  # Ground that is farther below the water or the sea than this is named.
_NAMED_SEA_SHARE = 0.02  # A note names the cells at 0 m, if they are over this share of the site.
_AROUND_CELLS = 1000  # A window around some places is reduced to this width.
_COARSE_M = 150.0  # Wider cells give a warning.


class TerrainFiles:
    """Gives the elevations of the rasters as they were when they were read."""

    def __init__(self, paths: Sequence[Path], settings: TerrainSettings, site: Site) -> None:
        """Raise `InputError` if a file cannot be used, or disagrees with what the site knows."""
        self._paths, self._settings, self._site = paths, settings, site
        self._versions = terrain_versions(paths)
        self._successor: TerrainFiles | None = None
        self._scratch = Scratch()
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._mosaic = Mosaic([it for path in paths for it in self._rasters(path)], site.server)
        self._water_m = self._water_level_m()
        if rasters := self._mosaic.within(lon_lat([site.server])):
            for check in (check_server, check_devices):
                notes, warnings = check(site, self, _facts(rasters[0]))
                self._notes += notes
                self._warnings += warnings
        # This comes last, because a contradiction with both figures tells the user more.
        for raster in self._mosaic.rasters:
            if raster.unit.doubt:
                raise InputError(f"{raster.name}: {raster.unit.doubt}")

    def current(self) -> "TerrainFiles":
        """Return this model, or a new one if the files have changed since they were read."""
        latest = self._successor or self
        is_changed = any(raster.has_changed for raster in latest._mosaic.rasters)
        if is_changed or latest._versions != terrain_versions(self._paths):
            latest = self._successor = TerrainFiles(self._paths, self._settings, self._site)
        return latest

    def cell_m(self, near: Position) -> float:
        """Return about how wide the finest cells are at this place."""
        rasters = self._mosaic.within(lon_lat([near]))
        return min((raster.cell_m for raster in rasters), default=math.inf)

    def on_grid(self, origin: Position, east_m: Floats, north_m: Floats) -> Sampling:
        """Return the elevations at the nodes of a grid, and where they come from."""
        found, rasters = self._mosaic.on_grid(origin, east_m, north_m)
        notes = [*self._notes, *self._mosaic.notes.values(), *self._water_notes(found.low_m)]
        coarse = [
            f"the cells of {raster.name} are {raster.cell_m:.0f} m wide, and hide smaller hills"
            for raster in rasters
            if raster.cell_m > _COARSE_M
        ]
        found = self._flooded(found)
        is_known = ~np.isnan(found.low_m)
        source = TerrainSource(
            tuple(map(_facts, rasters)),
            float(found.low_m.min(where=is_known, initial=math.inf)),
            float(found.high_m.max(where=is_known, initial=-math.inf)),
            self._site.server_elevation_m,
            tuple(notes),
            (*self._warnings, *coarse[:1]),
        )
        return Sampling(*found, source)

    def at(self, places: Sequence[Position]) -> Floats:
        """Return the interpolated elevation at each place. NaN is unknown."""
        found = (self._flooded(self._mosaic.at(row[None])) for row in lon_lat(places))
        return np.array([samples.middle_m[0] for samples in found])

    def why_unknown(self, place: Position, name: str) -> str:
        """Return the message for a place of this name that has no elevation."""
        lack, rows = f"the terrain has no elevation at {name}, {place}", lon_lat([place])
        for raster in self._mosaic.within(rows):
            if raster.covers(*raster.cells(rows))[0]:
                return f"{lack}: {raster.name} has a void there"
        first, *others = self._mosaic.rasters
        bounds = np.array([raster.bounds for raster in (first, *others)])
        (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        covered = f"{south:.4f},{wrapped_lon(west):.4f} to {north:.4f},{wrapped_lon(east):.4f}"
        advice = f": check {option('terrain_crs')}" if self._settings.terrain_crs else ""
        where = f"covers {covered}" if math.isfinite(west) else "lies elsewhere"
        return (
            f"{lack}: {first.name}{f' with {len(others)} more' if others else ''} {where}{advice}"
        )

    def around(self, places: Sequence[Position], apart_m: float = 0.0) -> tuple[Floats, Floats]:
        """Return the ground at many close places, and the highest within `apart_m` of each."""
        rows = lon_lat(places)
        width_m = places[0].distances_m(places[:: 1 + len(rows) // 100]).max()
        found = self._flooded(self._mosaic.at(rows, max(apart_m, width_m / _AROUND_CELLS)))
        may_miss_a_cell = 2 * apart_m > self.cell_m(places[0])
        highest_m = found.high_m if may_miss_a_cell else found.middle_m
        return found.middle_m, highest_m

    def _rasters(self, path: Path) -> list[Raster]:
        """Return the rasters in a file or a folder. Pictures beside them are passed over."""
        rasters, pictures = [], []
        for tile in tiles_in(path, self._scratch):
            with blaming(tile.name):
                try:
                    rasters.append(Raster(tile, self._settings, self._site.server, self._scratch))
                except NoElevationsError as error:
                    pictures.append(f"{tile.name}: {error}")
        if not rasters:
            raise InputError(pictures[0])
        self._notes += [f"passed over {picture}" for picture in pictures[:1]]
        return rasters

    def _water_level_m(self) -> float:
        """Return the elevation below which the rasters show no dry ground."""
        if not math.isnan(self._settings.water_level_m):
            return self._settings.water_level_m
        site, rows = self._site, lon_lat([self._site.server])
        server_m = float(self._mosaic.at(rows).middle_m[0])
        given_m = site.server_elevation_m
        given_m = site.elevations_m.get(SERVER_ID) if given_m is None else given_m
        has_a_sea_bed = any(raster.has_a_sea_bed for raster in self._mosaic.within(rows))
        if math.isnan(server_m) or server_m <= LOWEST_LAND_M:
            return 0.0
        if given_m is None:  # Neither a datum nor a pier puts a server so far down.
            is_dry = server_m < -GEOID_M and not has_a_sea_bed
        else:
            is_dry = given_m < _SHORE_M
        # On the ellipsoid, the sea lies as far above 0 as the server is above its given elevation.
        datum_m = 0.0 if given_m is None else server_m - given_m
        sea_m = datum_m if _NAMED_DEPTH_M < datum_m <= GEOID_M and given_m else 0.0
        # Heights count from the server, so water that is level with it is safe on a boat too.
        return -math.inf if is_dry else min(server_m, sea_m)

    def _flooded(self, found: Samples) -> Samples:
        """Return the surface, which is the water wherever the ground is lower."""
        if self._water_m >= LOWEST_LAND_M:
            return Samples(*(np.maximum(values_m, self._water_m) for values_m in found))
        return Samples(*(np.where(found.low_m < LOWEST_LAND_M, np.nan, it) for it in found))

    def _water_notes(self, low_m: Floats) -> Iterator[str]:
        lowest_m = low_m.min(where=~np.isnan(low_m), initial=math.inf)
        if not math.isnan(self._settings.water_level_m):
            return
        if lowest_m < self._water_m - _NAMED_DEPTH_M:
            yield (
                f"ground down to {lowest_m:,.0f} m is taken for a sea bed, under water at "
                f"{round(self._water_m)} m. If it is dry, pass {option('water_level_m', ALL_DRY_M)}"
            )
        elif (low_m == 0).mean() > _NAMED_SEA_SHARE:
            yield "a level area at 0 m is taken for the sea: check that it is no gap in the raster"
        elif self._water_m == -math.inf:
            yield (
                "the server stands below sea level, so all ground is taken to be dry. If some is "
                f"under water, give its level with {option('water_level_m')}"
            )


def _facts(raster: Raster) -> RasterFacts:
    return RasterFacts(raster.name, raster.cell_m, raster.unit.name, raster.unit.is_assumed)


def terrain_versions(paths: Sequence[Path]) -> list[object]:
    """Return a value that changes whenever a raster in these files or folders does."""
    return [version_of(file) for path in paths for file in files_of(path)]


def with_terrain(site: Site, paths: Sequence[Path], settings: ZoneSettings | None = None) -> Site:
    """Return the site with the terrain of these rasters, if there are any."""
    if not paths:
        return site
    settings = settings or ZoneSettings()
    if (elevation_m := settings.known_server_elevation_m) is not None:
        site = replace(site, server_elevation_m=elevation_m)
    return replace(site, terrain=TerrainFiles(paths, settings, site))
