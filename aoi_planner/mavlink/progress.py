"""How far the vehicle has come in one of our missions."""

from aoi_planner.mavlink.mission import FIRST_STOP_SEQ, Mission
from aoi_planner.patrol.plan import Stop


class Progress:
    def __init__(self, mission: Mission, earlier: "Progress | None" = None) -> None:
        self.mission = mission
        self.seq = mission.current
        self.laps_left = mission.laps
        """The lap being flown included."""
        start = max(0, mission.current - FIRST_STOP_SEQ)
        self._laps_by_time = mission.laps - start / len(mission.cycle)
        self._passed = (start - 1) % len(mission.cycle)
        # PX4 repeats each report. One from the mission before may still be on its way.
        repeated = earlier._repeated if earlier else None
        self._repeated: int | None = None if repeated == self._passed_seq(1) else repeated

    @property
    def finished(self) -> bool:
        """Whether only the return home is left."""
        last_seq = self.mission.jump_seq - 1
        delivered = self.laps_left == 1 and self.seq == last_seq == self._passed_seq(0)
        return delivered or self.seq > self.mission.jump_seq

    @property
    def laps_owed(self) -> float:
        """What a new mission should still fly. Time counts too: a change of route takes some."""
        by_stops = self.laps_left - (self.target or 0) / len(self.mission.cycle)
        return self.mission.spare_laps + min(by_stops, self._laps_by_time)

    @property
    def on_last_leg(self) -> bool:
        """A swap from here on has nothing to change, and would race the return home."""
        return (self.laps_left == 1 and self.seq >= self.mission.jump_seq - 1) or self.finished

    @property
    def target(self) -> int | None:
        """The index in the cycle of the stop being flown to; None during the takeoff."""
        if self.seq < FIRST_STOP_SEQ:
            return None
        seq = self._passed_seq(1) if self.seq == self._repeated == self._passed_seq(0) else self.seq
        return (min(seq, self.mission.jump_seq) - FIRST_STOP_SEQ) % len(self.mission.cycle)

    def on_current(self, seq: int) -> None:
        """PX4 never shows the jump, so a lap ends when the index falls."""
        if FIRST_STOP_SEQ <= seq < self.seq <= self.mission.jump_seq:
            self.laps_left = max(1, self.laps_left - 1)
        self.seq = seq

    def on_flown(self, seconds: float) -> None:
        """Time since the last position. Whole laps fit into it only after a link cut."""
        laps = seconds / max(self.mission.plan.routes[0].cycle_s, 1.0)
        self.laps_left = max(1, self.laps_left - int(laps))
        if self.target is not None:
            self._laps_by_time -= laps

    def on_reached(self, seq: int) -> list[Stop]:
        """The stops just visited. Of several at one place, PX4 may report only the last."""
        if seq == self._repeated:
            return []
        self._repeated = seq
        cycle, index = self.mission.cycle, seq - FIRST_STOP_SEQ
        if not 0 <= index < len(cycle):
            return []
        radius_m = self.mission.plan.flight.acceptance_radius_m
        visited = [cycle[index]]
        for back in range(1, (index - self._passed) % len(cycle) or len(cycle)):
            if cycle[index - back].position.distance_m(cycle[index].position) > 2 * radius_m:
                break
            visited.insert(0, cycle[index - back])
        self._passed = index
        return [stop for stop in visited if stop.kind != "via"]

    def _passed_seq(self, ahead: int) -> int:
        return FIRST_STOP_SEQ + (self._passed + ahead) % len(self.mission.cycle)
