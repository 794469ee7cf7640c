"""Defines what the reader of a format collects about one entry of a file of zones."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from aoi_planner.core.arrays import Floats


@dataclass
class Feature:
    """Holds the properties and the geometry of a feature, a placemark or an airspace.

    Each line and ring is an array with rows of x (or longitude) and y (or latitude).
    """

    where: str
    """Its place in the file, such as `feature 3`, for messages."""
    fields: Mapping[str, str]
    polygons: list[list[Floats]] = field(default_factory=list)
    """The rings of each polygon: first its outline, and then its holes."""
    lines: list[Floats] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    """Each point is an array of one row."""
    fault: str = ""
    """Why its geometry could not be read, if it could not."""
