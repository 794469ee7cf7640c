"""Gathers what the gate has to know of the vehicle and its surroundings at this moment."""

from aoi_planner.flight.gate.faults import Situation
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.sync.constraints import MissionConstraints
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan
from aoi_planner.model.stop import via
from aoi_planner.model.zones import Zone


class Situations:
    """Makes each `Situation` from the telemetry, the vehicle's limits and the newest plan."""

    def __init__(
        self,
        settings: VehicleSettings,
        telemetry: Telemetry,
        plans: PlanChoice,
        constraints: MissionConstraints,
    ) -> None:
        self._settings = settings
        self._telemetry = telemetry
        self._plans = plans
        self._constraints = constraints

    def of(self, plan: Plan, flown: Mission | None, is_going_home: bool = False) -> Situation:
        """Return what the gate has to know, to check a mission on this plan."""
        telemetry, fix = self._telemetry, self._telemetry.fix
        return Situation(
            via(fix.position, fix.height_m) if fix and telemetry.armed else None,
            telemetry.mode is not FlightMode.MISSION,
            telemetry.home,
            telemetry.home_m,
            telemetry.datum_m,
            self._constraints.limits_reader.limits,
            self._newer_zones(plan, flown, is_going_home),
            self._constraints.battery.by_endurance_s(plan),
            self._settings,
        )

    def _newer_zones(
        self, plan: Plan, flown: Mission | None, is_going_home: bool
    ) -> tuple[Zone, ...]:
        """Return the zones that only the newest plan has, if the vehicle will not get that plan."""
        newest = self._plans.newest
        if newest is None or newest.zones == plan.zones or (flown and flown.lacks_its_plan):
            return ()
        is_going_home = flown is not None and (is_going_home or flown.only_leads_home)
        if not (self._plans.is_newest_kept_back or is_going_home):
            return ()
        known = {*plan.zones, *(passed.zone for passed in plan.passed_zones)}
        return tuple(zone for zone in newest.zones if zone not in known)
