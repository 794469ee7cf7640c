"""Made-up hills as rasters, and a check of heights that shares nothing with the planner."""

from itertools import pairwise

import numpy as np
import pytest
from pyproj import Geod, Transformer

from aoi_planner import Site, plan_patrol
from aoi_planner.formats.settings import ZoneSettings
from aoi_planner.formats.terrain_file import with_terrain
from support.sites import SERVER, at

rasterio = pytest.importorskip("rasterio")
UTM = "EPSG:32632"
TO_UTM = Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform
EAST_M, NORTH_M = TO_UTM(SERVER.lon, SERVER.lat)
SERVER_M = 500.0


def hill(east_m, north_m, height_m, width_m):
    return lambda x, y: height_m * np.exp(-((x - east_m) ** 2 + (y - north_m) ** 2) / width_m**2)


def hills(x, y):
    """A hill to the north and a hollow to the east. The ground at the server is level."""
    return hill(0, 600, 160, 200)(x, y) + hill(600, 0, -70, 180)(x, y)


def ground_of(shape=hills, home=SERVER):
    """Returns the true ground for a simulated vehicle that begins at `home`."""
    start = complex(*TO_UTM(home.lon, home.lat)) - complex(EAST_M, NORTH_M)
    east = home.moved(1000, 0)
    turn = (complex(*TO_UTM(east.lon, east.lat)) - complex(EAST_M, NORTH_M) - start) / 1000

    def ground(place):
        there = start + turn * place
        return float(shape(there.real, there.imag)) - zero_m

    zero_m = float(shape(start.real, start.imag))
    return ground


def write_raster(path, shape=hills, crs=UTM, cell_m=10, area=(-1500, -1500, 1500, 1500), **how):
    """Writes the ground `shape(east, north)` above the server's. `how` goes to rasterio."""
    west, south, east, north = area
    to_crs = Transformer.from_crs(UTM, crs, always_xy=True)
    left, bottom, right, top = to_crs.transform_bounds(
        EAST_M + west, NORTH_M + south, EAST_M + east, NORTH_M + north
    )
    width, height = round((east - west) / cell_m), round((north - south) / cell_m)
    step_x, step_y = (right - left) / width, (top - bottom) / height
    xs, ys = left + step_x * (np.arange(width) + 0.5), top - step_y * (np.arange(height) + 0.5)
    x, y = to_crs.transform(*np.meshgrid(xs, ys), direction="INVERSE")
    values = how.pop("stored", lambda metres: metres)(SERVER_M + shape(x - EAST_M, y - NORTH_M))
    unit, declared = how.pop("unit", None), how.pop("declared", crs)
    transform = rasterio.Affine(step_x, 0, left, 0, -step_y, top)
    about = {"driver": "GTiff", "dtype": "float32", "count": 1, **how}
    with rasterio.open(
        path, "w", width=width, height=height, crs=declared, transform=transform, **about
    ) as file:
        file.write(values.astype(about["dtype"]), 1)
        if unit:
            file.units = [unit]
    return path


def site_on(paths, offsets, unit="", reading=None, **more):
    site = Site(SERVER, {name: at(*offset) for name, offset in offsets.items()}, **more)
    settings = ZoneSettings(terrain_unit=unit, **(reading or {}))
    return with_terrain(site, paths if isinstance(paths, list) else [paths], settings)


def plan_on(paths, offsets, **settings):
    return plan_patrol(site_on(paths, offsets), **settings)


def above_the_ground_m(rows, shape=hills, beside_m=0.0):
    """Returns the height above the ground every 5 m, along rows of longitude, latitude and height.

    With `beside_m`, it is that above the highest ground within this distance.
    """
    points = []
    for a, b in pairwise(rows):
        count = 2 + int(Geod(ellps="WGS84").inv(*a[:2], *b[:2])[2] / 5)
        points += np.linspace(a, b, count).tolist()
    lon, lat, heights_m = np.array(points).T
    x, y = TO_UTM(lon, lat)
    turns = np.linspace(0, 2 * np.pi, 12)[:, None]
    ground_m = shape(x - EAST_M + beside_m * np.cos(turns), y - NORTH_M + beside_m * np.sin(turns))
    return heights_m - (ground_m.max(axis=0) - shape(np.zeros(1), np.zeros(1)))


def cycle_rows(plan):
    stops = plan.routes[0].stops
    return [(it.position.lon, it.position.lat, it.altitude_m) for it in (*stops, stops[0])]
