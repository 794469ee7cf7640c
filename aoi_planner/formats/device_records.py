"""From named fields to devices: what the table and YAML readers share."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from aoi_planner.formats.files import blaming
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.site import SERVER_ID

_ID = ("id", "device_id", "device", "name", "station")
_LATITUDE = ("lat", "latitude")
_LONGITUDE = ("lon", "longitude", "lng", "long")


class Record(NamedTuple):
    where: str
    """Such as `line 3`, for error messages."""
    id: str
    lat: str
    lon: str


def find_fields(names: Sequence[str]) -> tuple[int | None, int, int]:
    """The indices of the id, if there is one, the latitude and the longitude."""
    folded = [name.strip().lower() for name in names]
    found = []
    for accepted in (_LATITUDE, _LONGITUDE):
        matches = [index for index, name in enumerate(folded) if name in accepted]
        if len(matches) != 1:
            raise InputError(
                f"expected one field named {' or '.join(accepted)}, "
                f"but the fields are {', '.join(repr(name[:30]) for name in names[:20])}"
            )
        found.append(matches[0])
    return next((folded.index(name) for name in _ID if name in folded), None), found[0], found[1]


def devices_of(records: Iterable[Record]) -> dict[str, Position]:
    devices: dict[str, Position] = {}
    for record in records:
        with blaming(record.where):
            name = record.id.strip()
            if not name:
                raise InputError("the id is empty")
            name = SERVER_ID if name.lower() == SERVER_ID else name
            position = Position(_degrees("latitude", record.lat), _degrees("longitude", record.lon))
            if devices.setdefault(name, position) != position:
                raise InputError(f"{name!r} is already listed at {devices[name]}")
    return devices


def _degrees(what: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{what} {text!r} is not in decimal degrees, such as 47.3977") from None
