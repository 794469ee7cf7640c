"""Works out which stops of a mission the vehicle has visited, and counts each visit once.

MISSION_ITEM_REACHED alone is not enough. An autopilot may repeat it or leave it out, as PX4 does,
and a link loses and reorders messages. The index alone is not enough either, because it also moves
on when someone skips a waypoint. So a stop that the index has passed counts if the autopilot
reports it, or else if the track came near it.
"""

import math
from collections.abc import Callable
from itertools import takewhile

from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.model.stop import Stop

_REPORT_WAIT_S = 2.0  # How long a stop that the index has passed waits for its report.
_LEFT_S = 0.5  # The vehicle has left a stop once it was last there this long ago.
# The visits during a link cut count only if the cut's length fits the timetable. The tolerance is
# this share of the cut, or of three laps if that is less.
_FIT = 0.1
_FIT_S = 8.0  # This much is added to that tolerance.


class VisitDetector:
    """Passes each visit in one mission to `on_visit`. All times are on the vehicle's clock."""

    def __init__(
        self,
        mission: Mission,
        seq: int,
        track: RecentTrack,
        on_visit: Callable[[Stop, float], None],
        repeats_s: float,
        now_s: float,
    ) -> None:
        """`repeats_s` is for how long the autopilot may report a reached item again."""
        self.next_seq = mission.stop_seq_from(seq)
        """The item of the stop that the vehicle is flying to."""
        self._counted_s: dict[int, float] = {}
        self._latest: int | None = None
        self._mission = mission
        self._track = track
        self._on_visit = on_visit
        self._repeats_s = repeats_s
        self._since_s = now_s
        self._passed: list[int] = []  # Items that the index has passed, and that await a report.
        self._passed_s = now_s

    def follows(self, stop: Stop | None) -> None:
        """Note that this stop was counted just before this mission, and may be reported again."""
        for seq, ours in self._mission.stops.items():
            if (
                stop
                and ours.id == stop.id
                and self._mission.stop_seq_from(seq + 1) == self.next_seq
            ):
                self._latest, self._counted_s[seq] = seq, self._since_s

    def trails(self, seq: int, now_s: float) -> bool:
        """Return whether this index is one that the vehicle has only just left behind."""
        left_s = self._passed_s if seq in self._passed else self._counted_s.get(seq, -math.inf)
        return seq != self.next_seq and now_s < left_s + _REPORT_WAIT_S

    def on_reached(self, seq: int, now_s: float, doubtful: bool) -> None:
        """Count the stop that a MISSION_ITEM_REACHED names, unless the report is a repeat.

        A `doubtful` report may be about another mission, and counts only if the track agrees.
        Earlier stops that still await their report are decided by the track.
        """
        if seq not in self._mission.stops:
            return
        alone = seq == self._latest and len(self._mission.cycle) == 1
        expected = (seq == self.next_seq and not alone) or seq in self._passed
        recent = now_s < self._counted_s.get(seq, -math.inf) + self._repeats_s
        behind = recent or seq == self._latest or seq not in self._mission.seqs_from(self.next_seq)
        if behind and not expected:
            return
        # In a cycle of two, a repeat that was overtaken names the stop that comes next.
        doubtful |= recent and len(self._mission.cycle) == 2 and now_s < self._since_s + _LEFT_S
        if doubtful and self._near_s(seq) is None:
            return
        if seq not in self._passed:
            self.pass_until(seq, now_s)
            self._passed.append(seq)
            self.next_seq = self._mission.stop_seq_from(seq + 1)
        self._settle(self._passed.index(seq))
        self._count(self._passed.pop(0), now_s)

    def tick(self, now_s: float) -> None:
        """Let the track decide on the passed stops once their reports are overdue."""
        if self._passed and now_s - self._passed_s > _REPORT_WAIT_S:
            self.flush()

    def close(self) -> None:
        """Count the last visits by the track, because the mission has been replaced.

        That includes the target if the vehicle has just left it, since no report of it will come.
        """
        self.flush()
        time_s, latest = self._near_s(self.next_seq), self._track.latest
        if time_s is not None and latest and time_s < latest.time_s - _LEFT_S:
            self._count(self.next_seq, time_s)
            self.next_seq = self._mission.stop_seq_from(self.next_seq + 1)

    def flush(self) -> None:
        """Stop waiting for reports, and count each passed stop that the track came near."""
        self._settle(len(self._passed))

    def catch_up(self, before: Fix, after: Fix, seq: int, most_laps: int) -> int:
        """Count the visits during a link cut by the timetable, and return its whole laps.

        `before` and `after` are the positions at the ends of the cut, and `seq` is the index after
        it. If the length of the cut does not fit the timetable, no visit is estimated.
        """
        self.flush()
        mission = self._mission
        gap_s = after.time_s - before.time_s
        seqs = self._seqs_until(seq)
        self.next_seq = mission.stop_seq_from(seq)
        spare_s = gap_s - self._times_s(before, seqs, after)[-1]
        laps = min(max(0, round(spare_s / mission.cycle_s)), most_laps)
        seqs += [*mission.seqs_from(seq)][-len(mission.cycle) :] * laps
        times_s = self._times_s(before, seqs, after)
        if abs(times_s[-1] - gap_s) > _FIT * min(gap_s, mission.cycle_s * 3) + _FIT_S:
            self._passed, self._passed_s = seqs[-1:], after.time_s  # It may yet be reported.
            return min(int(gap_s / mission.cycle_s), laps)
        for visited, time_s in zip(seqs, times_s, strict=False):
            self._count(visited, before.time_s + gap_s * time_s / max(times_s[-1], 1e-3))
        return laps

    def _times_s(self, before: Fix, seqs: list[int], after: Fix) -> list[float]:
        """Return the planned time from `before` to the end of each stop's hold, and to `after`."""
        plan, here, times_s = self._mission.plan, before.position, [0.0]
        for stop in (self._mission.stops[seq] for seq in seqs):
            times_s.append(times_s[-1] + plan.leg_s(here, stop))
            here = stop.position
        return [*times_s[1:], times_s[-1] + here.distance_m(after.position) / plan.flight.speed_mps]

    def _seqs_until(self, seq: int) -> list[int]:
        target = self._mission.stop_seq_from(seq)
        return list(takewhile(target.__ne__, self._mission.seqs_from(self.next_seq)))

    def pass_until(self, seq: int, now_s: float) -> None:
        """Note that the index has moved on to `seq`, so the stops before it await their report."""
        if passed := self._seqs_until(seq):
            if len(self._passed) + len(passed) >= len(self._mission.cycle):
                self.flush()
            self._passed += passed
            self._passed_s = now_s
        self.next_seq = self._mission.stop_seq_from(seq)

    def _settle(self, count: int) -> None:
        """Decide by the track on the first `count` of the stops that await their report."""
        settled, self._passed = self._passed[:count], self._passed[count:]
        for seq in settled:
            if (time_s := self._near_s(seq)) is not None:
                self._count(seq, time_s)

    def _near_s(self, seq: int) -> float | None:
        """Return when the track was last near this stop since the latest visit, or None.

        The vehicle is still near a stop that was just counted, so the seconds after that are
        skipped.
        """
        radius_m = self._mission.plan.flight.acceptance_radius_m
        since_s = max(self._since_s, self._counted_s.get(seq, -math.inf) + 2 * _REPORT_WAIT_S)
        return self._track.last_near_s(self._mission.stops[seq].position, radius_m, since_s)

    def _count(self, seq: int, time_s: float) -> None:
        self._since_s = max(self._since_s, time_s)
        self._latest, self._counted_s[seq] = seq, self._since_s
        self._on_visit(self._mission.stops[seq], self._since_s)
