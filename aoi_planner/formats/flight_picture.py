"""A flight as a picture: the track that was flown, and each device's age over time."""

from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from aoi_planner.formats.drawing import Map, literal, rendered
from aoi_planner.formats.palette import COLOURS
from aoi_planner.patrol.flight import Flight, age_curves

_NAMED_UP_TO = 10
_GREY = "#aaaaaa"


def flight_picture(flight: Flight, suffix: str) -> bytes:
    figure = Figure(figsize=(13, 5.6))
    _track(figure.add_axes((0.01, 0.14, 0.39, 0.79)), flight)
    _ages(figure.add_axes((0.46, 0.14, 0.41, 0.79)), flight)
    return rendered(figure, suffix)


def _track(plot: Any, flight: Flight) -> None:
    first, last = flight.plans[0][1], flight.plans[-1][1]
    site = Map(plot, last.server, (position for _, position in flight.fixes))
    # Sped up, positions come seconds apart. The visits supply the corners between them.
    corners = [(time_s, flight.plan_at(time_s).place_of(name)) for time_s, name in flight.visits]
    track = sorted([*flight.fixes, *(c for c in corners if c[1])], key=lambda fix: fix[0])
    replan_s = flight.plans[-1][0]
    before = [position for time_s, position in track if time_s <= replan_s and position]
    after = before[-1:] + [position for time_s, position in track if time_s > replan_s and position]
    site.line(before, _GREY, 0, linewidth=4, label="Before the replan")
    site.line(after, COLOURS[0], 0, linewidth=1.2, label="After")
    plot.plot(
        *site.metres(after[:1])[0], "X", color="#d55e00", markersize=10, zorder=6, label="Replan"
    )
    site.server()
    places = [stop.position for stop in last.devices]
    plot.plot(*site.metres(places).T, "o", color="white", mec="black", markersize=6, zorder=4)
    site.avoid(places)
    for stop in first.devices:
        if (now := last.place_of(stop.id)) and now != stop.position:
            arrow = {"arrowstyle": "->", "color": "#d55e00", "linestyle": ":"}
            plot.annotate("", *site.metres([now, stop.position]), arrowprops=arrow, zorder=5)
    for stop in last.devices if len(places) <= 3 * _NAMED_UP_TO else ():
        site.label(stop.position, literal(stop.id))
    plot.set_title("Flown track")
    plot.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=4, frameon=False, fontsize=9)


def _ages(plot: Any, flight: Flight) -> None:
    began_s, end_s = flight.visits[0][0], flight.visits[-1][0]
    curves = age_curves(flight.visits, [stop.id for stop in flight.plans[-1][1].devices])
    for number, (name, curve) in enumerate(curves.items()):
        named = len(curves) <= _NAMED_UP_TO
        plot.plot(
            [(time_s - began_s) / 60 for time_s, _ in curve],
            [age_s for _, age_s in curve],
            linewidth=1,
            color=COLOURS[number] if named else COLOURS[0],
            alpha=1 if named else 0.3,
            label=literal(name, 16).lstrip("_") if named else None,
        )
    spans = pairwise([began_s, *(time_s for time_s, _ in flight.plans[1:]), end_s])
    for number, ((_, plan), span_s) in enumerate(zip(flight.plans, spans, strict=True)):
        minutes = [(time_s - began_s) / 60 for time_s in span_s]
        label = None if number else "Predicted MAI"
        plot.plot(minutes, [plan.mai_s] * 2, "--", color="black", linewidth=1.6, label=label)
        if number:
            plot.axvline(minutes[0], color="#d55e00", label="Replan" if number == 1 else None)
    plot.set(
        xlabel="Time, min", ylabel="Age, s", title="Age of the stalest data that the server lacks"
    )
    plot.set_ylim(bottom=0)
    plot.grid(alpha=0.25)
    plot.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
