"""Watches the planner's files of zones, and reads them again when they have changed.

A file that is still being written may look whole and lack some zones. So it is read only once it
has stayed the same for a moment. If any file cannot be read, all the old zones stay.
"""

from dataclasses import replace
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.model.site import Site
from aoi_planner.nodes.planner.site_settings import SiteSettings

_STILL_S = 0.5


class ZoneFiles:
    """Holds the site with the zones that were last read, and with only the notes about those."""

    def __init__(self, settings: SiteSettings, site: Site) -> None:
        """Read the files. Raise `InputError` if one cannot be read."""
        self._settings = settings
        self._paths = settings.zone_paths
        self._bare = replace(site, notes=())
        self._read = self._seen = self._versions()
        self._seen_s = 0.0
        self.site = settings.with_zones(self._bare)
        self.fault: str | None = None
        """Why the files could not be read again, if that failed the last time."""

    def reload_if_changed(self, now_s: float) -> bool:
        """Read the files if they have changed, and return whether that was tried."""
        versions = self._versions()
        if versions != self._seen:
            self._seen, self._seen_s = versions, now_s
        if versions == self._read or now_s < self._seen_s + _STILL_S:
            return False
        self._read = versions
        try:
            self.site, self.fault = self._settings.with_zones(self._bare), None
        except InputError as error:
            self.fault = f"the earlier zones stay: {error}"
        return True

    def _versions(self) -> list[object]:
        return [_version(part) for path in self._paths for part in _parts(path.expanduser())]


def _parts(path: Path) -> list[Path]:
    """Return the file, and those beside it that hold a part of its content."""
    if path.suffix.lower() == ".shp":
        return [path, *(path.with_suffix(suffix) for suffix in (".dbf", ".prj", ".shx"))]
    # A GIS that has a GeoPackage open keeps its edits in a log beside it.
    return [path, Path(f"{path}-wal")] if path.suffix.lower() == ".gpkg" else [path]


def _version(path: Path) -> object:
    """Return a value that changes with the file, or None if it is missing or empty."""
    try:
        about = path.stat()
    except OSError:
        return None
    return (
        (about.st_ino, about.st_size, about.st_mtime_ns, about.st_mode) if about.st_size else None
    )
