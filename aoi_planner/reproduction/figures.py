"""Draws our results in the form of the paper's figures 4 to 6."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from aoi_planner.core.arrays import Floats
from aoi_planner.formats.files import write_atomically

Panels = Mapping[str, Mapping[str, Floats]]
"""The values to draw, by setup and then by algorithm, with one value for each scenario."""

_COLOURS = {
    "Greedy": "#999999",
    "SRTT": "#e69f00",
    "Enforced": "#0072b2",
    "LKH": "#cc79a7",
    "tsp": "#cc79a7",
    "Hybrid": "#56b4e9",
    "exact": "#555555",
    "auto, one loop": "#000000",
    "auto": "#009e73",
}


def write_ratio_figure(path: Path, title: str, panels: Panels, names: Sequence[str]) -> None:
    """Write a PNG of each scenario's MAI over the single-loop optimum, with a panel per setup."""
    figure = Figure(figsize=(13, 4.6), constrained_layout=True)
    figure.suptitle(title)
    plots = figure.subplots(1, len(panels), sharey=True)
    for plot, (setup, ratios) in zip(plots, panels.items(), strict=True):
        order = np.argsort(ratios["Enforced"], kind="stable")
        for name in names:
            style = "-" if name in ("Enforced", "auto, one loop") else "."
            numbers = np.arange(len(order)) + 1
            plot.plot(numbers, ratios[name][order], style, color=_COLOURS[name], label=name)
        plot.set(title=setup, xlabel="Scenario, sorted by Enforced")
        plot.grid(alpha=0.3)
    plots[0].set_ylabel("MAI over the single-loop optimum")
    plots[-1].legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    _write(path, figure)


def write_time_figure(path: Path, title: str, panels: Panels, names: Sequence[str]) -> None:
    """Write a PNG bar chart of the mean time that each named algorithm took in each setup."""
    figure = Figure(figsize=(11, 4.6), constrained_layout=True)
    plot = figure.subplots()
    places, width = np.arange(len(panels)), 0.85 / len(names)
    for number, name in enumerate(names):
        means_ms = [1000 * seconds[name].mean() for seconds in panels.values()]
        offset = (number - (len(names) - 1) / 2) * width
        plot.bar(places + offset, means_ms, width, color=_COLOURS[name], label=name)
    plot.set(title=title, yscale="log", ylabel="Mean time, ms")
    plot.set_xticks(places, list(panels))
    plot.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    _write(path, figure)


def _write(path: Path, figure: Figure) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    write_atomically(path, picture.getvalue())
