"""The mission that takes a vehicle from where it is now onto a plan."""

from collections.abc import Sequence
from itertools import cycle

from aoi_planner.mavlink.mission import LEAD_IN_ITEMS, OTHER_ITEMS, TAKEOFF_REACH_M, Mission
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.px4 import Mode
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.join import Join, best_join
from aoi_planner.patrol.plan import Plan, Stop
from aoi_planner.patrol.site import beyond_radius

_CLIMBED = 0.9  # Of the patrol's altitude.


def next_mission(
    plan: Plan,
    vehicle: Telemetry,
    progress: Progress | None,
    ages: AgeMeter,
    settings: VehicleSettings,
    item_s: float,
) -> Mission:
    """In flight it carries the laps left over. `item_s` is what one item takes to upload.

    Raises `InputError` if a stop is out of reach, or the vehicle has no room for them all.
    """
    stops = plan.routes[0].flown
    here, count = vehicle.fix.position if vehicle.fix else plan.server, len(stops) + OTHER_ITEMS
    _check(stops, vehicle.home or here, count, settings)
    if not vehicle.armed:
        return Mission(plan, settings.laps, here)
    if progress is None or not progress.under_way:
        climbed = vehicle.fix and vehicle.fix.height_m >= _CLIMBED * plan.flight.altitude_m
        return Mission(plan, settings.laps, here, Join(0) if climbed else None)

    left, join = progress.laps_owed, Join(len(stops) - 1)

    def laps_for(join: Join) -> int:
        owed = left + (join.index - len(join.lead_in)) / len(stops)
        return min(max(1, round(owed)), settings.laps)

    if left > 0 and plan.id == progress.mission.plan.id:
        join = progress.mission.join_from(progress.visits.next_seq)
    elif left > 0:
        room = settings.max_items - count - LEAD_IN_ITEMS
        join = best_join(plan, here, ages, vehicle.time_s, progress.ahead, room * (left > 1))
        if laps_for(join) == 1:
            join = _leaving_none_out(join, plan, progress, ages, room)
    if vehicle.mode == Mode.MISSION:
        here = _place_at_the_swap(progress, here, item_s * (count + len(join.lead_in)))
    return Mission(plan, laps_for(join), here, join)


def _check(stops: Sequence[Stop], home: Position, count: int, settings: VehicleSettings) -> None:
    for stop in stops:
        if far := beyond_radius(home, stop.position, settings.operating_radius_m):
            raise InputError(f"stop {stop.id!r} is {far} from the vehicle's home")
    if count > settings.max_items:
        raise InputError(
            f"the mission has {count} items, and most PX4 boards hold {settings.max_items}: "
            "raise max_items (--max-items) if this one holds more"
        )


def _leaving_none_out(
    join: Join, plan: Plan, progress: Progress, ages: AgeMeter, room: int
) -> Join:
    """In the last lap, a device that lies behind the join would never have its turn."""
    stops, old = plan.routes[0].flown, progress.mission
    done = {stop.id for stop in old.cycle[: old.join_from(progress.visits.next_seq).index]}
    done -= {stop.id for stop in old.join_from(progress.visits.next_seq).lead_in}
    done |= ages.latest_visited
    due = {stop.id: stop for stop in stops if stop.kind == "device" and stop.id not in done}
    if due.keys() <= {stop.id for stop in (*join.lead_in, *stops[join.index :])}:
        return join
    ranks = {stop.id: rank for rank, stop in reversed(list(enumerate(progress.ahead)))}
    lead_in = sorted(due.values(), key=lambda stop: ranks.get(stop.id, len(ranks)))
    if len(lead_in) <= room:
        return Join(len(stops) - 1, tuple(lead_in))
    return Join(min(map(stops.index, lead_in)))


def _place_at_the_swap(progress: Progress, here: Position, upload_s: float) -> Position:
    """Over a slow link, the vehicle can leave the takeoff item far behind during the upload."""
    plan = progress.mission.plan
    if upload_s * plan.flight.speed_mps < TAKEOFF_REACH_M / 2:
        return here
    for stop in cycle(progress.ahead):
        leg_s = max(plan.leg_s(here, stop), 0.1)
        if leg_s > upload_s:
            east_m, north_m = here.east_north_m(stop.position)
            return here.moved(east_m * upload_s / leg_s, north_m * upload_s / leg_s)
        here, upload_s = stop.position, upload_s - leg_s
    return here
