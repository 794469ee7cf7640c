"""Follows how far the vehicle has come in one of our missions: its target and its laps left.

The autopilot reports its current item, but not how often it has taken the jump. So we count a lap
each time that the index falls back within the cycle. After a silence on the link, the laps and
visits that were missed are estimated from the timetable. A replacement needs this to fly only the
laps that are left.
"""

from collections.abc import Callable

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.tracking.lap_count import LapCount
from aoi_planner.flight.tracking.recent_track import GAP_S, RecentTrack
from aoi_planner.flight.tracking.visit_detector import VisitDetector
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.model.route import straight_s
from aoi_planner.model.stop import Stop, via

_AT_HEIGHT_M = 3.0  # A hold begins no farther than this above or below its waypoint.
_BRAKING_M = 30.0  # How far beyond the acceptance radius a vehicle still counts as at the server.
_EXTRA_LAP = 0.75  # A surplus of more than this share of a lap counts as an extra lap.


class Progress:
    """Holds the vehicle's place in one mission, and passes each visit to `on_visit`."""

    def __init__(
        self,
        mission: Mission,
        seq: int,
        telemetry: Telemetry,
        track: RecentTrack,
        on_visit: Callable[[Stop, float], None],
        reached_repeats_s: float,
    ) -> None:
        self.mission = mission
        self.seq = seq
        """The current item, as the autopilot has last reported it."""
        self.laps = LapCount(mission.laps, mission.laps - mission.lap_share_done(seq))
        self._visits = VisitDetector(
            mission, seq, track, on_visit, reached_repeats_s, telemetry.time_s
        )
        self._telemetry = telemetry
        self._arrival: tuple[int, float] | None = None  # The target that it is at, and since when.
        self._track = track
        self._unseen_since: Fix | None = None
        """The last position before a silence, until the reports have caught up again."""

    @property
    def laps_left(self) -> int:
        """The laps that are still to fly, including the present one."""
        return self.laps.left

    @property
    def target_seq(self) -> int:
        """The item of the stop that the vehicle is flying to. The reported `seq` may trail it."""
        return self._visits.next_seq

    @property
    def is_out_of_sight(self) -> bool:
        """Whether the link has been silent, so that the vehicle may have flown on unseen."""
        return self._unseen_since is not None

    @property
    def under_way(self) -> bool:
        """Whether the takeoff is over, and the return home has not begun."""
        return self.seq >= self.mission.first_stop_seq and not self.finished

    @property
    def finished(self) -> bool:
        """Whether only the return home is left."""
        last_seq = self.mission.last_stop_seq
        delivered = self._is_at_the_end_of_a_lap and self._visits.next_seq != last_seq
        beyond = self.seq > self.mission.jump_seq and self.seq not in self.mission.stops
        return (self.laps_left == 1 and delivered) or (beyond and not self.on_a_jump)

    @property
    def _is_at_the_end_of_a_lap(self) -> bool:
        return self.mission.last_stop_seq <= self.seq < self.mission.jump_seq

    @property
    def on_a_jump(self) -> bool:
        """Whether the current item is a jump.

        PX4, for example, never reports a jump that it takes, and hovers on one that was made
        current. So a vehicle that stays on a jump has to be pointed at the next item.
        """
        mission = self.mission
        return self.seq == mission.jump_seq or (
            bool(mission.lead_in) and self.seq == mission.lead_in_seqs.stop
        )

    @property
    def on_last_leg(self) -> bool:
        """Whether the vehicle is flying to its last visit to the server, or has finished.

        A replacement from here on has nothing to change, and would race the return home.
        """
        return (self.laps_left == 1 and self._is_at_the_end_of_a_lap) or self.finished

    @property
    def next_item(self) -> int:
        """The item that the vehicle is flying to, also in its takeoff and on its way home."""
        if self.under_way:
            return self.target_seq
        if self.finished:
            return max(self.seq, self.mission.jump_seq + 1)
        return self.mission.takeoff_seq

    @property
    def laps_owed(self) -> float:
        """The laps, with their fraction, that a new mission should still fly."""
        return self.laps.owed(self._laps_by_stops)

    @property
    def laps_given_up(self) -> float:
        """How many more laps are owed than this mission has left, because it was shortened."""
        return self.laps_owed - self._laps_by_stops if self.laps.spare > 0 else 0.0

    @property
    def _laps_by_stops(self) -> float:
        return self._laps_from_target - self.mission.lap_share_done(self._visits.next_seq)

    @property
    def _laps_from_target(self) -> int:
        """The laps left, from the target's on. That may be the next before the index shows it."""
        is_in_next_lap = self._visits.next_seq < self.seq <= self.mission.jump_seq
        return self.laps_left - 1 if is_in_next_lap else self.laps_left

    @property
    def ahead(self) -> list[Stop]:
        """The stops from the target on: any that come before the cycle, and then one whole lap."""
        return self.mission.ahead_of(self._visits.next_seq)

    @property
    def rest_of_lap(self) -> list[Stop]:
        """The stops from the target to the end of the present lap."""
        return self.mission.lap_from(self._visits.next_seq)

    def seq_after_jump(self, seq: int) -> int:
        """Return the item that follows the jump at `seq`. On the last lap, the cycle is left."""
        if seq == self.mission.jump_seq and self.laps_left == 1:
            return seq + 1
        return self.mission.stop_seq_from(seq)

    def server_visits_s(self, here: Position) -> list[float]:
        """Return the times from now until each server visit of this lap and the next.

        If more laps follow, the time until the mission's last visit is added at the end. Over
        terrain, the first leg begins at the vehicle's own height, which may be far above the route.
        """
        mission, ends_s, clock_s = self.mission, [], -self._held_s
        fix, flight = self._telemetry.fix, mission.plan.flight
        before = via(here, fix.height_m if fix else None)
        laps = max(0, self._laps_from_target - 1)
        for stop in (*self.rest_of_lap, *(mission.cycle if laps else ())):
            clock_s, before = clock_s + straight_s(before, stop, flight) + stop.hold_s, stop
            if stop.kind == "server":
                ends_s.append(clock_s)
        if laps > 1:
            ends_s.append(clock_s + (laps - 1) * mission.cycle_s)
        return ends_s

    @property
    def hold_left_s(self) -> float:
        """How much of the hold at the target is left, or 0 unless the vehicle is holding there."""
        if self._arrival is None or self._arrival[0] != self.target_seq or not self.under_way:
            return 0.0
        return self.mission.stops[self.target_seq].hold_s - self._held_s

    @property
    def _held_s(self) -> float:
        """How much of the hold at the target is over."""
        if self._arrival is None or self._arrival[0] != self._visits.next_seq:
            return 0.0
        seq, since_s = self._arrival
        return min(self._telemetry.time_s - since_s, self.mission.stops[seq].hold_s)

    @property
    def has_an_extra_lap(self) -> bool:
        """Whether the mission would fly about a lap more than the one that it replaced had left.

        An autopilot may forget a jump that it took during the upload.
        """
        return self.laps.spare < -_EXTRA_LAP and self.mission.laps > 1

    def has_more_left_than(self, new: Mission) -> bool:
        """Return whether more visits, laps or waypoints are left than the new mission has."""
        if self.visits_gained_by(new) < 0 or new.laps < self.mission.laps:
            return True
        first_lap = new.lap_from(new.first_seq)
        return new.laps <= self.laps_left and len(first_lap) < len(self.rest_of_lap)

    def visits_gained_by(self, new: Mission) -> int:
        """Return how many more visits to devices the new mission has than are left of this one."""
        first_lap = new.lap_from(new.first_seq)
        visits_left = self.mission.visit_count(self.rest_of_lap, self.laps_left)
        return new.visit_count(first_lap, new.laps) - visits_left

    def continue_unseen(self, earlier: "Progress") -> None:
        """Note that the vehicle has flown this mission ever since `earlier` lost sight of it."""
        self._unseen_since = earlier._unseen_since

    def carry_over_laps(self, earlier: "Progress") -> None:
        """Note how the laps of this mission differ from those that the earlier one had left."""
        self.laps.spare = earlier.laps_owed - self.laps_owed
        if self.mission.plan.flight.endurance_s:  # That limits the laps, so none is one too many.
            self.laps.spare = max(0.0, self.laps.spare)

    def begin_after(self, stop: Stop | None) -> None:
        """Note that this stop was counted just before, so that a repeated report is not counted."""
        self._visits.follows(stop)

    def close(self) -> None:
        """Count the stops that were passed but not reported, because the mission is replaced."""
        self._visits.close()

    def on_fix(self, fix: Fix, flying: bool) -> None:
        """Count the time flown, and notice a gap. Call it before the fix is added to the track."""
        before, seq = self._track.latest, self._visits.next_seq
        is_there = flying and self._is_at(self.mission.stops[seq], fix)
        if not (is_there and self._arrival and self._arrival[0] == seq):
            self._arrival = (seq, fix.time_s) if is_there else None
        if flying and before and self.under_way:
            gap_s = fix.time_s - before.time_s
            self.laps.by_time -= gap_s / self.mission.cycle_s
            if gap_s > GAP_S:
                self._unseen_since = self._unseen_since or before
        if self._unseen_since is None:
            self._visits.tick(fix.time_s)

    def _is_at(self, stop: Stop, fix: Fix) -> bool:
        """Return whether the vehicle is near enough to a stop, and to its height, to be holding."""
        plan = self.mission.plan
        is_over_it = fix.position.distance_m(stop.position) <= plan.flight.acceptance_radius_m
        return is_over_it and abs(fix.height_m - plan.altitude_of(plan.route, stop)) <= _AT_HEIGHT_M

    def on_silence(self) -> None:
        """Note that reports may have been missed.

        Reports of reached items are then ignored until a MISSION_CURRENT follows a new position.
        That one catches up, by the time and the distance between the positions around the silence.
        """
        if self.under_way:
            self._unseen_since = self._unseen_since or self._track.latest

    def on_current(self, seq: int) -> None:
        """Take the index of a MISSION_CURRENT, and count the stops and laps that it has passed.

        An autopilot such as PX4 never reports the jump, so a lap ends when the index falls.
        """
        mission, latest = self.mission, self._track.latest
        if seq >= len(mission.items):
            # PX4 reports -1, as 65535, for a moment after an upload that flags no item as current.
            return
        if self._visits.trails(seq, self._telemetry.time_s) and self._unseen_since is None:
            return
        if latest and self._unseen_since is latest:
            return  # Only a position from after the silence tells how long that was.
        if seq in mission.lead_in_seqs and self.seq <= mission.return_seq:
            seq = mission.return_seq  # The index has run on past the return home.
        before, self._unseen_since = self._unseen_since, None
        if before and latest:
            self.laps.left -= self._visits.catch_up(before, latest, seq, self.laps_left - 1)
        elif seq != self.seq and seq >= mission.first_stop_seq and self._telemetry.armed:
            self._visits.pass_until(seq, self._telemetry.time_s)
        if mission.cycle_seq <= seq < self.seq <= mission.jump_seq:
            self.laps.end_a_lap()
        self.seq = seq

    def on_returning(self) -> None:
        """Note that the vehicle is in Return mode, which may be the mission's own return home.

        The mode can show that before any report does. So the mission counts as finished if the
        vehicle was flying to the server, is near it, and may have been on its last lap.
        """
        mission, fix = self.mission, self._telemetry.fix
        last_seq = mission.last_stop_seq
        if fix and self._is_at_the_end_of_a_lap and (self.laps_left == 1 or not self.laps.is_known):
            reach_m = mission.plan.flight.acceptance_radius_m + _BRAKING_M
            if fix.position.distance_m(mission.stops[last_seq].position) < reach_m:
                self.on_current(mission.return_seq)
        if self.finished:
            self._visits.flush()

    def on_reached(self, seq: int, doubtful: bool) -> None:
        """Take a MISSION_ITEM_REACHED. A `doubtful` one counts only if the track agrees."""
        if self._unseen_since is None:
            self._visits.on_reached(seq, self._telemetry.time_s, doubtful)
