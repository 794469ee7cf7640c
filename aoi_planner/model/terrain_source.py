"""Says which rasters the ground of a site was read from, so that a person can spot a wrong one."""

from typing import NamedTuple

_LISTED_TILES = 4
_UNITS = {"m": "metres", "ft": "feet"}


class RasterFacts(NamedTuple):
    """Describes one raster."""

    name: str
    cell_m: float
    unit: str
    unit_is_assumed: bool

    @property
    def kind(self) -> str:
        """Its cell size and its unit in words, which the tiles of one set share."""
        cell = f"{self.cell_m:.0f}" if self.cell_m >= 10 else f"{self.cell_m:.2g}"
        assumed = " (assumed)" if self.unit_is_assumed else ""
        return f"cells of {cell} m, elevations in {_UNITS.get(self.unit, self.unit)}{assumed}"


class TerrainSource(NamedTuple):
    """Holds the rasters of a site, and what was found in reading them."""

    rasters: tuple[RasterFacts, ...]
    lowest_m: float
    """The lowest elevation around the site, in the datum of the raster at the server."""
    highest_m: float
    server_elevation_m: float | None = None
    """The elevation above the sea that the user gives for the server, if any."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def lines(self) -> list[str]:
        """A line for each kind of raster, one for the ground that they show, and the notes."""
        kinds: dict[str, list[str]] = {}
        for raster in self.rasters:
            kinds.setdefault(raster.kind, []).append(raster.name)
        lines = []
        for kind, names in kinds.items():
            more = f" and {len(names) - _LISTED_TILES} more" if names[_LISTED_TILES:] else ""
            lines.append(f"{', '.join(names[:_LISTED_TILES])}{more}: {kind}")
        span = f"from {round(self.lowest_m):,} m to {round(self.highest_m):,} m"
        return [*lines, f"the ground round the site is {span}", *self.notes]
