"""Watches a vehicle that flies our mission, and says what has to be written if it goes wrong.

At each report of the current item, `LegWatch` compares the position with the leg. The gate checks
the way ahead again whenever the vehicle is on a leg that we have not sent it along, as after a
pause, and whenever home, the fence, the parameters or the zones have changed.

The first remedy is the mission, mended. If the trouble comes back before the vehicle has got to
another waypoint, the remedy is the way home, which is tried twice. After that nothing more is
written, and the error stands. The watch sends nothing itself, and no remedy changes the flight
mode.
"""

import math
from dataclasses import replace
from enum import Enum, auto

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.gate.plan_change import home_objection
from aoi_planner.flight.mission.legs import start_of_its_leg
from aoi_planner.flight.record import RECORD
from aoi_planner.flight.sync.checked_missions import CheckedMissions
from aoi_planner.flight.sync.replacement import MissionReplacement
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.watch.leg_watch import LegWatch
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.stop import via

_SPOOLING_S = 10.0  # The vehicle may stay on the ground for this long after a start.
_SHOWN_S = 15.0  # An error stays for this long after a remedy that has helped.
_SHORTEST_CYCLE_S = 5.0  # Reports come too seldom to follow a vehicle round a shorter cycle.
_GIVEN_UP = "no mission has helped: take over, or call vehicle/return_home"


class Remedy(Enum):
    """Says which mission the watch asks for."""

    MEND = auto()
    WAY_HOME = auto()


_REMEDIES = (Remedy.MEND, Remedy.WAY_HOME, Remedy.WAY_HOME)


