"""Reads devices from the JSON that LoRaWAN network servers export.

The Things Stack has each device's names under `ids`, and its positions under `locations`.
ChirpStack, Helium and others have a `devEui` beside a position, or keep the position in tags. Only
those places are looked at, because an export also holds the positions of gateways, and secret keys.
"""

import re
from typing import Any

from aoi_planner.formats.devices.records import Records

Entry = dict[str, Any]

_WRAPPERS = ("enddevice", "device", "deviceinfo", "result")  # A device may stand one level down.
_IDS = ("ids", "enddeviceids")
_NAMES = ("deviceid", "devid", "name", "devicename", "id", "deveui", "eui")
_GATEWAYS = {"hotspots", "gws", "rxinfo"}  # A message lists the gateways that heard it under these.
_PLACES = ("location", "position", "tags", "variables", "attributes", "object")
_LATITUDES, _LONGITUDES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")


def lorawan_devices(document: Any) -> list[Entry]:
    """Return the devices if the document is such an export, or else an empty list.

    A file that has an entry `server`, or gives each device an `id`, is an ordinary list of devices.
    """
    if isinstance(document, dict) and "server" in document:
        return []
    if isinstance(document, dict) and not _is_device(_device(document)):
        return [
            device
            for value in document.values()
            if isinstance(value, list)
            for device in lorawan_devices(value)
        ]
    entries = document if isinstance(document, list) else [document]
    devices = [_device(entry) for entry in entries if isinstance(entry, dict)]
    is_ordinary = all("id" in device and not _GATEWAYS.intersection(device) for device in devices)
    is_export = any(map(_is_device, devices)) and (entries is not document or not is_ordinary)
    return devices if is_export and len(devices) == len(entries) else []


def lorawan_records(devices: list[Entry]) -> Records:
    """Return a record for each device. Of several messages of one, the last position counts."""
    latest: dict[object, tuple[str, dict[str, str], tuple[str, str]]] = {}
    for count, device in enumerate(devices, 1):
        names = {key: value for key, value in device.items() if key in (*_NAMES, "holds", "hold")}
        fields = {key: value for key, value in names.items() if isinstance(value, str) and value}
        name, point = next((fields[key] for key in _NAMES if key in fields), ""), _point(device)
        key = (name, fields.get("deveui")) if name else count
        if key not in latest or all(point):
            latest[key] = f"device {count}", fields | {"id": name}, point
    records = Records(has_points=True)
    for entry in latest.values():
        records.add_fields(*entry)
    if len(latest) < len(devices):
        records.notes.append("some devices recur, and the last position of each is taken")
    return records


def _plain(entry: Any) -> Entry:
    """Return an object with its keys in lower case and without punctuation."""
    items = entry.items() if isinstance(entry, dict) else ()
    return {re.sub("[^a-z]", "", key.lower()): value for key, value in items}


def _device(entry: Entry) -> Entry:
    """Return the entry with the members of its wrappers and of its ids beside its own."""
    device = _plain(entry)
    for key in (*_WRAPPERS, *_IDS):
        device |= _plain(device.get(key))
    return device


def _is_device(device: Entry) -> bool:
    has_ids = "deviceid" in device and any(isinstance(device.get(key), dict) for key in _IDS)
    return has_ids or "deveui" in device or ("eui" in device and "gws" in device)


def _point(device: Entry) -> tuple[str, str]:
    """Return the longitude and latitude. One that a user has entered wins over a measured one."""
    locations = _plain(
        device.get("locations") or _plain(device.get("uplinkmessage")).get("locations")
    )
    places = [locations.get("user"), *locations.values(), device, *map(device.get, _PLACES)]
    places.append(_plain(device.get("decoded")).get("payload"))
    for place in map(_plain, places):
        lon, lat = (
            next((place[k] for k in keys if k in place), None) for keys in (_LONGITUDES, _LATITUDES)
        )
        if isinstance(lon, str) and isinstance(lat, str):
            return lon, lat
    return "", ""
