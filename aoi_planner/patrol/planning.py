"""From a site to a plan."""

from dataclasses import replace
from threading import Event

import numpy as np

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.flight_time import flight_times_s
from aoi_planner.patrol.geodesy import distance_matrix_m
from aoi_planner.patrol.plan import Plan, Route, Stop
from aoi_planner.patrol.settings import FlightSettings, PlanSettings
from aoi_planner.patrol.site import SERVER_ID, Site, beyond_radius
from aoi_planner.routing.arrays import Floats
from aoi_planner.routing.errors import RoutingError
from aoi_planner.routing.found import proves
from aoi_planner.routing.limits import check_size
from aoi_planner.routing.objective import leg_times, mai, worst_ages
from aoi_planner.routing.solution import Solution
from aoi_planner.routing.solve import solve

VEHICLE = "uav1"
_BARELY = 0.01


def make_plan(
    site: Site, settings: PlanSettings, cancel: Event | None = None, earlier: Plan | None = None
) -> Plan:
    """Plan for every device of the site, or raise `InputError`.

    A stop's exchange of data counts as done when its hold ends, so each leg includes one hold.
    The search starts from what is left of an `earlier` plan, made with the same settings. If
    nothing has changed, that plan stays.
    """
    try:
        _check(site, settings)
        if earlier and site == Site(earlier.server, {s.id: s.position for s in earlier.devices}):
            return earlier
        return _planned(site, settings, cancel, earlier)
    except RoutingError as error:
        raise InputError(str(error)) from None


def _planned(
    site: Site, settings: PlanSettings, cancel: Event | None, earlier: Plan | None
) -> Plan:
    # Sorted, so that the plan does not depend on the order in which devices were heard.
    spots: dict[str, list[str]] = {}
    for name in sorted(site.devices):
        spots.setdefault(str(site.devices[name]), []).append(name)
    sharing = {first: tuple(others) for first, *others in spots.values()}
    names = [SERVER_ID, *sharing]
    indices = {name: index for index, name in enumerate(names)}
    positions = [site.server, *(site.devices[name] for name in names[1:])]
    times = flight_times_s(distance_matrix_m(positions), settings)
    times += settings.hold_s
    np.fill_diagonal(times, 0.0)
    solution = solve(
        times,
        settings.algorithm,
        settings.max_loops or None,
        settings.time_limit_s or None,
        settings.seed,
        _still_valid(earlier, site, indices) if earlier else None,
        cancel=cancel,
    )

    if earlier and settings.algorithm == "auto":
        solution = _unless_barely_better(solution, times, earlier, indices, settings.max_loops)

    ages = worst_ages(times, solution.order)
    stops = []
    clock_s = 0.0
    for node, leg_s in zip(solution.order, leg_times(times, solution.order), strict=True):
        stops.append(
            Stop(
                "device" if node else "server",
                names[node],
                positions[node],
                clock_s,
                settings.hold_s,
                ages.get(node),
                sharing.get(names[node], ()),
            )
        )
        clock_s += leg_s
    return Plan(
        settings.algorithm,
        solution.mai_s,
        solution.lower_bound_s,
        solution.proven_optimal,
        FlightSettings(settings.speed_mps, settings.altitude_m, settings.acceptance_radius_m),
        (Route(VEHICLE, clock_s, tuple(stops)),),
        solution.single_loop_mai_s,
    )


def _unless_barely_better(
    solution: Solution, times: Floats, earlier: Plan, indices: dict[str, int], max_loops: int
) -> Solution:
    """A change of order costs ages in flight, so the old one stays if it is nearly as good."""
    route = earlier.routes[0]
    if (
        sorted(stop.id for stop in route.device_stops) != list(indices)[1:]
        or 0 < max_loops < route.loops
    ):
        return solution
    order = [indices[stop.id] for stop in route.stops]
    mai_s = mai(times, order)
    if mai_s > solution.mai_s * (1 + _BARELY):
        return solution
    proven = solution.proven_optimal and proves(solution.mai_s, mai_s)
    bound_s = min(solution.lower_bound_s, mai_s)
    return replace(solution, order=order, mai_s=mai_s, lower_bound_s=bound_s, proven_optimal=proven)


def _still_valid(earlier: Plan, site: Site, indices: dict[str, int]) -> list[int]:
    """The earlier order, without the devices that have moved or gone."""
    return [
        indices[stop.id]
        for stop in earlier.routes[0].stops
        if stop.kind == "server" or (stop.id in indices and site.devices[stop.id] == stop.position)
    ]


def _check(site: Site, settings: PlanSettings) -> None:
    if not site.devices:
        raise InputError("there are no devices to visit")
    check_size(settings.algorithm, len(site.devices), settings.time_limit_s or None)
    far = [
        (name, reason)
        for name, position in site.devices.items()
        if (reason := beyond_radius(site.server, position, settings.operating_radius_m))
    ]
    if far:
        names = ", ".join(repr(name) for name, _ in far[1:11])
        names += f" and {len(far) - 11} more" if far[11:] else ""
        raise InputError(
            f"device {far[0][0]!r} is {far[0][1]}{f' (so are {names})' * bool(names)}: "
            "check the positions, or raise --operating-radius"
        )
