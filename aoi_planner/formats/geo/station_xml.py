"""Reads devices from FDSN StationXML, the format in which seismic networks list their stations.

A station recurs for each epoch, which is a time during which nothing about it changed. Only its
latest epoch counts.
"""

from collections import Counter
from xml.etree.ElementTree import Element

from aoi_planner.core.errors import InputError
from aoi_planner.formats.devices.records import Records


def station_records(root: Element) -> Records:
    """Return a record for each station. Its id has the network's code too, if that is needed."""
    latest: dict[tuple[str, str], Element] = {}
    for network in root.iter("Network"):
        for station in network.iter("Station"):
            key = network.get("code", "").strip(), station.get("code", "").strip()
            if key not in latest or _epoch(station) >= _epoch(latest[key]):
                latest[key] = station
    if not latest:
        raise InputError("it lists no station: ask the data centre for level=station")
    records, uses = Records(has_points=True), Counter(code for _, code in latest)
    for (network_code, code), station in latest.items():
        latitude = station.find("Latitude")
        fields = {
            "id": code if uses[code] == 1 else f"{network_code}.{code}",
            "datum": "" if latitude is None else latitude.get("datum", ""),
            "elevation_m": station.findtext("Elevation", "").strip(),
        }
        lon, lat = (station.findtext(tag, "").strip() for tag in ("Longitude", "Latitude"))
        records.add_fields(f"station {network_code}.{code}", fields, (lon, lat))
    if ended := [code for (_, code), station in latest.items() if station.get("endDate")]:
        records.notes.append(f"{len(ended)} have an end date, and are served: {', '.join(ended)}")
    return records


def _epoch(station: Element) -> tuple[str, str]:
    """Return a key by which epochs sort in time. One without an end is the last."""
    return station.get("endDate") or "never", station.get("startDate", "")
