"""Provides what all pictures share: the map of a site, safe labels, and rendering to bytes."""

import io
import math
import warnings
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from aoi_planner.core.arrays import Floats
from aoi_planner.core.geodesy import Position
from aoi_planner.core.text import printable
from aoi_planner.model.device import Device
from aoi_planner.model.zones import Zone
from aoi_planner.plots.palette import BOUNDARY, NO_FLY, RANGE

_ARROWS = 40  # The most arrowheads on one line.
# The places at which a label is tried, in this order, as offsets east and north of its point.
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1.5), (0, -1.5))


def literal(text: str, longest: int = 28) -> str:
    """Return a name on one line, shortened, and escaped so that it is not drawn as mathematics."""
    text = " ".join(printable(text).split())
    return (text if len(text) <= longest else f"{text[: longest - 1]}…").replace("$", r"\$")


def rendered(figure: Figure, suffix: str) -> bytes:
    """Return the figure as the bytes of a file with this suffix, such as ".png" or ".svg".

    An SVG has no date and no random ids, so the same figure always gives the same bytes.
    """
    stream = io.BytesIO()
    options: Any = {"svg.fonttype": "none", "svg.hashsalt": "aoi_planner"}
    with matplotlib.rc_context(options), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        dateless = {"Date": None} if suffix == ".svg" else None
        figure.savefig(stream, format=suffix[1:], dpi=130, metadata=dateless)
    return stream.getvalue()