class FlightWatch:
    """Holds what is wrong with the flight, and how many remedies have been tried for it."""

    def __init__(self, telemetry: Telemetry, missions: CheckedMissions) -> None:
        self._telemetry = telemetry
        self._missions = missions
        self._progress: Progress | None = None
        self._upload: MissionReplacement | None = None
        self._leg: LegWatch | None = None
        self._seq = 0
        self._seen_s = -math.inf
        self._checked_under: object = None
        self._has_judged_home = False
        self._home: Position | None = None
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the trouble so far, because a start is asked for or the mission is another's."""
        self.remedy: Remedy | None = None
        """The mission that has to be written, until the vehicle holds it."""
        self._trouble = self._outcome = ""
        self._tried = 0
        self._shown_until_s = math.inf
        self._is_of_the_mission = False  # Whether the gate has found it, so that it cannot pass.

    @property
    def error(self) -> str:
        """What is wrong, and what is done about it. It is empty while all is well."""
        is_shown = self._trouble and self._telemetry.time_s < self._shown_until_s
        return f"{self._trouble}; {self._outcome}" if is_shown else ""

    def lose_sight(self) -> None:
        """Note that the vehicle is not known to be flying our mission, so it may get anywhere."""
        self._leg = self._checked_under = None

    def on_landing(self) -> None:
        """End the watch. The error of a flight that was broken off stays until the next one."""
        self.lose_sight()
        self.remedy, self._tried, self._has_judged_home = None, 0, False
        if not (self._progress and self._progress.mission.only_leads_home):
            self._trouble = ""

    def follow(self, progress: Progress | None, upload: MissionReplacement | None) -> None:
        """Note which mission the vehicle holds, and which upload it has stored last."""
        if progress is self._progress:
            return
        is_written = progress is not None and upload is not None and upload is not self._upload
        self._progress, self._upload, self._leg = progress, upload, None
        self._checked_under = self._missions.passed_under if is_written else None
        if is_written and progress and upload and upload.is_a_remedy:
            self._tried += 1
            self._outcome, self._shown_until_s = (
                "its mission is mended",
                self._telemetry.time_s + _SHOWN_S,
            )
            if progress.mission.only_leads_home:
                self._outcome, self._shown_until_s = "it was sent home", math.inf
            RECORD.info("watch: %s", self._outcome)
        elif self.remedy:
            self._checked_under, self._shown_until_s = None, self._telemetry.time_s + _SHOWN_S
        self.remedy = None

    def check(self) -> bool:
        """Look at the vehicle, whose current item has just been reported.

        Return whether a remedy is needed from now on.
        """
        progress, telemetry = self._progress, self._telemetry
        if progress is None or telemetry.fix is None or not telemetry.located:
            return False
        if not self._has_judged_home:
            self._judge_home(progress)
        seq, fix = progress.next_item, telemetry.fix
        if seq not in progress.mission.waypoints or fix.time_s <= self._seen_s:
            return False
        had_a_remedy = self.remedy is not None
        if telemetry.home != self._home:  # Its place may be reported seconds after its altitude.
            self._home, self._tried = telemetry.home, 0
        leg = self._leg_to(seq, progress, fix)
        self._seen_s = fix.time_s
        if self._checked_under != (conditions := self._missions.held.conditions(progress.mission)):
            self._checked_under = conditions
            if faults := self._missions.held.faults_ahead(progress):
                self._on_trouble(f"the way ahead is not safe: {faults[0].text}", True)
        if trouble := leg.trouble(fix):
            target = next((stop.id for stop in progress.ahead if stop.kind != "via"), "")
            goal = repr(target) if target and not progress.finished else "home"
            self._on_trouble(f"on its way to {goal}, the vehicle {trouble}", False)
        return self.remedy is not None and not had_a_remedy

    def _leg_to(self, seq: int, progress: Progress, fix: Fix) -> LegWatch:
        """Return the watch on the leg to this item, which is new if the vehicle's target is."""
        mission, before = progress.mission, self._leg
        may_have_lapped = fix.time_s - self._seen_s > mission.cycle_s / 2 and mission.laps > 1
        if before and seq == self._seq and not may_have_lapped:
            return before
        here = via(fix.position, fix.height_m)
        start = start_of_its_leg(mission, seq, here) if before else None
        if before and start is None:
            self._checked_under = None
        elif before and seq != self._seq and self._seq != mission.first_seq:
            self._on_progress()
        if before and start and start.position.distance_m(before.end.position) > 1:
            start = None  # It has skipped a waypoint, and may not have been at rest.
        if before and before.may_be_overshot(fix):
            start = None  # It may have passed the waypoint at speed, and needs room to turn.
        delay_s = _SPOOLING_S if seq == mission.takeoff_seq else 0.0
        end = mission.waypoints[seq]
        if len(mission.cycle) == 1 or mission.cycle_s < _SHORTEST_CYCLE_S:
            all_laps_s = mission.laps * (mission.cycle_s + 1)  # All laps look alike.
            end = replace(end, hold_s=max(end.hold_s, all_laps_s))
        self._leg = LegWatch(start, end, fix, mission.plan.flight, delay_s)
        self._seq = seq
        return self._leg

    def _on_progress(self) -> None:
        """Note that the vehicle has got to a waypoint, which shows that it can fly its mission."""
        self._tried = 0
        if self._outcome and self._shown_until_s == math.inf and not self._is_of_the_mission:
            if not (self._progress and self._progress.mission.only_leads_home):
                self.remedy, self._outcome = None, "it is back on course"
                self._shown_until_s = self._telemetry.time_s + _SHOWN_S

    def _on_trouble(self, trouble: str, is_of_the_mission: bool) -> None:
        is_exhausted = self._tried >= len(_REMEDIES)
        self._is_of_the_mission = is_of_the_mission or bool(self.remedy and self._is_of_the_mission)
        if self.remedy or (is_exhausted and self._outcome == _GIVEN_UP):
            return
        self._trouble, self._shown_until_s = trouble, math.inf
        self.remedy = None if is_exhausted else _REMEDIES[self._tried]
        self._outcome = _GIVEN_UP if is_exhausted else "a new mission is due"
        RECORD.info("watch: %s", self.error)

    def _judge_home(self, progress: Progress) -> None:
        """Take the height of a home that was moved before we saw the flight from the terrain."""
        plan, telemetry = progress.mission.plan, self._telemetry
        self._has_judged_home = plan.terrain is not None
        if plan.terrain and telemetry.home and telemetry.datum_m is None:
            ground_m = plan.terrain.ground.under(telemetry.home)[1]
            if home_objection(plan, telemetry.home) and not math.isnan(ground_m):
                telemetry.count_heights_from(telemetry.home_altitude_m - ground_m)
