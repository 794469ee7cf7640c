"""Builds the mission that takes a vehicle from where it is now onto a plan.

There are three cases. A vehicle that is not under way on a mission of ours starts a new flight. One
that is joins the new cycle, and keeps the laps that it had left. If it cannot fly another lap, it
finishes the present one as far as the battery allows, and returns home. Every mission is finite and
ends at home. Nothing is sent from here.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import cycle, takewhile

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.options import option
from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.battery import BatteryBudget
from aoi_planner.flight.battery_gauge import Estimate
from aoi_planner.flight.mission.best_join import best_join, leaving_none_out
from aoi_planner.flight.mission.climb import must_change_height, must_climb
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.sortie import beginning_with, due_sortie, remainder
from aoi_planner.flight.mission.turning import (
    can_turn,
    goes_the_same_way,
    heights_along,
    path_before_turning,
)
from aoi_planner.flight.mission.way_home import way_home, way_home_s
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.join import Join
from aoi_planner.model.mission_size import RESERVED_ITEMS
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import beyond_radius
from aoi_planner.model.stop import Stop, via
from aoi_planner.model.zones import Fence, Zone

_SLOWER = 1.5  # We allow for an upload that is this many times as slow as the last one.
_REACTION_S = 1.0  # The time that the vehicle takes to react once the upload is over.


class MissionBuilder:
    """Builds one mission, from what is known about the vehicle at this moment."""

    def __init__(
        self,
        plan: Plan,
        autopilot: Autopilot,
        settings: VehicleSettings,
        telemetry: Telemetry,
        battery: BatteryBudget,
        progress: Progress | None,
        ages: AgeMeter,
        return_speed_mps: float,
        more_zones: Sequence[Zone] = (),
    ) -> None:
        """`progress` is that of the mission that the vehicle holds, if that mission is ours.

        The legs that the plan does not have go round `more_zones` as well as round its own.
        """
        self._plan, self._route = plan, plan.route
        self._autopilot_name, self._mission_type = autopilot.name, autopilot.mission_type
        self._settings = settings
        self._telemetry = telemetry
        self._battery = battery
        self._progress = progress
        self._ages = ages
        # This has the vehicle's height where it is, and on its old path as far as it stays on that.
        self._heights_m: dict[Position, float] = {}
        self._detours = Detours(plan, more_zones, self._heights_m)
        self._pad = self._route.pad
        self._here = telemetry.fix.position if telemetry.fix else self._pad
        self._home = telemetry.home if telemetry.armed and telemetry.home else self._here
        if telemetry.fix:
            is_under_way = bool(progress and progress.under_way)
            is_aloft = telemetry.armed and (is_under_way or not must_climb(telemetry.fix, plan))
            takeoff_m = plan.altitude_of(self._route, self._route.stops[0])
            self._heights_m[self._here] = telemetry.fix.height_m if is_aloft else takeoff_m
        self._spent_s = 0.0  # The flight time to `_here`, once that is moved ahead of the vehicle.
        self._return_speed_mps = return_speed_mps
        self._has_zones = bool(
            plan.zones or plan.passed_zones or self._route.keep_out or more_zones
        )

    def build(self, item_s: float) -> Mission:
        """Return the mission, or raise `InputError` if it cannot be flown.

        `item_s` is how long one item takes to upload, which tells how far the vehicle flies
        meanwhile.
        """
        settings, progress = self._settings, self._progress
        for stop in self._route.stops:
            if far := beyond_radius(self._home, stop.position, settings.operating_radius_m):
                raise InputError(f"stop {stop.id!r} is {far} from the vehicle's home")
        if self._telemetry.armed and progress and progress.under_way:
            mission = self._joining(progress) or self._ending(progress)
            if self._telemetry.mode == FlightMode.MISSION:
                upload_s = item_s * len(mission.items)
                takeoff = _position_after_the_upload(progress, self._here, upload_s)
                mission = replace(self._turned_safely(mission, progress, upload_s), takeoff=takeoff)
            elif must_change_height(self._telemetry.fix, self._plan) or not self._plan.is_level:
                mission = self._after([self._here], progress)
        else:
            mission = self._starting()
        mission = replace(mission, way_home=self._way_home, has_waits=settings.is_confirmed)
        ends_over_home = self._way_home[-1:] == (self._detours.via(self._home),)
        if ends_over_home and len(mission.items) == settings.max_items + 1:
            mission = replace(mission, way_home=self._way_home[:-1])  # The return can fly that leg.
        if len(mission.items) > settings.max_items:
            raise InputError(
                f"the mission has {len(mission.items)} items, and most {self._autopilot_name} "
                f"boards hold {settings.max_items}: "
                f"raise {option('max_items')} if this one holds more"
            )
        return mission

    def _turned_safely(self, mission: Mission, progress: Progress, upload_s: float) -> Mission:
        """Return the mission, or another if the vehicle must not turn onto it at once.

        That is so if it has to change its height first, or if the turn could enter a zone's margin.
        The other mission keeps to the old path for the upload and a braking distance, and climbs
        there. Over terrain it is always needed, unless the mission keeps to the old path that far.
        """
        fix, old_plan = self._telemetry.fix, progress.mission.plan
        # Over terrain, only its old path is known to clear the ground.
        is_off = must_change_height(fix, self._plan) or not self._plan.is_level
        if not (is_off or self._has_zones):
            return mission
        delay_s = _SLOWER * upload_s + _REACTION_S
        # A vehicle that is still climbing on its old mission is not about to fly off.
        speed_mps = fix.speed_mps if fix and must_climb(fix, old_plan) else None
        way = path_before_turning(self._here, progress.ahead, old_plan.flight, delay_s, speed_mps)
        onto = mission.ahead_of(mission.first_seq)
        if not is_off and can_turn(way, onto, self._detours.is_straight):
            return mission
        if not (self._plan.is_level or must_climb(fix, old_plan) or must_climb(fix, self._plan)):
            if goes_the_same_way(progress.ahead[: len(way) - 1], onto):
                return mission
        if fix and not self._plan.is_level:
            self._heights_m |= heights_along(way, fix.height_m, progress.ahead, old_plan)
        return self._after(way[1:], progress)

    def _after(self, way: list[Position], progress: Progress) -> Mission:
        """Return a mission that leads in along this path, and joins the cycle from its end."""
        vias = tuple(
            via(at, None if self._plan.is_level else self._heights_m.get(at)) for at in way
        )
        self._here, self._spent_s = way[-1], self._detours.through_s(self._here, vias)
        mission = self._joining(progress) or self._ending(progress)
        assert mission.join is not None
        return replace(mission, join=Join(mission.join.index, (*vias, *mission.lead_in)))

    def _starting(self) -> Mission:
        """Return a new flight of the sortie that is due, with the laps that the battery allows."""
        plan, telemetry, here = self._plan, self._telemetry, self._here
        if not plan.devices:
            raise InputError("this drone is spare: the plan has no devices for it")
        at_the_ground = Fence((*plan.zones, *plan.passed_zones_at(0.0)), plan.server)
        if not telemetry.armed and (zone := at_the_ground.broken_by(here, here)):
            raise InputError(f"the vehicle stands {zone.violation}")
        progress = self._progress
        sortie = due_sortie(self._route, self._ages, telemetry.time_s)
        mission = self._mission_type.from_the_pad(plan, sortie, self._settings.laps)
        mission, lead = replace(mission, takeoff=here, way_in=()), mission.way_in
        if progress and (
            progress.mission.cut_short or progress.seq == progress.mission.takeoff_seq
        ):
            waiting = progress.mission.deferred
            if turned := beginning_with(sortie, waiting, plan.flight):
                mission = replace(mission, part=turned, deferred=waiting)
        if telemetry.armed and not must_change_height(telemetry.fix, plan):
            join = self._detours.detoured(Join(0), here, mission.cycle)
            # An autopilot may first climb to the height of the first waypoint.
            if not plan.is_level:
                join = replace(join, lead_in=(self._detours.via(here), *join.lead_in))
            mission = replace(mission, join=join)
        else:
            way = self._detours.through(here, [*lead, self._detours.via(mission.cycle[0].position)])
            mission = replace(mission, way_in=tuple(way[:-1]))
        leeway_s = self._battery.leeway_s(plan)
        if (laps := self._laps_that_fit(mission, self._battery.allowance_s(plan) + leeway_s)) < 1:
            if 0 < plan.flight.endurance_s < (flight_s := max(plan.airborne_s(sortie))) - 1:
                raise InputError(
                    f"a flight of this plan takes {flight_s:.0f} s, and its endurance is "
                    f"{plan.flight.endurance_s:g} s: plan the site again"
                )
            raise InputError(
                f"the vehicle is {here.distance_m(self._pad):.0f} m from its point at the server, "
                "and its battery would not last the flight from there"
            )
        by_report = self._laps_that_fit(
            mission, self._battery.estimate_s(plan, Estimate.LONGEST) + leeway_s
        )
        return replace(mission, laps=min(laps, max(1, by_report)))

    def _joining(self, progress: Progress) -> Mission | None:
        """Return a mission that joins the plan's cycle in flight, and carries the laps left over.

        Return None if the flight has to end instead: it is a single pass already, the route has
        several sorties or no devices, the battery is low, or not even the first lap fits.
        """
        plan, old = self._plan, progress.mission
        last_lap = old.part and old.laps == 1
        if last_lap or self._route.sorties[1:] or self._battery.low or not plan.devices:
            return None
        stops, left = self._route.sorties[0].flown, progress.laps_owed
        room = self._settings.max_items - len(stops) - RESERVED_ITEMS - old.items_beside_a_lead_in

        def laps_for(join: Join) -> int:
            return min(max(1, round(left + join.lap_share_done(len(stops)))), self._settings.laps)

        join, onward = Join(len(stops) - 1), old.join_from(progress.target_seq)
        if left > 0 and plan.id == old.plan.id and not old.part:
            join = onward
        elif left > 0:
            now_s = self._telemetry.time_s
            longest_lead_in = room if left > 1 else 0
            join = best_join(plan, self._here, self._ages, now_s, progress.ahead, longest_lead_in)
            if laps_for(join) == 1:
                done = {stop.id for stop in old.cycle[: onward.index]}
                done = (done - {stop.id for stop in onward.lead_in}) | self._ages.latest_visited
                join = leaving_none_out(join, stops, done, progress.ahead, room)
        mission = self._mission_type(
            plan, laps_for(join), self._here, self._detours.detoured(join, self._here, stops)
        )
        if self._laps_that_fit(mission, self._battery.allowance_s(plan)) < 1:
            return None
        # The report only limits the laps here. `BatteryBudget.low` says when it ends the first.
        laps = self._laps_that_fit(mission, self._battery.estimate_s(plan))
        return replace(mission, laps=max(1, laps))

    def _ending(self, progress: Progress) -> Mission:
        """Return a mission that flies the rest of the lap, as far as the battery goes.

        With a low battery it ends with the last loop that fits, and leaves the others to the next
        flight.
        """
        plan, due = self._plan, progress.rest_of_lap
        old = progress.mission
        deferred = old.deferred if old.cut_short else ()
        allowance_s = self._battery.allowance_s(plan) - self._other_s
        if self._battery.low:
            end = self._whole_loops(due, allowance_s)
            deferred = (*(device.id for stop in due[end:] for device in stop.served), *deferred)
            due = due[:end]
        due = [stop for stop in due if stop.kind != "via"]
        if not plan.is_level and plan.terrain is None:
            allowance_s = math.inf  # The ground is unknown, so no corner may be cut.
        # What was planned to fit is not given up for the error of an estimate.
        as_before_s = self._detours.through_s(self._here, due)
        if as_before_s <= allowance_s + self._battery.leeway_s(plan):
            allowance_s = max(allowance_s, as_before_s + 1e-3)
        part, given_up = remainder(plan, self._here, due, allowance_s, self._detours)
        return self._mission_type(
            plan,
            1,
            self._here,
            Join(0),
            part,
            given_up=(*given_up, *old.given_up),
            deferred=deferred,
        )

    def _whole_loops(self, due: Sequence[Stop], allowance_s: float) -> int:
        """Return how many of the stops make up the loops that fit, or else the present loop."""
        ends = [index + 1 for index, stop in enumerate(due) if stop.kind == "server"]

        def fits(end: int) -> bool:
            named = [stop for stop in due[:end] if stop.kind != "via"]
            return self._detours.through_s(self._here, named) <= allowance_s

        return max(takewhile(fits, ends), default=ends[0])

    def _laps_that_fit(self, mission: Mission, allowance_s: float) -> int:
        """Return how many of the mission's laps fit the allowance, or less than 1 for none."""
        spare_s = allowance_s - self._other_s
        if spare_s == math.inf:
            return mission.laps
        first_lap = mission.join_from(mission.first_seq).first_lap(mission.cycle)
        spare_s -= self._detours.through_s(self._here, [s for s in first_lap if s.kind != "via"])
        return min(mission.laps, 1 + math.floor(spare_s / mission.cycle_s))

    @property
    def _other_s(self) -> float:
        """The flight time before `_here`, and after the last visit to the server."""
        home_s = way_home_s(self._plan, self._way_home, self._home, self._return_speed_mps)
        return self._spent_s + home_s

    @cached_property
    def _way_home(self) -> tuple[Stop, ...]:
        held = self._progress.mission if self._progress else None
        if held and held.lacks_its_plan and held.plan is self._plan:
            return held.way_home  # It goes round zones that we know nothing of.
        return way_home(self._plan, self._detours, self._home)


def _position_after_the_upload(progress: Progress, here: Position, upload_s: float) -> Position:
    """Return where to put the takeoff item, so that it is near the vehicle after the upload.

    Over a slow link the vehicle can leave `here` far behind, and an autopilot may reject a mission
    whose takeoff item is far away. After a short upload, `here` is near enough.
    """
    plan = progress.mission.plan
    if upload_s * plan.flight.speed_mps < progress.mission.takeoff_reach_m / 2:
        return here
    for stop in cycle(progress.ahead):
        leg_s = max(plan.leg_s(here, stop), 0.1)
        if leg_s > upload_s:
            return here.towards(stop.position, upload_s / leg_s)
        here, upload_s = stop.position, upload_s - leg_s
    return here
