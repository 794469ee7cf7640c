"""Writing a plan in the format that the file's extension names."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from aoi_planner.formats.files import write_atomically
from aoi_planner.formats.geojson import dump_geojson
from aoi_planner.formats.gpx import dump_gpx
from aoi_planner.formats.kml import dump_kml
from aoi_planner.formats.plan_document import dump_plan
from aoi_planner.formats.qgc_plan import dump_qgc_plan
from aoi_planner.formats.timetable import dump_csv, dump_xlsx
from aoi_planner.formats.wpl import dump_wpl
from aoi_planner.mavlink.mission import Mission, from_the_pad
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan

_PLANS: dict[str, Callable[[Plan], str | bytes]] = {
    ".json": lambda plan: dump_plan(plan) + "\n",
    ".geojson": dump_geojson,
    ".kml": dump_kml,
    ".gpx": dump_gpx,
    ".csv": dump_csv,
    ".xlsx": dump_xlsx,
}
_MISSIONS: dict[str, Callable[[Mission], str]] = {".plan": dump_qgc_plan, ".waypoints": dump_wpl}
PICTURES = (".png", ".svg")


def check_target(path: Path, known: tuple[str, ...] = (*_PLANS, *_MISSIONS, *PICTURES)) -> None:
    """To be called before any long work."""
    if path.suffix.lower() not in known:
        raise InputError(f"cannot write {path}: the name must end in one of {', '.join(known)}")
    if not path.expanduser().resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def export(plan: Plan, path: Path, laps: int) -> list[Path]:
    """Returns the files written."""
    check_target(path)
    suffix, path = path.suffix.lower(), path.expanduser()
    if suffix in _MISSIONS:
        missions = _missions(plan, path, laps)
        for name, mission in missions.items():
            write_atomically(name, _MISSIONS[suffix](mission))
        return list(missions)
    if suffix in PICTURES:
        from aoi_planner.formats.route_picture import route_picture

        write_atomically(path, route_picture(plan, suffix))
    else:
        write_atomically(path, _PLANS[suffix](plan))
    return [path]


def leftovers(path: Path, written: Collection[Path]) -> list[Path]:
    """Missions that an earlier plan of other drones or sorties may have left under this name."""
    path = path.expanduser()
    if path.suffix.lower() not in _MISSIONS:
        return []
    alike = re.compile(rf"{re.escape(path.stem)}(-uav\d+)?(-\d+)?{re.escape(path.suffix)}")
    found = (file for file in path.parent.iterdir() if alike.fullmatch(file.name))
    return sorted(file for file in found if file not in written)


def _missions(plan: Plan, path: Path, laps: int) -> dict[Path, Mission]:
    """A file holds one flight of one drone, so several get the drone's name and a number."""
    missions = {}
    for route in plan.routes:
        name = f"-{re.sub('[^A-Za-z0-9_]', '_', route.vehicle)}" if plan.routes[1:] else ""
        for number, sortie in enumerate(route.sorties, 1):
            stem = path.stem + name + (f"-{number}" if route.sorties[1:] else "")
            missions[path.with_stem(stem)] = from_the_pad(
                plan.of_vehicle(route.vehicle), sortie, laps
            )
    return missions
