"""Sites in metres east and north of one server."""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

from shapely.geometry import LineString, Point, Polygon
from shapely.validation import make_valid

from aoi_planner.core.geodesy import Position
from aoi_planner.model.route import timed
from aoi_planner.model.site import Site
from aoi_planner.model.zones import Zone
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings

DATA = Path(__file__).parent.parent / "data"
SERVER = Position(47.397742, 8.545594)
SQUARE = {"a": (0, 200), "b": (150, 200), "c": (150, 0)}


def at(east_m, north_m):
    return SERVER.moved(east_m, north_m)


def plan_for(
    offsets=SQUARE, earlier=None, zones=(), holds_s=None, fleet=None, aloft=(), **settings
):
    devices = {name: at(*offset) for name, offset in offsets.items()}
    return make_plan(
        Site(SERVER, devices, holds_s or {}, tuple(zones)),
        PlanSettings(**{"algorithm": "exact", **settings}),
        earlier=earlier,
        fleet=fleet,
        aloft=aloft,
    )


def known_scenarios(*sizes):
    """Sites with a proven single-loop optimum and the best cycle that plain annealing found."""
    entries = json.loads((DATA / "scenarios.json").read_text())
    return [entry for entry in entries if len(entry["points_m"]) - 1 in sizes]


def write_site(path, offsets=SQUARE, server=SERVER):
    offsets = {"server": (0, 0), **offsets}
    rows = [f"{name},{server.moved(*offset)}" for name, offset in offsets.items()]
    path.write_text("\n".join(["id,lat,lon", *rows]) + "\n")
    return path


def write_fence(path, *circles):
    features = [
        {
            "type": "Feature",
            "properties": {"name": zone.name, "radius_m": zone.radius_m},
            "geometry": {"type": "Point", "coordinates": [zone.points[0].lon, zone.points[0].lat]},
        }
        for zone in circles
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def measured_laps():
    """PX4's laps with its default acceleration, low drag and a radius of at least 2 m."""
    with (DATA / "laps.csv").open() as stream:
        for row in csv.DictReader(stream):
            radius_m = float(row["param2_radius_m"]) or float(row["NAV_ACC_RAD"])
            if radius_m >= 2 and row["SIH_KDV"] == "0.15" and row["MPC_ACC_HOR"] == "3.0":
                corners = [point.split(":") for point in row["waypoints_north_east_m"].split()]
                yield {
                    "points": [(float(east), float(north)) for north, east in corners],
                    "settings": {
                        "speed_mps": float(row["effective_speed"]),
                        "hold_s": float(row["hold_s"]),
                        "acceptance_radius_m": radius_m,
                    },
                    "lap_s": (float(row["lap1_s"]) + float(row["lap2_s"])) / 2,
                }


def box(west_m, south_m, east_m, north_m, name="box", inclusion=False):
    corners = [(west_m, south_m), (west_m, north_m), (east_m, north_m), (east_m, south_m)]
    return Zone(name, tuple(at(*corner) for corner in corners), inclusion=inclusion)


def circle(east_m, north_m, radius_m, name="circle", inclusion=False):
    return Zone(name, (at(east_m, north_m),), radius_m, inclusion)


def in_order(offsets, **settings):
    """A single loop through the devices in the order given."""
    plan = plan_for(offsets, **settings)
    by_id = {stop.id: stop for stop in plan.routes[0].stops}
    stops = tuple(replace(by_id[name], max_age_s=None) for name in ("server", *offsets))
    route = timed(replace(plan.routes[0], stops=stops), plan.flight)
    return replace(plan, routes=(route,), mai_s=2 * route.cycle_s - route.stops[1].arrival_s)


def clearance_m(zones, start, end):
    """How far a leg stays from where it may not be: 0 or less if it gets there."""
    ends = [SERVER.east_north_m(position) for position in (start, end)]
    leg, least_m = Point(ends[0]) if start == end else LineString(ends), math.inf
    for zone in zones:
        points = [SERVER.east_north_m(point) for point in zone.points]
        drawn = Point(points[0]).buffer(zone.radius_m, 90) if zone.radius_m else Polygon(points)
        drawn = drawn if drawn.is_valid else make_valid(drawn)
        if zone.inclusion:
            least_m = min(least_m, leg.distance(drawn.exterior) * drawn.contains(leg))
        else:
            least_m = min(least_m, leg.distance(drawn))
    return least_m
