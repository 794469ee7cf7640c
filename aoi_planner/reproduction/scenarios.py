"""Generates random sites in the paper's three layouts, as the paper does not publish its own.

A site is a square of equal cells with the server in its middle. `grid` spreads the devices over all
16 cells, and `cluster` over one or four of them. `outlier` has four cells, with one device in one
of them and all other devices in another.
"""

import random

import numpy as np

from aoi_planner.core.arrays import Floats

LAYOUTS = ("grid", "cluster", "outlier")
SPEED_MPS = 20.0
# Up to this many devices, the site is 1 km wide with one cluster. Above, it is 8 km with four.
_SMALL_SITE = 8


def scenario_points_m(layout: str, devices: int, seed: int) -> Floats:
    """Return the coordinates of the server and then the devices. A seed repeats its points."""
    noise = random.Random(f"{layout}-{devices}-{seed}")
    small = devices <= _SMALL_SITE
    side_m = 1000.0 if small else 8000.0
    across = 2 if layout == "outlier" else 4
    cells = sorted(range(across**2), key=lambda _: noise.random())
    if layout == "outlier":
        chosen = [cells[0]] + [cells[1]] * (devices - 1)
    else:
        used = {"grid": len(cells), "cluster": 1 if small else 4}[layout]
        chosen = [cells[device % used] for device in range(devices)]
    points = [[corner + noise.random() for corner in divmod(cell, across)] for cell in chosen]
    points_m: Floats = np.array([[across / 2, across / 2], *points]) * (side_m / across)
    return points_m


def straight_times_s(points_m: Floats) -> Floats:
    """Return the matrix of travel times in the paper's model: straight lines at top speed."""
    east, north = points_m.T
    times_s: Floats = np.hypot(east[:, None] - east, north[:, None] - north) / SPEED_MPS
    return times_s


def scenario(layout: str, devices: int, seed: int) -> Floats:
    """Return the matrix of travel times for one random site."""
    return straight_times_s(scenario_points_m(layout, devices, seed))
