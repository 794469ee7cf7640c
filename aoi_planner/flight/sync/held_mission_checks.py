"""Takes the mission that the vehicle already holds through the gate again.

That mission passed when it was written. Since then the vehicle may have left its path, and home,
the fence, the zones or the parameters may have changed.
"""

from dataclasses import replace

from aoi_planner.flight.gate import gate
from aoi_planner.flight.gate.faults import Fault
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.turning import path_before_turning
from aoi_planner.flight.sync.situations import Situations
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.plan import Plan

_AT_TAKEOFF_M = 3.0  # On the ground, a mission is started only this near to its takeoff item.
_CLIMBING_M = 30.0  # The same limit for a vehicle that is armed and still taking off.
_ASKING_S = 1.0  # A mode command takes effect about this long after the request.


class HeldMissionChecks:
    """Says whether the held mission can be started, flown on, or left for a straight return."""

    def __init__(self, telemetry: Telemetry, situations: Situations) -> None:
        self._telemetry = telemetry
        self._situations = situations
        self._resumable: tuple[object, bool] = None, False

    def conditions(self, mission: Mission) -> object:
        """Return a value that changes whenever the gate may judge this mission otherwise."""
        situation = self._situations.of(mission.plan, mission)
        return situation.limits, situation.home, round(situation.home_m), situation.more_zones

    def faults_at_the_start(self, mission: Mission) -> list[Fault]:
        """Return the faults of the mission that the vehicle holds on the ground, as of now."""
        return gate.mission_faults(
            mission, replace(self._situations.of(mission.plan, None), home=None)
        )

    def faults_ahead(self, progress: Progress) -> list[Fault]:
        """Return the faults of the mission that the vehicle flies, from where it is now."""
        mission = progress.mission
        situation = self._situations.of(mission.plan, mission)
        if situation.here is None:
            return []
        return gate.faults_ahead(mission, progress.next_item, situation)

    def straight_return_faults(self, plan: Plan, progress: Progress | None) -> list[Fault]:
        """Return the faults of the autopilot's own return, from here and from where it stops."""
        situation = self._situations.of(plan, progress.mission if progress else None, True)
        here, fix = situation.here, self._telemetry.fix
        if here is None or fix is None or situation.home is None:
            return []
        way = [here.position]
        if progress and progress.under_way and not situation.is_held:
            way = path_before_turning(way[0], progress.ahead, plan.flight, _ASKING_S, fix.speed_mps)
        starts = (replace(situation, here=replace(here, position=place)) for place in way)
        return next(
            filter(None, (gate.straight_return_faults(plan, start) for start in starts)), []
        )

    def can_start(self, progress: Progress) -> bool:
        """Return whether the mission could be started or resumed as it is, without a new upload.

        The vehicle must be near enough to the takeoff item. If it is disarmed, the mission must be
        unflown. If it is armed, the patrol must not be over, and the way ahead must pass the gate.
        """
        mission, telemetry = progress.mission, self._telemetry
        away_m = telemetry.fix.position.distance_m(mission.takeoff) if telemetry.fix else 0.0
        if not telemetry.armed:
            is_unflown = progress.seq == mission.takeoff_seq and progress.laps_left == mission.laps
            return is_unflown and away_m < _AT_TAKEOFF_M and not mission.cut_short
        reach_m = mission.takeoff_reach_m if progress.under_way else _CLIMBING_M
        if away_m >= reach_m or progress.finished or mission.only_leads_home:
            return False
        if self._resumable[0] != (key := (progress, telemetry.heartbeat_s)):
            self._resumable = key, not self.faults_ahead(progress)
        return self._resumable[1]
