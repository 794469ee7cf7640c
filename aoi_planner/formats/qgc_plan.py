"""QGroundControl's `.plan`. Its coordinates are latitude first."""

import json
import math
from collections.abc import Sequence

from aoi_planner.formats.files import blaming
from aoi_planner.formats.records import Records
from aoi_planner.formats.trees import member, pair
from aoi_planner.formats.versioned_json import Json
from aoi_planner.formats.waypoints import add_item
from aoi_planner.mavlink.items import Item
from aoi_planner.mavlink.mission import Mission
from aoi_planner.mavlink.wire import mav
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.zones import Zone

_PX4, _QUADROTOR, _ABOVE_HOME = 12, 2, 1


def qgc_records(document: Json) -> Records:
    mission, records, others = member(document, "mission", dict), Records(has_points=True), []
    for count, item in enumerate(member(mission, "items", list), 1):
        with blaming(where := f"item {count}"):
            if member(item, "type", str) == "ComplexItem":
                others.append(f"{where} ({member(item, 'complexItemType', str)[:30]!r} pattern)")
                continue
            # Before 2018, the position stood apart.
            params = member(item, "params", list)[:7] + member(item, "coordinate", list)
            if len(params) < 6:
                raise InputError("'params' must hold seven values")
            kind = member(item, "command", str), member(item, "frame", str)
            if other := add_item(
                records, where, f"wp{count}", *kind, pair(params)[0], *pair(params[4:])
            ):
                others.append(other)
    records.skipped("that are not waypoints", others)
    if home := member(mission, "plannedHomePosition", list):
        records.home = ",".join(pair(home))
    return records


def dump_qgc_plan(mission: Mission) -> str:
    speed_mps, home = mission.plan.flight.speed_mps, mission.takeoff
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "aoi_planner",
        "mission": {
            "version": 2,
            "firmwareType": _PX4,
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _ABOVE_HOME,
            "cruiseSpeed": speed_mps,
            "hoverSpeed": speed_mps,
            "plannedHomePosition": [home.lat, home.lon, 0],
            "items": [_simple_item(item, seq) for seq, item in enumerate(mission.items)],
        },
        "geoFence": _fence(mission.plan.zones),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _fence(zones: Sequence[Zone]) -> Json:
    circles, polygons = [], []
    for zone in zones:
        points = [[point.lat, point.lon] for point in zone.points]
        common = {"version": 1, "inclusion": zone.inclusion}
        if zone.radius_m:
            circles.append({**common, "circle": {"center": points[0], "radius": zone.radius_m}})
        else:
            polygons.append({**common, "polygon": points if zone.is_clockwise else points[::-1]})
    return {"version": 2, "circles": circles, "polygons": polygons}


def _simple_item(item: Item, seq: int) -> Json:
    item = item.in_a_file()
    params = [
        item.param1,
        item.param2,
        item.param3,
        item.param4,
        item.x / 1e7,
        item.y / 1e7,
        item.z,
    ]
    entry = {
        "type": "SimpleItem",
        "command": item.command,
        "frame": item.frame,
        "autoContinue": True,
        "doJumpId": seq + 1,
        "params": [None if math.isnan(value) else value for value in params],
    }
    if item.frame != mav.MAV_FRAME_MISSION:
        entry |= {"Altitude": item.z, "AltitudeMode": _ABOVE_HOME, "AMSLAltAboveTerrain": None}
    return entry
