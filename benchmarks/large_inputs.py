"""The processor time and the memory that `aoi-planner plan` takes for inputs of absurd size.

Each must end in a plan, or in a refusal that names the limit. The peer is the same command for the
same site without that input. The last rows parse a plan as a node does.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio

from common import header, row

LON, LAT = 8.02, 47.01
LOCAL = f"+proj=aeqd +lat_0={LAT} +lon_0=8.01 +datum=WGS84"
PARSE = """import sys
from aoi_planner import InputError
from aoi_planner.formats.documents.plan_document import parse_published_plan
try:
    parse_published_plan(open(sys.argv[1]).read())
except InputError as error:
    sys.exit(str(error))"""


def zones(path, rings):
    shapes = [{"type": "Polygon", "coordinates": [[*ring, ring[0]]]} for ring in rings]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return ["--fence", path]


def squares(side):
    steps = np.linspace(-0.0397, 0.04, side).tolist()
    corners = (0, 0), (2e-5, 0), (2e-5, 2e-5), (0, 2e-5)
    return [[[LON + x + a, LAT + y + b] for a, b in corners] for x in steps for y in steps]


def star(count):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = np.where(np.arange(count) % 2, 0.006, 0.002)
    return [np.column_stack([LON + radii * np.cos(turns), LAT + radii * np.sin(turns)]).tolist()]


def raster(path, cell_m, cells):
    half_m = cell_m * cells / 2
    place = rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m)
    how = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with (
        rasterio.Env(GDAL_CACHEMAX=2**24),
        rasterio.open(path, "w", "GTiff", cells, cells, 1, LOCAL, place, "int16", **how) as file,
    ):
        for first in range(0, cells, 256):
            last = min(cells, first + 256)
            window = (first, last), (0, cells)
            file.write(np.full((last - first, cells), 500, "int16"), 1, window=window)
    return ["--terrain", path]


def document(folder, corners):
    plan = json.loads((folder / "plan.json").read_text())
    ring = [{"lat": lat, "lon": lon} for lon, lat in star(1000)[0]]
    plan["zones"] = [{"name": "star", "points": ring}] * (corners // len(ring))
    (folder / "large.json").write_text(json.dumps(plan))
    return [sys.executable, "-c", PARSE, folder / "large.json"]


def measure(command):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    return (
        "A refusal" if status else "A plan",
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / 1e3,
    )


def main(folder):
    (folder / "site.csv").write_text(f"id,lat,lon\nserver,{LAT},8.01\na,{LAT},8.03")
    plan, fence = (
        [sys.executable, "-m", "aoi_planner", "plan", folder / "site.csv"],
        folder / "a.json",
    )
    measure([*plan, "-o", folder / "plan.json"])  # This compiles, if that is still to be done.
    _, peer_s, peer_mb = measure(plan)
    commands = {
        "Cells of 1 cm": lambda: [*plan, *raster(folder / "a.tif", 0.01, 30_000)],
        "`--margin 1000` over terrain": lambda: [
            *(*plan, "--margin", "1000"),
            *raster(folder / "a.tif", 30, 400),
        ],
        "A star of 2,800 corners": lambda: [*plan, *zones(fence, star(2800))],
        "A star of 300,000 corners": lambda: [*plan, *zones(fence, star(300_000))],
        "9,025 small zones": lambda: [*plan, *zones(fence, squares(95))],
        "40,000 small zones": lambda: [*plan, *zones(fence, squares(200))],
        "A plan with 200,000 corners": lambda: document(folder, 200_000),
        "A plan of 28 MB": lambda: document(folder, 530_000),
    }
    header("Input", "Result", "Processor time, s", "Over the peer", "Memory, MB", "Over the peer")
    for name, command in commands.items():
        result, time_s, memory_mb = measure(command())
        ratios = f"{time_s / peer_s:.1f}", f"{memory_mb:.0f}", f"{memory_mb / peer_mb:.1f}"
        row(name, result, f"{time_s:.1f}", *ratios)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
