"""Draws a recorded flight: the tracks that were flown, and each device's age over time."""

from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from aoi_planner.model.flight_record import FlightRecord
from aoi_planner.plots.drawing import Map, literal, rendered
from aoi_planner.plots.palette import COLOURS, NO_FLY

# Up to this many devices, each age curve has its own colour and name. The map names three times as
# many.
_NAMED_UP_TO = 10
_GREY, _ORANGE = "#aaaaaa", "#d55e00"


def flight_picture(flight: FlightRecord, suffix: str) -> bytes:
    """Return the picture as the bytes of a file with this suffix, such as ".png"."""
    figure = Figure(figsize=(13, 5.6))
    _track(figure.add_axes((0.01, 0.14, 0.39, 0.79)), flight)
    _ages(figure.add_axes((0.46, 0.14, 0.41, 0.79)), flight)
    return rendered(figure, suffix)


def _track(plot: Any, flight: FlightRecord) -> None:
    """Draw the map, with every vehicle's track and an arrow for each device that has moved."""
    first, last = flight.plans[0][1], flight.plans[-1][1]
    shown = [at for track in flight.tracks.values() for _, at in track]
    site = Map(plot, last.server, [*shown, *(stop.device_position for stop in last.devices)])
    site.zones(last.zones)
    site.ranges(last.ranged)
    for number, vehicle in enumerate(sorted(flight.tracks)):
        _own_track(site, flight, vehicle, COLOURS[number % len(COLOURS)])
    site.server()
    places = [stop.device_position for stop in last.devices]
    plot.plot(*site.metres(places).T, "o", color="white", mec="black", markersize=6, zorder=4)
    site.avoid(places)
    now_at = last.device_positions
    for stop in first.devices:
        if (now := now_at.get(stop.id)) and now != stop.device_position:
            arrow = {"arrowstyle": "->", "color": _ORANGE, "linestyle": ":"}
            plot.annotate("", *site.metres([now, stop.device_position]), arrowprops=arrow, zorder=5)
    for stop in last.devices if len(places) <= 3 * _NAMED_UP_TO else ():
        site.label(stop.device_position, literal(stop.id))
    plot.set_title("Flown tracks, pale before the replan" if flight.lost else "Flown track")
    plot.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncol=4, frameon=False, fontsize=9)


def _own_track(site: Map, flight: FlightRecord, vehicle: str, colour: str) -> None:
    """Draw one vehicle's track, wide and pale before the last replan and thin after it."""
    # In a sped-up flight, positions come seconds apart. The visits supply the corners between them.
    corners = [
        (time_s, place)
        for time_s, name, by, _ in flight.visits
        if by == vehicle
        and not (plan := flight.plan_at(time_s)).uses_ranges
        and (place := plan.of_vehicle(by).waypoint_of(name))
    ]
    track = sorted([*flight.tracks[vehicle], *corners], key=lambda fix: fix[0])
    replan_s = flight.plans[-1][0]
    before = [position for time_s, position in track if time_s <= replan_s] or [track[0][1]]
    after = before[-1:] + [position for time_s, position in track if time_s > replan_s]
    cross = {"marker": "X", "linestyle": "", "color": _ORANGE, "markersize": 10, "zorder": 6}
    if len(flight.tracks) == 1:
        site.line(before, _GREY, 0, linewidth=4, label="Before the replan")
        site.line(after, colour, 0, linewidth=1.2, label="After")
        site.plot.plot(*site.metres(after[:1])[0], label="Replan", **cross)
        return
    site.line(before, colour, 0, linewidth=4, alpha=0.25)
    site.line(after, colour, 0, linewidth=1.2, label=literal(vehicle))
    if vehicle in flight.lost:
        site.plot.plot(*site.metres(after[-1:])[0], label=f"{literal(vehicle)} drops out", **cross)


def _ages(plot: Any, flight: FlightRecord) -> None:
    """Draw each device's age over time, with the worst that each plan predicted.

    With age limits, each age is drawn as a share of its device's limit.
    """
    limits_s = {stop.id: stop.age_limit_s for stop in flight.plans[-1][1].devices}
    has_limits = any(limits_s.values())
    began_s, end_s = min(flight.visits).time_s, max(flight.visits).time_s
    curves = flight.age_curves()
    for number, (name, curve) in enumerate(curves.items()):
        named = len(curves) <= _NAMED_UP_TO
        plot.plot(
            [(time_s - began_s) / 60 for time_s, _ in curve],
            [age_s * 100 / (limits_s[name] or 100) for _, age_s in curve],
            linewidth=1,
            color=COLOURS[number] if named else COLOURS[0],
            alpha=1 if named else 0.3,
            label=literal(name, 16).lstrip("_") if named else None,
        )
    spans = pairwise([began_s, *(time_s for time_s, _ in flight.plans[1:]), end_s])
    for number, ((_, plan), span_s) in enumerate(zip(flight.plans, spans, strict=True)):
        minutes = [(time_s - began_s) / 60 for time_s in span_s]
        label = None if number else "Predicted worst" if has_limits else "Predicted MAI"
        worst = plan.cost * (100 if has_limits else 1)
        plot.plot(minutes, [worst] * 2, "--", color="black", linewidth=1.6, label=label)
        if number:
            plot.axvline(minutes[0], color=_ORANGE, label="Replan" if number == 1 else None)
    if has_limits:
        plot.axhline(100, color=NO_FLY, linewidth=1.2, label="Limit")
    plot.set(
        xlabel="Time, min",
        ylabel="Age, % of its limit" if has_limits else "Age, s",
        title="Age of the stalest data that the server lacks",
    )
    plot.set_ylim(bottom=0)
    plot.grid(alpha=0.25)
    plot.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
