"""Routes and exported fences keep out of random zones, by geometry that the planner does not share.

The check uses neither shapely nor pyproj. It walks each leg along its great circle, and tests each
point against the corners as the file gives them, by counting crossings in longitude and latitude.
"""

import json
import math
import random

import numpy as np
import pytest

from aoi_planner import Position, Site, plan_patrol, write_plan
from support.zone_files import feature, read_features

RADIUS_M = 6_371_000.0
DEGREE_M = math.radians(RADIUS_M)
PLACES = [(47, 8), (-33.9, 151.2), (69.7, -52), (-16.8, 179.999), (65, -179.995), (-77.8, 166.7)]


def wrapped(lon):
    return (lon + 180) % 360 - 180


def vectors(points):
    lon, lat = np.radians(np.reshape(points, (-1, 2))).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def along(start, end):
    """Returns a point every 2 m of the great circle."""
    a, b = vectors([start, end])
    shares = np.linspace(0, 1, 2 + int(np.linalg.norm(a - b) * RADIUS_M / 2))[:, None]
    x, y, z = (a + shares * (b - a)).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def within(shape, points, lon):
    """Returns for each point whether it is in a ring or a circle near this longitude, if any."""
    if isinstance(shape, tuple):
        return np.linalg.norm(vectors(points) - vectors(shape[0]), axis=1) * RADIUS_M < shape[1]
    (x, y), ring, inside = points.T, shape, np.zeros(len(points), bool)
    if lon is not None:
        x, ring = wrapped(x - lon), [(wrapped(a - lon), b) for a, b in shape]
    for (ax, ay), (bx, by) in zip(ring, ring[1:] + ring[:1], strict=True):
        if ay != by:
            inside ^= ((ay > y) != (by > y)) & (x < ax + (y - ay) * (bx - ax) / (by - ay))
    return inside


class Scene:
    def __init__(self, seed):
        self.noise = noise = random.Random(seed)
        self.lat, self.lon = PLACES[seed % len(PLACES)]
        # One edge is 80 km long, so that it is far from straight on the ground.
        side = noise.choice([-1, 1])
        self.shapes = [[self.at(x, side * y) for x, y in [(-4e4, 500), (4e4, 500), (0, 9e3)]]]
        for _ in range(noise.randint(3, 9)):
            bearing, size_m = noise.uniform(0, math.tau), noise.uniform(30, 200)
            east, north = (noise.uniform(330, 900) * f(bearing) for f in (math.sin, math.cos))
            turns = [noise.uniform(0, math.tau) for _ in range(noise.choice([3, 5, 7, 40]))]
            turns = turns if len(turns) == 5 else sorted(turns)  # Five may cross each other.
            ring = [
                self.at(east + radius_m * math.sin(turn), north + radius_m * math.cos(turn))
                for turn in turns
                for radius_m in [size_m * noise.uniform(0.7, 1)]
            ]
            self.shapes.append(ring if noise.random() < 0.7 else (self.at(east, north), size_m))

    def at(self, east_m, north_m):
        east = east_m / DEGREE_M / math.cos(math.radians(self.lat))
        return [wrapped(self.lon + east), self.lat + north_m / DEGREE_M]

    def site(self, folder):
        spots = [self.at(*(self.noise.uniform(-1200, 1200) for _ in "xy")) for _ in range(8)]
        devices = {
            f"d{k}": Position(lat, lon) for k, (lon, lat) in enumerate([*spots, self.at(0, 60)])
        }
        features = [
            feature("Point", it[0], radius=it[1])
            if isinstance(it, tuple)
            else feature("Polygon", [it])
            for it in self.shapes
        ]
        return read_features(folder, *features, site=Site(Position(self.lat, self.lon), devices))

    def forbidden(self, points):
        return np.any([within(shape, points, self.lon) for shape in self.shapes], axis=0)

    def around(self, points, distance_m):
        """Returns the points, and those this far from them in eight directions."""
        turns = np.linspace(0, math.tau, 8, endpoint=False)
        steps = np.column_stack([np.cos(turns) / math.cos(math.radians(self.lat)), np.sin(turns)])
        return np.vstack([points, *(points + step * distance_m / DEGREE_M for step in steps)])


def fenced_off(fence, points):
    """Returns for each point whether PX4 would forbid it. It takes longitudes as they are."""
    shapes = [([xy[::-1] for xy in it["polygon"]], it["inclusion"]) for it in fence["polygons"]]
    for it in fence["circles"]:
        shapes.append(((it["circle"]["center"][::-1], it["circle"]["radius"]), it["inclusion"]))
    points = np.column_stack([wrapped(points[:, 0]), points[:, 1]])
    return np.any([within(shape, points, None) != inclusion for shape, inclusion in shapes], axis=0)


@pytest.mark.parametrize("seed", range(18))
def test_no_route_comes_near_a_zone_and_the_exported_fence_covers_them_all(tmp_path, seed):
    scene = Scene(seed)
    plan = plan_patrol(scene.site(tmp_path), skip_unreachable=True, algorithm="greedy")
    stops = [[stop.position.lon, stop.position.lat] for stop in plan.routes[0].stops]
    track = np.vstack([along(*leg) for leg in zip(stops, stops[1:] + stops[:1], strict=True)])
    assert not scene.forbidden(scene.around(track, 9.5)).any()
    for name, reason in plan.unserved.items():
        place = np.array([[plan.unserved_at[name].lon, plan.unserved_at[name].lat]])
        assert scene.forbidden(place)[0] == reason.startswith("in the no-fly zone")

    (path,) = write_plan(plan, tmp_path / "a.plan")
    fence = json.loads(path.read_text())["geoFence"]
    assert sum(len(it["polygon"]) for it in fence["polygons"]) + len(fence["circles"]) <= 64
    grid = np.array(
        [scene.at(x, y) for x in range(-1200, 1200, 17) for y in range(-1200, 1200, 17)]
    )
    assert fenced_off(fence, grid[scene.forbidden(grid)]).all()
    assert not fenced_off(fence, track).any()
