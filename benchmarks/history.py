"""Measures what a year's history costs: its size, the planner's start, and the reports.

    python benchmarks/history.py [FOLDER]

The year is drawn, and not flown: 200 devices with 100 visits a day each, from four drones that fly
25 times a day. Each day has a replan, 1% of the exchanges fail, one drone is held up for an hour
each week, a logger is dead for three days each month, and the plan misses two devices' limits on
every lap. The planner's own log and writer store the last minutes, so its start finds all in order.
The peer of a report is SQLite reading the same deliveries into Python.
"""

import json
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from aoi_planner.history.computer_clocks import read_clocks
from aoi_planner.history.history_file import HistoryFile
from aoi_planner.history.history_writer import HistoryWriter
from aoi_planner.history.patrol_log import PatrolLog
from aoi_planner.history.rows import (
    DeliveryRow,
    DeviceRow,
    Entry,
    FlightRow,
    MissRow,
    PlanRow,
    StateRow,
    VisitRow,
)
from aoi_planner.model.overdue import DeviceTerms
from aoi_planner.planning.replanning.misses import Misses
from common import header, positions, row, timed

DAY_S, DAYS, LAPS = 86_400, 365, 100
LAP_S, LIMIT_S = DAY_S / LAPS, 3000.0
PLACES = positions("grid", 200, 1)
NAMES = [name for name in PLACES if name != "server"]
FLEET = {f"uav{number + 1}": NAMES[number::4] for number in range(4)}
LIMITS_S = dict.fromkeys(NAMES, LIMIT_S) | dict.fromkeys(NAMES[:2], 1500.0)


class Year:
    def __init__(self, began_s):
        self.noise, self.began_s = random.Random(1), began_s
        self.visited_s, self.delivered_s = (dict.fromkeys(NAMES, began_s) for _ in range(2))

    def day(self, number):
        day_s = self.began_s + number * DAY_S
        yield PlanRow(day_s, f"{number:08x}", "auto", 1700.0, 1.1, 90.0, json.dumps(FLEET))
        for vehicle, names in FLEET.items():
            for turn, name in enumerate(names):
                place, limit_s = PLACES[name], LIMITS_S[name]
                terms = "", None, None, limit_s, limit_s, vehicle, 2 * LAP_S - 16 * (turn + 1), ""
                yield DeviceRow(day_s, name, "plan", place.lat, place.lon, *terms)
            dead = NAMES[10 + number // 30] if number % 30 < 3 else None
            for lap in range(LAPS):
                lap_s = day_s + lap * LAP_S + self.noise.random()
                if number % 7 == 3 and vehicle == "uav3" and 40 <= lap < 44:
                    yield StateRow(lap_s, vehicle, "paused", "at the operator's request", "")
                    continue
                yield from self.flight(vehicle, lap_s) if lap % 4 == 0 else ()
                yield from self.lap(vehicle, names, lap_s, dead)

    def flight(self, vehicle, time_s):
        for k, state in enumerate(("returning", "uploading", "ready", "starting", "flying")):
            yield StateRow(time_s + 2 * k, vehicle, state, "the last lap is over", "")
        place = 47.4, 8.5
        figures = 33_000.0, 30.0, 100.0, 22.0, False, "the last lap is over"
        yield FlightRow(time_s, vehicle, "system 1", *place, 3400.0, *place, *figures)

    def lap(self, vehicle, names, lap_s, dead):
        end_s = lap_s + LAP_S - 2
        for turn, name in enumerate(names):
            time_s = lap_s + 16 * (turn + 1) + self.noise.random()
            if name == dead or self.noise.random() < 0.01:
                yield MissRow(time_s, name, vehicle, 1)
                continue
            age_s, waited_s = end_s - self.visited_s[name], end_s - self.delivered_s[name]
            yield VisitRow(time_s, name, vehicle, False)
            yield DeliveryRow(end_s, name, vehicle, age_s, waited_s, True, age_s > LIMITS_S[name])
            self.visited_s[name], self.delivered_s[name] = time_s, end_s
        yield VisitRow(end_s, "server", vehicle, False)


def draw(path):
    year = Year(time.time() - DAYS * DAY_S)
    with closing(HistoryFile(path)) as file:
        for number in range(DAYS):
            rows = sorted(year.day(number), key=lambda drawn: drawn.time_s)
            file.write(Entry(rows, {}, year.began_s, rows[-1].time_s, "{}", {}))
    log = PatrolLog(["uav1"], Misses(), read_clocks)
    limits = {name: {"age_limit_s": LIMITS_S[name], "overdue_s": LIMITS_S[name]} for name in NAMES}
    log.follow({k: DeviceTerms(PLACES[k].lat, PLACES[k].lon, **limits[k]) for k in NAMES}, None)
    with closing(HistoryWriter(path, 1e6)) as writer:
        writer.submit(log.take_entry(is_last=True))


def start_s(folder, history):
    """The time until the planner logs that it is ready."""
    settings = {"devices_file": folder / "site.csv", "state_file": "''", "history_file": history}
    line = [sys.executable, "-m", "aoi_planner.nodes.executables", "planner", "--ros-args"]
    line += [part for name, value in settings.items() for part in ("-p", f"{name}:={value}")]
    line += ["-r", f"__ns:=/benchmark_{os.getpid()}"]
    began_s = time.perf_counter()
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as planner:
        next(text for text in planner.stderr if "ready;" in text)
        took_s = time.perf_counter() - began_s
        planner.terminate()
        planner.communicate()
    return took_s


def measured(*line):
    """The time and the peak memory in MB of a command."""
    began_s = time.perf_counter()
    child = subprocess.Popen(list(map(str, line)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.perf_counter() - began_s, usage.ru_maxrss / 1024


def read_all(path, days):
    with closing(sqlite3.connect(path)) as database:
        since_s = time.time() - days * DAY_S
        return sum(
            1 for _ in database.execute("SELECT * FROM deliveries WHERE time_s > ?", [since_s])
        )


def main(folder):
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    folder.mkdir(parents=True, exist_ok=True)
    if not (path := folder / "year.sqlite").exists():
        subprocess.run([sys.executable, __file__, "--draw", path], check=True)
    print(f"The history has {path.stat().st_size / 1e6:.0f} MB", end=", ")
    print(f"which is {path.stat().st_size / 1e6 / DAYS:.2f} MB a day.")
    header("Report", "Time", "Memory", "Over reading its deliveries")
    files = [f"--output={folder / name}" for name in ("r.html", "r.json", "r.csv")]
    for name, days, flags in (
        ("The last week", 7, ["--from=7d"]),
        ("A week in the middle", 7, ["--from=187d", "--to=180d"]),
        ("The year", DAYS, []),
    ):
        took_s, peak_mb = measured(
            sys.executable, "-m", "aoi_planner", "report", path, *flags, *files
        )
        ratio = took_s / timed(read_all, path, days)[1]
        row(name, f"{took_s:.1f} s", f"{peak_mb:.0f} MB", f"{ratio:.1f}")
    listed = (f"{name},{place}" for name, place in PLACES.items())
    (folder / "site.csv").write_text("\n".join(["id,lat,lon", *listed]))
    pairs = [(start_s(folder, "''"), start_s(folder, path)) for _ in range(6)][1:]
    without_s, with_s = map(statistics.median, zip(*pairs, strict=True))
    header("The planner's start without a history", "With it", "Difference")
    row(f"{without_s:.2f} s", f"{with_s:.2f} s", f"{with_s - without_s:+.2f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--draw"]:
        draw(Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as temporary:
            main(Path(sys.argv[1] if sys.argv[1:] else temporary))
