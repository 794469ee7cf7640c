"""The time and the peak memory of `aoi-planner plan` with a national file of zones.

    python benchmarks/national_zones.py [FILE LAT,LON]...

Without arguments it draws a country of 800 zones with 160 corners each. Each GeoJSON or KML file is
also planned with ten times the zones, by adding nine copies that are shifted east. The site has 20
devices within 1 km of the server. The peer is the same command without the file.
"""

import json
import math
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

from aoi_planner.core.geodesy import Position, parse_position
from common import header, row

SHIFT_DEG = 0.137  # The copies of the drawn country overlap it, so they make it denser too.
APART_DEG = 5.0  # Those of a real one might cover the server, so they are shifted farther.


def drawn_country(folder, server):
    noise, features = random.Random(0), []
    while len(features) < 800:
        east_m, north_m = noise.uniform(-2e5, 2e5), noise.uniform(-1e5, 1e5)
        size_m = noise.uniform(100, 1500)
        if abs(north_m) < size_m + 1100 and -1.2e5 < east_m < 3000:
            continue  # Neither it nor a copy may cover the site.
        turns = [math.tau * k / 160 for k in range(161)]
        radii_m = [size_m * (0.85 + 0.15 * math.sin(7 * turn)) for turn in turns]
        ring = [
            server.moved(east_m + radius_m * math.cos(turn), north_m + radius_m * math.sin(turn))
            for turn, radius_m in zip(turns, radii_m, strict=True)
        ]
        shape = {
            "type": "Polygon",
            "coordinates": [[[round(p.lon, 6), round(p.lat, 6)] for p in ring]],
        }
        features.append(
            {"type": "Feature", "properties": {"name": f"Z{len(features)}"}, "geometry": shape}
        )
    path = folder / "drawn.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def shifted(value, degrees):
    if isinstance(value[0], list):
        return [shifted(part, degrees) for part in value]
    return [round(value[0] + degrees, 6), *value[1:]]


def tenfold(path, folder, shift_deg):
    shifts = [shift_deg * k for k in range(1, 10)]
    if path.suffix == ".kmz":
        text = zipfile.ZipFile(path).read("doc.kml").decode()
        placemarks = "".join(re.findall("<Placemark.*?</Placemark>", text, re.S))
        copies = (
            re.sub(
                r"(-?\d+\.\d+)(?=,-?\d+\.\d+,)",
                lambda it, by=by: str(float(it[1]) + by),
                placemarks,
            )
            for by in shifts
        )
        text, name = text.replace("</Document>", "".join(copies) + "</Document>"), "tenfold.kml"
    else:
        document = json.loads(path.read_text())
        document["features"] += [
            it
            | {
                "geometry": it["geometry"]
                | {"coordinates": shifted(it["geometry"]["coordinates"], by)}
            }
            for by in shifts
            for it in document["features"]
        ]
        text, name = json.dumps(document), "tenfold.geojson"
    (folder / name).write_text(text)
    return folder / name


def measured(*arguments):
    """Returns the seconds and the megabytes of the best of three runs."""
    runs = []
    for _ in range(3):
        # A fresh, small process starts the command, whose peak would otherwise include ours.
        report = subprocess.run(
            [sys.executable, __file__, "--measure", *map(str, arguments)],
            check=True,
            stdout=subprocess.PIPE,
        )
        runs.append(json.loads(report.stdout))
    return min(runs)


def measure(arguments):
    began = time.perf_counter()
    command = [sys.executable, "-m", "aoi_planner", "plan", *arguments, "--skip-unreachable"]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    errors = child.stderr.read()
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, errors
    print(json.dumps([time.perf_counter() - began, usage.ru_maxrss / 1024]))


def compare(path, server, folder, shift_deg):
    noise = random.Random(1)
    places = [server.moved(*(noise.uniform(-700, 700) for _ in "xy")) for _ in range(20)]
    site = folder / "site.csv"
    site.write_text(
        "\n".join(
            ["id,lat,lon", f"server,{server}", *(f"d{k},{at}" for k, at in enumerate(places))]
        )
    )
    peer_s, peer_mb = measured(site)
    for name, zones in ((path.name, path), ("ten times", tenfold(path, folder, shift_deg))):
        time_s, memory_mb = measured(site, "--fence", zones)
        size = f"{zones.stat().st_size / 1e6:.1f}"
        row(
            name,
            size,
            f"{time_s:.1f}",
            f"{time_s / peer_s:.1f}",
            f"{memory_mb:.0f}",
            f"{memory_mb / peer_mb:.1f}",
        )


def main(arguments):
    header("File", "Size, MB", "Time, s", "Over no zones", "Memory, MB", "Over no zones")
    with tempfile.TemporaryDirectory() as name:
        folder, server = Path(name), Position(47.4, 8.5)
        compare(drawn_country(folder, server), server, folder, SHIFT_DEG)
        for path, place in zip(arguments[::2], arguments[1::2], strict=True):
            compare(Path(path), parse_position(place), folder, APART_DEG)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2:])
    else:
        main(sys.argv[1:])
