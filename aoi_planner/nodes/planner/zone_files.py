"""Watches the planner's files of zones, and reads them again when they have changed.

If any file cannot be read, all the old zones stay.
"""

from dataclasses import asdict, replace
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.formats.files import version_of
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import Site
from aoi_planner.nodes.planner.file_watch import FileWatch
from aoi_planner.nodes.planner.site_settings import SiteSettings, is_blank
from aoi_planner.planning.settings import ZoneFileSettings


class ZoneFiles:
    """Holds the site with the zones that were last read, and with only the notes about those."""

    def __init__(self, settings: SiteSettings, site: Site, last_plan: Plan | None = None) -> None:
        """Read the files. Raise `InputError` if one cannot be read.

        A blank file is refused if the last plan before a restart has zones that no file has now.
        """
        self._settings = settings
        self._bare = replace(site, notes=())
        self._written: set[Path] = set()
        self._watch = FileWatch(self._versions)
        self.site = self._with_zones()
        self.fault: str | None = None
        """Why the files could not be read again, if that failed the last time."""
        names = {zone.name for zone in self.site.zones}
        if last_plan and any(zone.name not in names for zone in last_plan.zones):
            settings.refuse_blank_files(settings.zone_paths)

    def objection(self, files: ZoneFileSettings) -> str | None:
        """Return why these files cannot be followed instead, or None if they can."""
        try:
            replace(self._settings, **asdict(files)).with_zones(self._bare, self._written)
        except InputError as error:
            return str(error)
        return None

    def follow(self, files: ZoneFileSettings) -> None:
        """Follow these files from now on. If they are others, that counts as a change."""
        self._settings = replace(self._settings, **asdict(files))

    def reload_if_changed(self, now_s: float) -> bool:
        """Read the files if they have changed, and return whether that was tried."""
        if not self._watch.has_changed(now_s):
            return False
        try:
            self.site, self.fault = self._with_zones(), None
        except InputError as error:
            self.fault = f"the earlier zones stay: {error}"
        return True

    def _with_zones(self) -> Site:
        written = {path for path in self._settings.zone_paths if not is_blank(path)}
        site = self._settings.with_zones(self._bare, self._written)
        self._written = written
        return site

    def _versions(self) -> list[object]:
        settings = self._settings
        parts = (part for path in settings.zone_paths for part in _parts(path.expanduser()))
        return [settings.fence_file, settings.boundary_file, *map(version_of, parts)]


def _parts(path: Path) -> list[Path]:
    """Return the file, and those beside it that hold a part of its content."""
    if path.suffix.lower() == ".shp":
        return [path, *(path.with_suffix(suffix) for suffix in (".dbf", ".prj", ".shx"))]
    # A GIS that has a GeoPackage open keeps its edits in a log beside it.
    return [path, Path(f"{path}-wal")] if path.suffix.lower() == ".gpkg" else [path]
