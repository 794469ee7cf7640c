"""Reads OpenAir, the text format in which gliding and paragliding programs exchange airspaces.

Each line begins with a command. `AC` begins an airspace, other `A` commands describe it, `D`
commands draw it, and `V` sets the centre or the direction of the arcs that follow. Distances are in
nautical miles. A command that is not understood makes its airspace unreadable.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position, lon_lat
from aoi_planner.formats.parsing.numbers import LATITUDE, LONGITUDE, degrees, number
from aoi_planner.formats.parsing.units import NAUTICAL_MILE_M
from aoi_planner.formats.zones.feature import Feature

_SAG_M = 0.5  # The chords that stand for an arc are no farther than this from it.
_POSITION = re.compile(r"([\d:.,\s°'\"]+[NS])[\s,;]*([\d:.,\s°'\"]+[EW])", re.IGNORECASE)
# These classes and types of airspace ask nothing of a flight under visual rules.
_UNRESTRICTED_CLASSES = ("E", "F", "G", "W", "UNC", "UNCLASSIFIED")
_INFORMATIVE_TYPES = ("FIR", "UIR", "FIS", "FIS_SECTOR", "ACCSEC", "GSEC", "VFRSEC", "W", "TRZ")
_CONDITIONAL_TYPES = ("RMZ", "TMZ", "TIZ", "TIA")
# These commands give radio frequencies, labels and styles, and do not change the airspace.
_IRRELEVANT = ("AF", "AG", "AI", "AR", "AT", "AX", "TP", "SP", "SB")


def is_openair(text: str) -> bool:
    """Return whether the text has an airspace's class, and a command that draws it."""
    start = text[:200_000].replace("\r", "\n")
    return all(
        re.search(rf"(?im)^\s*{pattern}", start) for pattern in (r"AC\b[^,;]", r"D[PCABY]\s*\d")
    )


def openair_features(text: str) -> Iterator[Feature]:
    """Yield a feature for each airspace, or one for each of its shapes if it has several."""
    airspace, is_terrain = None, False
    for count, line in enumerate(text.splitlines(), 1):
        line = line.partition("*")[0].strip()
        found = re.fullmatch(r"(?i)(V(?=\s|[XDWZ]\s*=)|[A-Z]{2}|)\s*(.*)", line)
        command, value = (found[1].upper(), found[2]) if found else ("", line)
        if not line or line.startswith("#") or command in _IRRELEVANT:
            continue
        if command in ("AC", "TO", "TC"):  # The last two begin a line of the terrain.
            yield from airspace.features() if airspace else ()
            is_terrain = command != "AC"
            airspace = None if is_terrain else _Airspace(f"line {count}", value.upper())
        elif airspace:
            airspace.take(command, value, count)
        elif command in ("AN", "AL", "AH") or (not is_terrain and re.match("D[PCABY]", command)):
            raise InputError(f"line {count} belongs to an airspace that no AC has begun")
    yield from airspace.features() if airspace else ()


