"""Reads devices from a QGroundControl `.plan` file, and writes a mission as one.

The file is JSON with a mission, a fence and rally points. Its coordinates have the latitude first.
`zones/station_fences.py` reads the fence.
"""

import json
import math
from collections.abc import Sequence

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.flight.limits.fitted_fence import FittedFence, fitted_fence
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.formats.devices.records import Records
from aoi_planner.formats.documents.versioned_json import Json
from aoi_planner.formats.missions.waypoints import add_item, to_file_item
from aoi_planner.formats.parsing.json_and_xml import member, pair
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Zone

# These are MAV_AUTOPILOT_PX4, MAV_TYPE_QUADROTOR, and QGroundControl's relative altitude mode.
_PX4, _QUADROTOR, _ABOVE_HOME = 12, 2, 1
_FENCE_ITEMS = 64  # PX4, for which the file says it is, takes no more.


def qgc_records(document: Json) -> Records:
    """Return a record for each waypoint and loiter. Other items and patterns are only noted."""
    mission, records, others = member(document, "mission", dict), Records(has_points=True), []
    for count, item in enumerate(member(mission, "items", list), 1):
        with blaming(where := f"item {count}"):
            if member(item, "type", str) == "ComplexItem":
                others.append(f"{where} ({member(item, 'complexItemType', str)[:30]!r} pattern)")
                continue
            # Files from before 2018 have the position in `coordinate` and not in `params`.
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
    """Return the text of a `.plan` with this mission, and with the plan's zones as its fence."""
    # Mission Planner takes only whole numbers for these two speeds. They serve for estimates, and
    # the speed that is flown is an item of the mission.
    speed_mps, home = max(1, round(mission.plan.flight.speed_mps)), mission.takeoff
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
        "geoFence": _fence(exported_fence(mission.plan).shapes),
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def exported_fence(plan: Plan) -> FittedFence:
    """Return the fence of a `.plan` for this plan, or raise `InputError` if PX4 would take none."""
    return fitted_fence(plan, _FENCE_ITEMS)


def _fence(zones: Sequence[Zone]) -> Json:
    """Return the `geoFence` object for these zones, with the corners of each polygon clockwise."""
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
    """Return the item as a `SimpleItem`, in which a parameter that is NaN is written as null."""
    item = to_file_item(item)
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
