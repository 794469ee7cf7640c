"""The mission that takes a vehicle from where it is now onto a plan."""

import math
from dataclasses import replace
from itertools import cycle

from aoi_planner.mavlink.aboard import Aboard
from aoi_planner.mavlink.energy import Energy
from aoi_planner.mavlink.mission import (
    LEAD_IN_ITEMS,
    TAKEOFF_REACH_M,
    TAKEOFF_SEQ,
    Mission,
    from_the_pad,
)
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.px4 import Mode
from aoi_planner.mavlink.run_out import can_turn, run_out
from aoi_planner.mavlink.settings import VehicleSettings
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.join import best_join, leaving_none_out
from aoi_planner.patrol.plan import OTHER_ITEMS, Join, Plan, via
from aoi_planner.patrol.site import beyond_radius
from aoi_planner.patrol.sortie import beginning_with, due_sortie, remainder
from aoi_planner.patrol.ways import Ways

_CLIMBED = 0.9  # Of the patrol's altitude.
_SLOWER, _REACTION_S = 1.5, 1.0  # An upload than the last one, and the vehicle after it.


class NextMission:
    def __init__(
        self,
        plan: Plan,
        vehicle: Telemetry,
        aboard: Aboard,
        energy: Energy,
        settings: VehicleSettings,
    ) -> None:
        self._plan, self._route = plan, plan.routes[0]
        self._vehicle = vehicle
        self._aboard = aboard
        self._energy = energy
        self._settings = settings
        self._ways = Ways(plan)
        self._pad = self._route.stops[0].position
        self._here = vehicle.fix.position if vehicle.fix else self._pad
        self._home = vehicle.home if vehicle.armed and vehicle.home else self._here
        self._ages = aboard.ages_for(plan)
        self._spent_s = 0.0  # On the way to `_here`.

    def build(self, item_s: float) -> Mission:
        """`item_s` is what one item takes to upload. Raises `InputError` if it cannot be flown."""
        settings, progress = self._settings, self._aboard.progress
        for stop in self._route.stops:
            if far := beyond_radius(self._home, stop.position, settings.operating_radius_m):
                raise InputError(f"stop {stop.id!r} is {far} from the vehicle's home")
        if self._vehicle.armed and progress and progress.under_way:
            mission = self._joining(progress) or self._ending(progress)
            if self._vehicle.mode == Mode.MISSION:
                upload_s = item_s * len(mission.items)
                takeoff = _place_at_the_swap(progress, self._here, upload_s)
                mission = replace(self._turned_safely(mission, progress, upload_s), takeoff=takeoff)
        else:
            mission = self._starting()
        mission = replace(mission, way_home=self._ways.vias(self._pad, self._home))
        if len(mission.items) > settings.max_items:
            raise InputError(
                f"the mission has {len(mission.items)} items, and most PX4 boards hold "
                f"{settings.max_items}: raise max_items (--max-items) if this one holds more"
            )
        return mission

    def _turned_safely(self, mission: Mission, progress: Progress, upload_s: float) -> Mission:
        """Near a zone, the vehicle keeps to its old way until it can surely turn."""
        if not (self._plan.zones or self._route.keep_out):
            return mission
        delay_s = _SLOWER * upload_s + _REACTION_S
        way = run_out(self._here, progress.ahead, progress.mission.plan.flight, delay_s)
        if can_turn(way, mission.ahead_of(mission.first_seq), self._ways.is_straight):
            return mission
        vias = tuple(map(via, way[1:]))
        self._here, self._spent_s = way[-1], self._ways.through_s(self._here, vias)
        mission = self._joining(progress) or self._ending(progress)
        assert mission.join is not None
        return replace(mission, join=Join(mission.join.index, (*vias, *mission.lead_in)))

    def _starting(self) -> Mission:
        plan, vehicle, here = self._plan, self._vehicle, self._here
        if not plan.devices:
            raise InputError("this drone is spare: the plan has no devices for it")
        if not vehicle.armed and (zone := self._ways.fence.broken_by(here, here)):
            raise InputError(f"the vehicle stands {zone.breach}")
        progress = self._aboard.progress
        tried_s = dict.fromkeys(progress.mission.given_up if progress else (), vehicle.took_off_s)
        sortie = due_sortie(self._route, self._ages, vehicle.time_s, tried_s)
        mission = replace(from_the_pad(plan, sortie, self._settings.laps), takeoff=here)
        if progress and (progress.mission.cut_short or progress.seq == TAKEOFF_SEQ):
            waiting = progress.mission.deferred
            if turned := beginning_with(sortie, waiting, plan.flight):
                mission = replace(mission, part=turned, deferred=waiting)
        if (
            vehicle.armed
            and vehicle.fix
            and vehicle.fix.height_m >= _CLIMBED * plan.flight.altitude_m
        ):
            mission = replace(mission, join=self._ways.detoured(Join(0), here, mission.cycle))
        else:
            mission = replace(mission, way_in=self._ways.vias(here, mission.cycle[0].position))
        if (laps := self._laps_that_fit(mission, self._energy.leeway_s(plan))) < 1:
            raise InputError(
                f"the vehicle is {here.distance_m(self._pad):.0f} m from its point at the server, "
                "and its battery would not last the flight from there"
            )
        return replace(mission, laps=laps)

    def _joining(self, progress: Progress) -> Mission | None:
        """It carries the laps left over. None if this flight has no whole lap left to fly."""
        plan, old = self._plan, progress.mission
        last_lap = old.part and old.laps == 1
        if last_lap or self._route.sorties[1:] or self._energy.low or not plan.devices:
            return None
        stops, left = self._route.sorties[0].flown, progress.laps_owed
        room = self._settings.max_items - len(stops) - OTHER_ITEMS - LEAD_IN_ITEMS

        def laps_for(join: Join) -> int:
            return min(max(1, round(left + join.laps_behind(len(stops)))), self._settings.laps)

        join, onward = Join(len(stops) - 1), old.join_from(progress.visits.next_seq)
        if left > 0 and plan.id == old.plan.id and not old.part:
            join = onward
        elif left > 0:
            now_s = self._vehicle.time_s
            join = best_join(plan, self._here, self._ages, now_s, progress.ahead, room * (left > 1))
            if laps_for(join) == 1:
                done = {stop.id for stop in old.cycle[: onward.index]}
                done = (done - {stop.id for stop in onward.lead_in}) | self._ages.latest_visited
                join = leaving_none_out(join, stops, done, progress.ahead, room)
        mission = Mission(
            plan, laps_for(join), self._here, self._ways.detoured(join, self._here, stops)
        )
        laps = self._laps_that_fit(mission, 0.0)
        return replace(mission, laps=laps) if laps >= 1 else None

    def _ending(self, progress: Progress) -> Mission:
        """The rest of the lap, or with a low battery of the loop, as far as the battery goes."""
        plan, due = self._plan, progress.rest_of_lap
        old, deferred = progress.mission, progress.mission.deferred * progress.mission.cut_short
        if self._energy.low:
            end = [stop.kind for stop in due].index("server") + 1
            deferred = (*(stop.id for stop in due[end:] if stop.kind == "device"), *deferred)
            due = due[:end]
        allowance_s, due = self._allowance_s, [stop for stop in due if stop.kind != "via"]
        # What was planned to fit is not given up for the error of an estimate.
        as_before_s = self._ways.through_s(self._here, due)
        if as_before_s <= allowance_s + self._energy.leeway_s(plan):
            allowance_s = max(allowance_s, as_before_s + 1e-3)
        part, given_up = remainder(plan, self._here, due, allowance_s)
        left_out = {"given_up": (*given_up, *old.given_up), "deferred": deferred}
        return Mission(plan, 1, self._here, Join(0), part, (), (), **left_out)

    def _laps_that_fit(self, mission: Mission, leeway_s: float) -> int:
        spare_s = self._allowance_s + leeway_s
        if spare_s == math.inf:
            return mission.laps
        first_lap = mission.join_from(mission.first_seq).first_lap(mission.cycle)
        spare_s -= self._ways.through_s(self._here, [s for s in first_lap if s.kind != "via"])
        return min(mission.laps, 1 + math.floor(spare_s / mission.cycle_s))

    @property
    def _allowance_s(self) -> float:
        """From `_here` to the last visit to the server."""
        far = self._pad.distance_m(self._home) > 2 * self._plan.flight.acceptance_radius_m
        home_s = float(self._ways.flights_s(self._home, self._route.stops[:1])[0]) if far else 0.0
        return self._energy.allowance_s(self._plan) - self._spent_s - home_s


def _place_at_the_swap(progress: Progress, here: Position, upload_s: float) -> Position:
    """Over a slow link, the vehicle can leave the takeoff item far behind during the upload."""
    plan = progress.mission.plan
    if upload_s * plan.flight.speed_mps < TAKEOFF_REACH_M / 2:
        return here
    for stop in cycle(progress.ahead):
        leg_s = max(plan.leg_s(here, stop), 0.1)
        if leg_s > upload_s:
            return here.towards(stop.position, upload_s / leg_s)
        here, upload_s = stop.position, upload_s - leg_s
    return here