@dataclass
class _Airspace:
    """Collects the commands of one airspace."""

    where: str
    airspace_class: str
    texts: dict[str, str] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    ring: list[Position] = field(default_factory=list)
    circles: list[tuple[Position, float]] = field(default_factory=list)
    airway: list[Position] = field(default_factory=list)
    centre: Position | None = None
    is_clockwise: bool = True
    width_m: float = 0.0
    fault: str = ""

    def take(self, command: str, value: str, count: int) -> None:
        """Take one line. If it cannot be read, the airspace gets a fault."""
        try:
            if command in ("AN", "AY", "AL", "AH"):
                if self.texts.setdefault(command, value) != value:
                    raise InputError(f"{command} is given twice, so an AC may be missing")
            elif command == "AA":
                self.ends.append(value.partition("/")[2].strip() or "never")
            elif command == "V":
                self._set(*(part.strip() for part in value.partition("=")[::2]))
            else:
                self._draw(command, value)
        except InputError as error:
            self.fault = self.fault or f"line {count}, {error}"

    def features(self) -> Iterator[Feature]:
        """Yield the airspace's polygon, circles and airway."""
        fields = {
            "name": self.texts.get("AN", ""),
            "restriction": self._restriction,
            "floor": _plain_height(self.texts.get("AL", ""), "AMSL"),
            "ceiling": _plain_height(self.texts.get("AH", ""), ""),
            "endDateTime": "|".join(self.ends),
        }
        if self.fault or not (self.ring or self.circles or self.airway):
            yield Feature(self.where, fields, fault=self.fault or "it has no shape")
            return
        if self.ring:
            yield Feature(self.where, fields, [[lon_lat(self.ring)]])
        for centre, radius_m in self.circles:
            yield Feature(
                self.where, fields | {"radius_m": str(radius_m)}, points=[lon_lat([centre])]
            )
        if self.airway:
            half = {"radius_m": str(self.width_m / 2)}
            yield Feature(self.where, fields | half, lines=[lon_lat(self.airway)])

    @property
    def _restriction(self) -> str:
        """The restriction in the words of ED-269. An older file has the type as the class."""
        kind = self.texts.get("AY", "").upper()
        kind = self.airspace_class if kind in ("", "NONE") else kind
        if self.airspace_class not in (*_UNRESTRICTED_CLASSES, kind):
            return "PROHIBITED"
        if kind in (*_INFORMATIVE_TYPES, "E", "F", "G"):
            return "NO_RESTRICTION"
        return "CONDITIONAL" if kind in _CONDITIONAL_TYPES else "PROHIBITED"

    def _set(self, name: str, value: str) -> None:
        if name.upper() == "X":
            (self.centre,) = _positions(value, 1)
        elif name.upper() == "D" and value in ("+", "-"):
            self.is_clockwise = value == "+"
        elif name.upper() == "W":
            self.width_m = max(self.width_m, _miles_m(value))
        elif name.upper() != "Z":  # That is the zoom at which the airspace is shown.
            raise InputError(f"'V {name[:9]}={value[:20]}' is not understood")

    def _draw(self, command: str, value: str) -> None:
        if command == "DP":
            self.ring += _positions(value, 1)
        elif command == "DY":
            if self.width_m <= 0:
                raise InputError("the airway has no width")
            self.airway += _positions(value, 1)
        elif command not in ("DA", "DB", "DC"):
            raise InputError(f"{(command + value)[:20]!r} is no command of OpenAir")
        elif self.centre is None:
            raise InputError(f"{command} has no centre")
        elif command == "DC":
            self.circles.append((self.centre, _miles_m(value)))
        elif command == "DB":
            ends, first = _positions(value, 2), len(self.ring)
            offsets = [complex(*self.centre.east_north_m(end)[::-1]) for end in ends]
            self._arc(self.centre, *np.abs(offsets), *np.degrees(np.angle(offsets)))
            self.ring[first], self.ring[-1] = ends
        elif len(values := value.split(",")) == 3:
            start, end = (number(value, "the bearing") for value in values[1:])
            self._arc(self.centre, _miles_m(values[0]), _miles_m(values[0]), start, end)
        else:
            raise InputError("DA needs a radius and two bearings")

    def _arc(self, centre: Position, from_m: float, to_m: float, start: float, end: float) -> None:
        """Add an arc between two bearings. Its radius changes evenly from one end to the other."""
        sign = 1 if self.is_clockwise else -1
        sweep = math.radians((sign * (end - start)) % 360 or 360)
        step = math.sqrt(8 * _SAG_M / max(from_m, to_m, 10.0))
        for share in np.linspace(0, 1, math.ceil(sweep / step) + 1):
            bearing = math.radians(start) + sign * share * sweep
            radius_m = from_m + share * (to_m - from_m)
            self.ring.append(
                centre.moved(radius_m * math.sin(bearing), radius_m * math.cos(bearing))
            )


def _miles_m(text: str) -> float:
    miles = re.sub(r"(?i)\s*nm$", "", text.strip())
    length_m = 0.0 if miles.endswith("m") else number(miles, "the distance") * NAUTICAL_MILE_M
    if not 0 < length_m < 1e7:
        raise InputError(f"{text[:20]!r} is no distance in nautical miles")
    return length_m


def _positions(text: str, count: int) -> list[Position]:
    text = re.sub(r"(:\d+):60(\.0*)?(?=\s*[NSEW])", r"\1:59.9999", text[:200])  # It was rounded up.
    found = _POSITION.findall(text)
    if len(found) != count or _POSITION.sub("", text).strip(" ,;\t"):
        raise InputError(f"{text[:60]!r} is not {count} position such as 47:00:00 N 008:00:36 E")
    return [
        Position(degrees(lat.strip(", "), LATITUDE), degrees(lon.strip(", "), LONGITUDE))
        for lat, lon in found
    ]


def _plain_height(height: str, usual_reference: str) -> str:
    """Return a height with its unit and its reference apart.

    Files leave out the feet, and the sea as the reference. Taking the sea for granted is safe only
    for a floor, which is then as low as it can be.
    """
    found = re.fullmatch(r"(?i)([\d.]+)\s*(ft|f(?!l)|m(?!sl))?\s*([a-z]*)", height)
    if not found or found[3].upper() == "FL":
        return height
    reference = usual_reference if found[3].upper() in ("", "ALT") else found[3]
    return f"{found[1]} {found[2] or 'ft'} {reference}"
