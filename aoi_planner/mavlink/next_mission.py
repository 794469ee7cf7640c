"""The mission that takes a vehicle from where it is now onto a plan."""

from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, SPEED_SEQ, TAKEOFF_SEQ, Mission, cycle_of
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.join import best_join, same_target
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import beyond_radius

_CLIMBED = 0.9  # Of the patrol's altitude.


def next_mission(
    plan: Plan,
    vehicle: Telemetry,
    progress: Progress | None,
    ages: AgeMeter,
    settings: VehicleSettings,
) -> Mission:
    """In flight it carries the laps left over. Raises `InputError` if a stop is out of reach."""
    cycle = cycle_of(plan)
    here = vehicle.fix.position if vehicle.fix else plan.server
    for stop in cycle:
        if reason := beyond_radius(
            vehicle.home or here, stop.position, settings.operating_radius_m
        ):
            raise InputError(f"stop {stop.id!r} is {reason} from the vehicle's home")
    if not vehicle.armed:
        return Mission(plan, settings.laps, here)
    if progress and not progress.finished and progress.target is not None:
        left = progress.laps_owed
        target = same_target(progress.mission.cycle, progress.target, cycle)
        index = best_join(plan, here, ages, vehicle.time_s, target) if left > 0 else len(cycle) - 1
        owed = left + index / len(cycle)
        laps = min(max(1, round(owed)), settings.laps)
        return Mission(plan, laps, here, FIRST_STOP_SEQ + index, owed - laps)
    climbed = vehicle.fix and vehicle.fix.height_m >= _CLIMBED * plan.flight.altitude_m
    return Mission(plan, settings.laps, here, SPEED_SEQ if climbed else TAKEOFF_SEQ)
