"""Writes a report as JSON, whose times are in UTC. `docs/history.md` lists the keys."""

import json
from collections.abc import Iterator, Mapping
from datetime import timezone, tzinfo

from aoi_planner.history.rows import FlightRow
from aoi_planner.report.breaches import Breach
from aoi_planner.report.period import iso_text
from aoi_planner.report.report import DeviceReport, FlightTotals, Report

Entry = dict[str, object]


def dump_json(report: Report) -> Iterator[str]:
    """Yield the text of the document in pieces."""
    period = report.period
    document = {
        "format": "aoi_planner.report",
        "version": 1,
        "from": iso_text(period.from_s),
        "to": iso_text(period.to_s),
        "time_zone": str(period.zone),
        "limits_met": not report.breached,
        "gaps": report.gaps,
        "devices": {
            device.name: device_entry(device)
            | {"breaches": list(map(breach_entry, device.breaches))}
            for device in report.devices
        },
        "flights": list(map(flight_entry, report.flights)),
        "flight_totals": totals_entry(FlightTotals.of(report.flights)),
        "days": [_rounded(day._asdict() | {"day": day.day.isoformat()}) for day in report.days],
        "notes": [
            {"time": iso_text(note.time_s), "kind": note.kind, "text": note.text}
            for note in report.notes
        ],
    }
    yield from json.JSONEncoder(indent=1, allow_nan=False).iterencode(document)
    yield "\n"


def device_entry(device: DeviceReport) -> Entry:
    """Return a device's figures. Its terms are the last that it had in the period."""
    terms, totals = device.latest, device.totals
    entry = {
        "kind": terms.kind,
        "vehicle": terms.vehicle,
        "age_limit_s": terms.age_limit_s,
        "overdue_beyond_s": terms.overdue_s,
        "predicted_age_s": terms.predicted_s,
        "worst_age_s": device.worst_age_s,
        "mean_peak_age_s": device.mean_peak_s,
        "overdue_for_s": device.overdue_s,
        "visits": totals.visits,
        "estimated_visits": totals.estimated_visits,
        "misses": totals.misses,
        "deliveries": totals.deliveries,
        "left_out": terms.left_out,
    }
    share = round(device.share_within_limit, 6)
    return _rounded(entry) | {
        "share_within_limit": min(share, 0.999999) if device.breaches else 1.0
    }


def breach_entry(breach: Breach, zone: tzinfo = timezone.utc) -> Entry:
    """Return a breach, with its times in this zone."""
    entry = {
        "from": iso_text(breach.from_s, zone),
        "to": iso_text(breach.to_s, zone),
        "cause": breach.cause.value,
        "detail": breach.detail,
        "worst_age_s": breach.worst_age_s,
        "overdue_for_s": breach.overdue_s,
        "count": breach.count,
    }
    return _rounded(entry)


def flight_entry(flight: FlightRow, zone: tzinfo = timezone.utc) -> Entry:
    """Return a line of the flight log, with its times in this zone."""
    figures = {
        "duration_s": flight.duration_s,
        "distance_m": flight.distance_m,
        "max_height_m": flight.height_m,
        "takeoff_battery_pct": flight.takeoff_battery_pct,
        "landing_battery_pct": flight.landing_battery_pct,
        "battery_used_pct": flight.battery_used_pct,
    }
    return {
        "vehicle": flight.vehicle,
        "aircraft": flight.aircraft,
        "takeoff": iso_text(flight.time_s, zone),
        "takeoff_lat": flight.takeoff_lat,
        "takeoff_lon": flight.takeoff_lon,
        "landing": iso_text(flight.time_s + flight.duration_s, zone),
        "landing_lat": flight.landing_lat,
        "landing_lon": flight.landing_lon,
        **_rounded(figures),
        "ending": flight.ending_text,
        "has_gaps": bool(flight.has_gaps),
    }


def totals_entry(totals: FlightTotals) -> Entry:
    """Return the totals of some flights, under the keys that a flight has."""
    return _rounded(
        dict(zip(("flights", "duration_s", "distance_m", "max_height_m"), totals, strict=True))
    )


def _rounded(entry: Mapping[str, object]) -> Entry:
    return {
        key: round(value, 1) if isinstance(value, float) else value for key, value in entry.items()
    }
