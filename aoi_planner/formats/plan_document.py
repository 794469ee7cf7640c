"""The plan document: a plan as JSON, described by `plan.schema.json`."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from aoi_planner.formats.files import blaming, read_text
from aoi_planner.formats.versioned_json import Json, header, parse
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Plan, Route, Stop
from aoi_planner.patrol.settings import FlightSettings
from aoi_planner.patrol.zones import Zone


def dump_plan(plan: Plan) -> str:
    return json.dumps(plan_document(plan), indent=1, allow_nan=False)


def plan_document(plan: Plan) -> Json:
    document = {
        **header("plan"),
        "id": plan.id,
        "algorithm": plan.algorithm,
        "mai_s": plan.mai_s,
        "lower_bound_s": plan.lower_bound_s,
        "proven_optimal": plan.proven_optimal,
        "single_loop_mai_s": plan.single_loop_mai_s,
        **asdict(plan.flight),
        "server": plan.origin and asdict(plan.origin),
        "zones": [_dump_zone(zone) for zone in plan.zones] or None,
        "unserved": plan.unserved or None,
        "unserved_at": {name: asdict(at) for name, at in plan.unserved_at.items()} or None,
        "spare_vehicles": list(plan.spare) or None,
        "spare_routes": [_dump_route(plan, route) for route in plan.spare_routes] or None,
        "waited_s": plan.waited_s or None,
        "warnings": list(plan.warnings) or None,
        "routes": [_dump_route(plan, route) for route in plan.routes],
    }
    return _without_unset(document)


def _dump_route(plan: Plan, route: Route) -> Json:
    entry = {
        "vehicle": route.vehicle,
        "cycle_s": route.cycle_s,
        "altitude_m": route.altitude_m,
        "cycles_per_battery": plan.cycles_per_battery(route) if route.devices else None,
        "keep_out": [_dump_zone(zone) for zone in route.keep_out] or None,
        "stops": [_dump_stop(member) for stop in route.stops for member in stop.members],
    }
    return _without_unset(entry)


def _dump_zone(zone: Zone) -> Json:
    return {**asdict(zone), "points": [asdict(point) for point in zone.points]}


def _dump_stop(stop: Stop) -> Json:
    entry = {
        "kind": stop.kind,
        "id": stop.id or None,
        **asdict(stop.position),
        "arrival_s": stop.arrival_s,
        "hold_s": stop.hold_s,
        "max_age_s": stop.max_age_s,
        "landing_s": stop.landing_s or None,
    }
    return _without_unset(entry)


def _without_unset(entry: Json) -> Json:
    return {key: value for key, value in entry.items() if value is not None}


def read_plan(path: Path) -> Plan:
    with blaming(path):
        return parse_plan(read_text(path))


def parse_plan(text: str) -> Plan:
    document = parse(text, "plan")
    flight = {name: document[name] for name in FlightSettings.definitions() if name in document}
    return Plan(
        document["algorithm"],
        document["mai_s"],
        document["lower_bound_s"],
        document["proven_optimal"],
        FlightSettings(**flight),
        tuple(_parse_route(route) for route in document["routes"]),
        document.get("single_loop_mai_s"),
        _parse_zones(document.get("zones", [])),
        _position(document["server"]) if "server" in document else None,
        document.get("unserved", {}),
        tuple(document.get("spare_vehicles", ())),
        document.get("waited_s", {}),
        tuple(_parse_route(route) for route in document.get("spare_routes", ())),
        tuple(document.get("warnings", ())),
        {name: _position(at) for name, at in document.get("unserved_at", {}).items()},
    )


def _parse_route(entry: Json) -> Route:
    stops: list[Stop] = []
    for stop in (_parse_stop(index, stop) for index, stop in enumerate(entry["stops"])):
        last = stops[-1] if stops else stop
        if stops and stop.kind == "device" and replace(last, id=stop.id, sharing=()) == stop:
            stops[-1] = replace(last, sharing=(*last.sharing, stop.id))
        else:
            stops.append(stop)
    if stops[0].kind != "server":
        raise InputError(f"the route of {entry['vehicle']!r} does not begin with the server")
    return Route(
        entry["vehicle"],
        entry["cycle_s"],
        tuple(stops),
        entry.get("altitude_m"),
        _parse_zones(entry.get("keep_out", [])),
    )


def _parse_stop(index: int, entry: Json) -> Stop:
    with blaming(f"stop {index}"):
        position = _position(entry)
    return Stop(
        entry["kind"],
        entry.get("id", ""),
        position,
        entry["arrival_s"],
        entry.get("hold_s", 0.0),
        entry.get("max_age_s"),
        landing_s=entry.get("landing_s", 0.0) if entry["kind"] == "server" else 0.0,
    )


def _parse_zones(entries: list[Json]) -> tuple[Zone, ...]:
    return tuple(
        Zone(
            entry["name"],
            tuple(map(_position, entry["points"])),
            entry.get("radius_m", 0.0),
            entry.get("inclusion", False),
        )
        for entry in entries
    )


def _position(entry: Json) -> Position:
    return Position(entry["lat"], entry["lon"])
