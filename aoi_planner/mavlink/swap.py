"""One try at putting a mission aboard, in the air or on the ground."""

from collections import Counter
from itertools import takewhile

from aoi_planner.mavlink.delivery import Delivery
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.items import checksum
from aoi_planner.mavlink.mission import TAKEOFF_REACH_M, Mission
from aoi_planner.mavlink.progress import Progress
from aoi_planner.mavlink.px4 import Mode
from aoi_planner.mavlink.run_out import can_turn, run_out
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.patrol.ways import Ways

_REACH_MARGIN_M = 70.0


class Swap:
    """A flagged item makes PX4 turn back to it if it was passed during the upload. So no item is
    flagged if the old index means the same in the new mission."""

    def __init__(
        self,
        channel: Channel,
        mission: Mission,
        progress: Progress | None,
        vehicle: Telemetry,
        now_s: float,
    ) -> None:
        self.mission = mission
        self.located = vehicle.located
        self.boot_s = vehicle.boot_s or 0.0
        self._progress = progress if vehicle.armed else None
        self._vehicle = vehicle
        self._began_s = vehicle.time_s
        self._old_target = progress.visits.next_seq if progress else 0
        self._keeps_index = self._indices_agree()
        flagged = None if self._keeps_index else mission.first_seq
        self.delivery = Delivery(channel, mission.items, flagged, now_s)

    @property
    def may_have_landed(self) -> bool:
        """Whether the vehicle may be holding this mission already."""
        return self.delivery.upload.all_sent

    @property
    def item_s(self) -> float:
        return (self._vehicle.time_s - self._began_s) / max(10, self.delivery.upload.sent)

    def explains(self, mission_id: int) -> bool:
        """Whether this upload may have given the vehicle a mission with that id, whole or not."""
        upload, items = self.delivery.upload, self.mission.items
        return mission_id in upload.acknowledged_ids or any(
            mission_id == checksum(items[:count]) for count in range(1, upload.sent + 1)
        )

    def watch(self) -> None:
        """Do not complete a mission that has gone bad while the vehicle flew on."""
        fix, old, mission = self._vehicle.fix, self._progress, self.mission
        if fix is None or old is None or self.delivery.upload.sent != len(mission.items) - 1:
            return
        # PX4 would reject it for its first item.
        if fix.position.distance_m(mission.takeoff) > TAKEOFF_REACH_M + _REACH_MARGIN_M:
            self.delivery.cancel("the vehicle has flown too far during the upload")
        elif old.under_way and mission.plan.zones:
            fence, onto = Ways(mission.plan).fence, mission.ahead_of(self._onward(old)[1])
            way = [fix.position] * 2
            if self._vehicle.mode == Mode.MISSION:
                way = run_out(fix.position, old.ahead, old.mission.plan.flight, 2 * self.item_s)
            inside = fence.broken_by(fix.position, fix.position)  # Then any way out will do.
            if not (inside or can_turn(way, onto, lambda a, b: not fence.broken_by(a, b))):
                self.delivery.cancel("by now, the turn onto the new route could enter a zone")

    def seqs(self) -> tuple[int, int]:
        """Once it is aboard: the item that the vehicle is flying to, and the one that it should."""
        old, mission = self._progress, self.mission
        if old is None or not old.under_way:
            seq = old.seq if old and self._keeps_index else mission.first_seq
            return seq, seq
        if old.unseen_since:
            seq = old.visits.next_seq if self._keeps_index else mission.first_seq
            return seq, seq
        old.visits.close()
        return self._onward(old)

    def _onward(self, old: Progress) -> tuple[int, int]:
        mission, target = self.mission, old.visits.next_seq
        if self._keeps_index and mission.join:
            return target, target
        passed = Counter(
            str(old.mission.stops[seq].position)
            for seq in takewhile(target.__ne__, old.mission.seqs_from(self._old_target))
        )
        for right in mission.seqs_from(mission.first_seq):
            key = str(mission.stops[right].position)
            if not passed[key] or (right == mission.jump_seq - 1 and mission.laps == 1):
                break
            passed[key] -= 1
        return target if self._keeps_index else mission.first_seq, right

    def _indices_agree(self) -> bool:
        old, new = self._progress, self.mission
        if old is None or old.finished or old.on_a_jump or new.lead_in:
            return False
        if new.join is None:
            return not old.under_way
        if old.mission.way_in:
            return False
        same_order = [stop.id for stop in old.mission.cycle] == [stop.id for stop in new.cycle]
        return same_order and new.first_seq == old.visits.next_seq
