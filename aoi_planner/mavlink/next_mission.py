"""The mission that takes a vehicle from where it is now onto a plan."""

from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, SPEED_SEQ, TAKEOFF_SEQ, Mission, cycle_of
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.join import join_index
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import beyond_radius

_CLIMBED = 0.9  # Of the patrol's altitude.


def next_mission(
    plan: Plan, vehicle: Telemetry, progress: Progress | None, settings: VehicleSettings
) -> Mission:
    """In flight it keeps the target and the laps left. Raises `InputError` if out of reach."""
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
        index = join_index(progress.mission.cycle, progress.target, cycle)
        return Mission(plan, progress.laps_left, here, FIRST_STOP_SEQ + index)
    climbed = vehicle.fix and vehicle.fix.height_m >= _CLIMBED * plan.flight.altitude_m
    return Mission(plan, settings.laps, here, SPEED_SEQ if climbed else TAKEOFF_SEQ)
