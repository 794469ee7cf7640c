"""How far the vehicle has come in one of our missions."""

import math
from collections.abc import Callable

from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, TAKEOFF_REACH_M, TAKEOFF_SEQ, Mission
from aoi_planner.mavlink.telemetry import Fix, Telemetry
from aoi_planner.mavlink.track import GAP_S, Track
from aoi_planner.mavlink.visits import Visits
from aoi_planner.patrol.geodesy import Position
from aoi_planner.patrol.plan import Stop
from aoi_planner.patrol.ways import Ways

_AT_TAKEOFF_M = 3.0
_CLIMBING_M = _BRAKING_M = 30.0


class Progress:
    def __init__(
        self,
        mission: Mission,
        seq: int,
        vehicle: Telemetry,
        track: Track,
        on_visit: Callable[[Stop, float], None],
    ) -> None:
        self.mission = mission
        self.seq = seq
        self.laps_left = mission.laps
        """The lap being flown included."""
        self.spare_laps = 0.0
        """What rounding the laps left over or overdrew, so that swaps neither add nor lose any."""
        self.visits = Visits(mission, seq, track, on_visit, vehicle.time_s)
        self._vehicle = vehicle
        self._track = track
        self._laps_by_time = mission.laps - mission.laps_behind(seq)
        self._laps_known = True
        self.unseen_since: Fix | None = None

    @property
    def under_way(self) -> bool:
        """Whether the takeoff is over, and the return home has not begun."""
        return self.seq >= FIRST_STOP_SEQ and not self.finished

    @property
    def finished(self) -> bool:
        """Whether only the return home is left."""
        last_seq = self.mission.jump_seq - 1
        delivered = self.seq == last_seq and self.visits.next_seq != last_seq
        beyond = self.seq > self.mission.jump_seq and self.seq not in self.mission.stops
        return (self.laps_left == 1 and delivered) or (beyond and not self.on_a_jump)

    @property
    def on_a_jump(self) -> bool:
        """PX4 never shows a jump that it takes. On one that was made current, it hovers."""
        mission = self.mission
        return self.seq == mission.jump_seq or (
            bool(mission.lead_in) and self.seq == mission.lead_in_seqs.stop
        )

    @property
    def on_last_leg(self) -> bool:
        """A swap from here on has nothing to change, and would race the return home."""
        return (self.laps_left == 1 and self.seq == self.mission.jump_seq - 1) or self.finished

    @property
    def can_start(self) -> bool:
        """Whether the mission could be started or resumed as it is."""
        fix = self._vehicle.fix
        away_m = fix.position.distance_m(self.mission.takeoff) if fix else 0.0
        if self._vehicle.armed:
            reach_m = TAKEOFF_REACH_M if self.under_way else _CLIMBING_M
            target = self.mission.stops[self.visits.next_seq].position
            blocked = (
                fix
                and self.under_way
                and Ways(self.mission.plan).fence.broken_by(fix.position, target)
            )
            return away_m < reach_m and not (self.finished or blocked)
        unflown = self.seq == TAKEOFF_SEQ and self.laps_left == self.mission.laps
        return unflown and away_m < _AT_TAKEOFF_M

    @property
    def laps_owed(self) -> float:
        """What a new mission should still fly. Time counts too: a change of route takes some."""
        target = self.visits.next_seq
        wrapped = target < self.seq < self.mission.jump_seq  # Which the index has yet to show.
        by_stops = self.laps_left - wrapped - self.mission.laps_behind(target)
        return self.spare_laps + min(by_stops, self._laps_by_time)

    @property
    def ahead(self) -> list[Stop]:
        """From the stop being flown to: the rest of the lead-in, and one lap."""
        return self.mission.ahead_of(self.visits.next_seq)

    @property
    def rest_of_lap(self) -> list[Stop]:
        return self.mission.join_from(self.visits.next_seq).first_lap(self.mission.cycle)

    def server_visits_s(self, here: Position) -> list[float]:
        """The times until the mission's next few visits to the server, and until its last."""
        mission, ends_s, clock_s = self.mission, [], 0.0
        wrapped = self.visits.next_seq < self.seq < mission.jump_seq
        laps = max(0, self.laps_left - 1 - wrapped)
        for stop in (*self.rest_of_lap, *(mission.cycle if laps else ())):
            clock_s, here = clock_s + mission.plan.leg_s(here, stop), stop.position
            ends_s += [clock_s] * (stop.kind == "server")
        return ends_s + [clock_s + (laps - 1) * mission.cycle_s] * (laps > 1)

    def limit_laps(self, laps_owed: float) -> None:
        """For a mission that was met in flight, whose count of laps PX4 does not tell."""
        self.laps_left = max(1, math.ceil(min(self.laps_left, laps_owed + 1)))
        self._laps_known = False
        self._laps_by_time = min(self._laps_by_time, laps_owed)

    def on_fix(self, fix: Fix, flying: bool) -> None:
        """To be called before the track has it."""
        before = self._track.latest
        if flying and before and self.under_way:
            gap_s = fix.time_s - before.time_s
            self._laps_by_time -= gap_s / self.mission.cycle_s
            if gap_s > GAP_S:
                self.unseen_since = self.unseen_since or before
        if self.unseen_since is None:
            self.visits.tick(fix.time_s)

    def on_silence(self) -> None:
        """Reports wait for the next position, which tells the time and the way flown."""
        if self.under_way:
            self.unseen_since = self.unseen_since or self._track.latest

    def on_current(self, seq: int) -> None:
        """PX4 never shows the jump, so a lap ends when the index falls."""
        mission, latest = self.mission, self._track.latest
        if seq >= len(mission.items):  # It is -1 for a moment after an upload without a flag.
            return
        if self.visits.trails(seq, self._vehicle.time_s) and self.unseen_since is None:
            return
        if seq in mission.lead_in_seqs and self.seq <= mission.return_seq:
            seq = mission.return_seq  # Past the return home, which comes before the lead-in.
        before, self.unseen_since = self.unseen_since, None
        if before and latest and latest is not before:
            self.laps_left -= self.visits.catch_up(before, latest, seq, self.laps_left - 1)
        elif seq != self.seq and seq >= FIRST_STOP_SEQ and self._vehicle.armed:
            self.visits.pass_until(seq, self._vehicle.time_s)
        if mission.cycle_seq <= seq < self.seq <= mission.jump_seq:
            self.laps_left = max(1, self.laps_left - 1)
        self.seq = seq

    def on_returning(self) -> None:
        """The mode can show the mission's own return home before any report does."""
        mission, fix = self.mission, self._vehicle.fix
        last_seq = mission.jump_seq - 1
        if fix and self.seq == last_seq and (self.laps_left == 1 or not self._laps_known):
            reach_m = mission.plan.flight.acceptance_radius_m + _BRAKING_M
            if fix.position.distance_m(mission.stops[last_seq].position) < reach_m:
                self.on_current(mission.return_seq)
        if self.finished:
            self.visits.flush()

    def on_reached(self, seq: int, doubtful: bool) -> None:
        if self.unseen_since is None:
            self.visits.on_reached(seq, self._vehicle.time_s, doubtful)
