"""Which mission the vehicle holds: one of ours, or someone else's."""

from aoi_planner.mavlink.mission import Mission
from aoi_planner.mavlink.progress import Progress

_VERDICT_S = 1.0  # PX4 checks a mission after acknowledging it, and objects within 0.1 s.
_LAG_S = 2.5  # For this long after a swap, a report may still name the mission before.


class Aboard:
    def __init__(self) -> None:
        self.progress: Progress | None = None
        """None unless the mission is ours."""
        self.id: int | None = None
        """The vehicle's id for it: None before its first report, 0 if it gives none."""
        self.since_s = 0.0
        self.rejected = False
        """Whether PX4 has stored our mission, but will not fly it."""
        self._earlier_id: int | None = None

    def awaits_verdict(self, now_s: float) -> bool:
        return self.progress is not None and now_s - self.since_s < _VERDICT_S

    def ours(self, mission: Mission, mission_id: int, now_s: float) -> None:
        self.progress = Progress(mission, self.progress)
        self._earlier_id, self.id, self.since_s = self.id, mission_id, now_s
        self.rejected = False

    def foreign(self, mission_id: int) -> None:
        self.progress, self._earlier_id, self.id = None, None, mission_id

    def on_current(self, mission_id: int, seq: int, now_s: float) -> bool:
        """Follow a MISSION_CURRENT. Returns False if it shows that someone wrote a mission."""
        if self.id is None or mission_id == self.id:
            self.id = mission_id
            if self.progress:
                self.progress.on_current(seq)
            return True
        if mission_id == self._earlier_id and now_s - self.since_s < _LAG_S:
            return True
        self.foreign(mission_id)
        return False
