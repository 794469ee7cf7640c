"""Small device files, written and read back."""

from dataclasses import replace

from aoi_planner.formats.device_file import read_listing
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.patrol.geodesy import Position

EXPECTED = {"server": Position(47.5, 8.25), "007": Position(47.625, -8.125)}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def listing(folder, name, content, **options):
    found = read_listing(saved(folder, name, content), ReadSettings(**options))
    return replace(found, notes=tuple(note.partition(f"{name}: ")[2] for note in found.notes))


def read(folder, name, content, **options):
    return listing(folder, name, content, **options).positions
