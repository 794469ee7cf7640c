"""Small device files, written and read back."""

import io
import zipfile
from dataclasses import replace

from aoi_planner.core.geodesy import Position
from aoi_planner.formats.device_file import read_device_list
from aoi_planner.formats.settings import ReadSettings

EXPECTED = {"server": Position(47.5, 8.25), "007": Position(47.625, -8.125)}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def device_list(folder, name, content, **options):
    found = read_device_list(saved(folder, name, content), ReadSettings(**options))
    return replace(found, notes=tuple(note.partition(f"{name}: ")[2] for note in found.notes))


def read(folder, name, content, **options):
    return positions_of(device_list(folder, name, content, **options))


def positions_of(found):
    """The position of each entry of a device list, with the server first."""
    return {device.id: device.position for device in (found.server, *found.devices) if device}