class Map:
    """Draws a site on matplotlib axes, in metres east and north of `origin`.

    Both directions have the same scale, which is chosen so that all positions in `shown` fit. The
    map remembers where markers and labels are, so that later labels can avoid them.
    """

    def __init__(self, plot: Any, origin: Position, shown: Iterable[Position]) -> None:
        self.plot = plot
        self._origin = origin
        points = self.metres([origin, *shown])
        low, high = points.min(axis=0), points.max(axis=0)
        size = plot.get_position().size * plot.figure.get_size_inches()
        self.metres_per_inch = float((np.maximum(high - low, 20.0) / (size - 1.5)).max())
        corners = (low + high) / 2 + np.outer((-0.5, 0.5), size * self.metres_per_inch)
        plot.set(xlim=corners[:, 0], ylim=corners[:, 1], xticks=[], yticks=[])
        self._taken: list[Floats] = []
        self._draw_scale_and_north(corners, float(size[0]))

    def metres(self, positions: Iterable[Position]) -> Floats:
        """Return one row for each position, with its metres east and north of the origin."""
        return np.array([self._origin.east_north_m(position) for position in positions])

    def line(self, positions: Sequence[Position], colour: str, arrows: int, **style: Any) -> None:
        """Draw a line through the positions, with arrowheads on up to `arrows` longest legs."""
        points = self.metres(positions)
        self.plot.plot(*points.T, color=colour, zorder=2, **style)
        legs = sorted(pairwise(points), key=lambda leg: -math.dist(*leg))
        for a, b in legs[: min(arrows, _ARROWS)]:
            if math.dist(a, b) > 0.2 * self.metres_per_inch:
                head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "mutation_scale": 16}
                tip = (a + b) / 2 + (b - a) / math.dist(a, b) * 0.06 * self.metres_per_inch
                self.plot.annotate("", tip, a, arrowprops=head, zorder=2)

    def zones(self, zones: Sequence[Zone], label: str = "No-fly zone") -> None:
        """Draw boundaries dashed and no-fly zones filled, with one legend entry for each kind."""
        names = {True: "Boundary", False: label}
        for zone in zones:
            ring, name = self.metres(zone.outline).T, names.pop(zone.inclusion, None)
            if zone.inclusion:
                self.plot.plot(*ring, "--", color=BOUNDARY, linewidth=1.2, zorder=1, label=name)
            else:
                self.plot.fill(*ring, color=NO_FLY, alpha=0.22, zorder=1, label=name)

    def borders(self, bearings_deg: Sequence[float]) -> None:
        """Draw the borders between the sectors, from the origin to the edge of the map."""
        reach_m = 2 * np.abs(self.plot.axis()).max()
        for number, turn in enumerate(np.radians(bearings_deg)):
            line = (0, reach_m * math.sin(turn)), (0, reach_m * math.cos(turn))
            name = None if number else "Sector border"
            self.plot.plot(*line, color="grey", linewidth=0.7, zorder=1, label=name)

    def ranges(self, devices: Sequence[Device]) -> None:
        """Draw the range of each device as a pale circle."""
        alpha = min(0.12, 0.6 / math.sqrt(len(devices) + 1))
        for number, device in enumerate(devices):
            ring, name = self.metres(device.range_outline).T, None if number else "Range"
            style = {"facecolor": (*to_rgb(RANGE), alpha), "edgecolor": (*to_rgb(RANGE), 3 * alpha)}
            self.plot.fill(*ring, linewidth=0.6, zorder=1, label=name, **style)

    def server(self) -> None:
        """Mark the server, which is at the origin."""
        self.plot.plot(0, 0, "s", color="black", markersize=9, zorder=5, label="Server")
        self.avoid([self._origin])

    def avoid(self, positions: Iterable[Position]) -> None:
        """Keep later labels from covering these positions."""
        self._taken += [np.r_[at - 0.05, at + 0.05] for at in self._inches(positions)]

    def label(self, position: Position, text: str, force: bool = False, **style: Any) -> None:
        """Write the text on a free side of the position.

        If no side is free, the label is left out, unless `force` is set.
        """
        at = self._inches([position])[0]
        size = np.array([0.068 * len(text), 0.14])  # This estimates the text's size in inches.
        taken = np.array(self._taken).reshape(-1, 4)
        limits = np.array([self.plot.get_xlim(), self.plot.get_ylim()]).T / self.metres_per_inch
        # A forced label that fits nowhere ends up on the first side.
        for side in (*_SIDES, _SIDES[0]) if force else _SIDES:
            middle = at + np.sign(side) * size / 2 + 0.06 * np.array(side)
            box = np.r_[middle - size / 2, middle + size / 2]
            hidden = ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any()
            inside = (box[:2] > limits[0]).all() and (box[2:] < limits[1]).all()
            if inside and not hidden:
                break
        else:
            if not force:
                return
        self._taken.append(box)
        place = middle * self.metres_per_inch
        options = {"ha": "center", "va": "center", "fontsize": 8.5, "zorder": 6, **style}
        self.plot.text(
            *place, text, bbox={"fc": "white", "ec": "none", "alpha": 0.75, "pad": 1}, **options
        )

    def _inches(self, positions: Iterable[Position]) -> Floats:
        return self.metres(positions) / self.metres_per_inch

    def _draw_scale_and_north(self, corners: Floats, width_in: float) -> None:
        """Draw a scale bar at the bottom left, and a north arrow at the top right."""
        inch, plot = self.metres_per_inch, self.plot
        power = 10 ** math.floor(math.log10(width_in * inch / 4))
        bar_m = max(k * power for k in (1, 2, 5) if k * power <= width_in * inch / 4)
        x, y = corners[0] + 0.25 * inch
        plot.plot([x, x + bar_m], [y, y], color="black", lw=3, solid_capstyle="butt", zorder=7)
        length = f"{bar_m / 1000:g} km" if bar_m >= 1000 else f"{bar_m:g} m"
        plot.text(x + bar_m / 2, y + 0.06 * inch, length, ha="center", va="bottom", zorder=7)
        x, y = corners[1] - np.array([0.3, 0.15]) * inch
        arrow = {"arrowstyle": "-|>", "color": "black", "mutation_scale": 16}
        plot.annotate("N", (x, y), (x, y - 0.55 * inch), arrowprops=arrow, ha="center", zorder=7)
