"""Which stops of a mission the vehicle has visited, each counted once.

PX4 repeats each MISSION_ITEM_REACHED, leaves some out, and a link loses and reorders them. Its
index also moves on when someone skips a waypoint. So a stop that the index has passed counts if
PX4 reports it, or else if the track came near it.
"""

import math
from collections.abc import Callable
from itertools import takewhile

from aoi_planner.mavlink.mission import Mission
from aoi_planner.mavlink.telemetry import Fix
from aoi_planner.mavlink.track import Track
from aoi_planner.patrol.plan import Stop

_REPORT_WAIT_S = 2.0
REPEATS_S = 13.0
_LEFT_S = 0.5
# How well the time of a link cut must fit the timetable for its visits to count.
_FIT, _FIT_S = 0.1, 8.0


class Visits:
    """Times are on the vehicle's clock."""

    def __init__(
        self,
        mission: Mission,
        seq: int,
        track: Track,
        on_visit: Callable[[Stop, float], None],
        now_s: float,
    ) -> None:
        self.next_seq = mission.stop_seq_from(seq)
        """The stop that the vehicle is flying to."""
        self._counted_s: dict[int, float] = {}
        self._latest: int | None = None
        self._mission = mission
        self._track = track
        self._on_visit = on_visit
        self._since_s = now_s
        self._passed: list[int] = []  # By the index, but neither reported nor given up.
        self._passed_s = now_s

    def follows(self, stop: Stop | None) -> None:
        """This stop was counted just before the mission began, and PX4 may report it again."""
        for seq, ours in self._mission.stops.items():
            if (
                stop
                and ours.id == stop.id
                and self._mission.stop_seq_from(seq + 1) == self.next_seq
            ):
                self._latest, self._counted_s[seq] = seq, self._since_s

    def trails(self, seq: int, now_s: float) -> bool:
        """Whether this index is one that the vehicle has only just left behind."""
        left_s = self._passed_s if seq in self._passed else self._counted_s.get(seq, -math.inf)
        return seq != self.next_seq and now_s < left_s + _REPORT_WAIT_S

    def on_reached(self, seq: int, now_s: float, doubtful: bool) -> None:
        """A `doubtful` report may be about another mission, and counts only if the track agrees."""
        if seq not in self._mission.stops:
            return
        alone = seq == self._latest and len(self._mission.cycle) == 1
        expected = (seq == self.next_seq and not alone) or seq in self._passed
        recent = now_s < self._counted_s.get(seq, -math.inf) + REPEATS_S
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
        if self._passed and now_s - self._passed_s > _REPORT_WAIT_S:
            self.flush()

    def close(self) -> None:
        """The mission has been replaced, so no report will come of a stop that was just left."""
        self.flush()
        time_s, latest = self._near_s(self.next_seq), self._track.latest
        if time_s is not None and latest and time_s < latest.time_s - _LEFT_S:
            self._count(self.next_seq, time_s)
            self.next_seq = self._mission.stop_seq_from(self.next_seq + 1)

    def flush(self) -> None:
        self._settle(len(self._passed))

    def catch_up(self, before: Fix, after: Fix, seq: int, most_laps: int) -> int:
        """Count what the timetable says was flown unseen. Returns the whole laps among that."""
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
        plan, here, times_s = self._mission.plan, before.position, [0.0]
        for stop in (self._mission.stops[seq] for seq in seqs):
            times_s.append(times_s[-1] + plan.leg_s(here, stop))
            here = stop.position
        return [*times_s[1:], times_s[-1] + here.distance_m(after.position) / plan.flight.speed_mps]

    def _seqs_until(self, seq: int) -> list[int]:
        target = self._mission.stop_seq_from(seq)
        return list(takewhile(target.__ne__, self._mission.seqs_from(self.next_seq)))

    def pass_until(self, seq: int, now_s: float) -> None:
        if passed := self._seqs_until(seq):
            if len(self._passed) + len(passed) >= len(self._mission.cycle):
                self.flush()
            self._passed += passed
            self._passed_s = now_s
        self.next_seq = self._mission.stop_seq_from(seq)

    def _settle(self, count: int) -> None:
        settled, self._passed = self._passed[:count], self._passed[count:]
        for seq in settled:
            if (time_s := self._near_s(seq)) is not None:
                self._count(seq, time_s)

    def _near_s(self, seq: int) -> float | None:
        """The vehicle is still near a stop that was just counted, so that one needs a return."""
        radius_m = self._mission.plan.flight.acceptance_radius_m
        since_s = max(self._since_s, self._counted_s.get(seq, -math.inf) + 2 * _REPORT_WAIT_S)
        return self._track.last_near_s(self._mission.stops[seq].position, radius_m, since_s)

    def _count(self, seq: int, time_s: float) -> None:
        self._since_s = max(self._since_s, time_s)
        self._latest, self._counted_s[seq] = seq, self._since_s
        self._on_visit(self._mission.stops[seq], self._since_s)
