"""Makes one try at replacing the vehicle's mission, in the air or on the ground.

The vehicle flies on during an upload, and so may pass the item that the upload flags as current. It
would then turn back to that item. So no item is flagged if the old index means the same stop in the
new mission. Otherwise we work out afterwards which stops it has passed meanwhile.
"""

from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.mission.climb import must_change_height
from aoi_planner.flight.mission.detours import Detours
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.flight.mission.turning import can_turn, path_before_turning
from aoi_planner.flight.mission.waits import begins_with_a_longer_wait
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry

_FEWEST_TIMED_ITEMS = 10  # The time of a shorter upload is mostly that of its opening.


class CurrentItem(NamedTuple):
    """The item that the vehicle is flying to after an upload, and the one that it should."""

    actual: int
    wanted: int


class MissionReplacement:
    """One upload of a mission, with what was known about the vehicle when it began."""

    def __init__(
        self,
        channel: Channel,
        store: MissionStore,
        mission: Mission,
        progress: Progress | None,
        telemetry: Telemetry,
        now_s: float,
        is_a_remedy: bool = False,
    ) -> None:
        """`progress` is that of the mission that is replaced, if that mission is ours.

        A mission that `is_a_remedy` takes the vehicle off an old path that is not safe.
        """
        self.mission = mission
        self.is_a_remedy = is_a_remedy
        self.was_located = telemetry.located
        self.began_boot_s = telemetry.boot_s or 0.0
        self._store = store
        self._old = progress if telemetry.armed else None
        self._telemetry = telemetry
        self._began_s = telemetry.time_s
        self._old_target_seq = progress.target_seq if progress else 0
        self._keeps_index = self._indices_agree()
        flagged = None if self._keeps_index else mission.first_seq
        self.transfer = VerifiedUpload(channel, store, mission.items, flagged, now_s)

    @property
    def item_s(self) -> float:
        """How long this upload has taken for each item."""
        items = max(_FEWEST_TIMED_ITEMS, self.transfer.upload.sent)
        return (self._telemetry.time_s - self._began_s) / items

    def explains(self, mission_id: int) -> bool:
        """Return whether this upload may have left a mission with that id, whole or cut short."""
        upload, items = self.transfer.upload, self.mission.items
        return mission_id in upload.acknowledged_ids or any(
            mission_id == self._store.id_of(items[:count]) for count in range(1, upload.sent + 1)
        )

    def cancel_if_outdated(self) -> None:
        """Keep back the last item of a mission that has become unsafe as the vehicle flew on."""
        fix, old, mission = self._telemetry.fix, self._old, self.mission
        if fix is None or old is None or self.transfer.upload.sent != len(mission.items) - 1:
            return
        if fix.position.distance_m(mission.takeoff) > mission.takeoff_rejected_m:
            self.transfer.cancel("the vehicle has flown too far during the upload")
        elif old.under_way and mission.plan.zones and not self._can_turn(old, fix.position):
            self.transfer.cancel("by now, the turn onto the new route could enter a zone")

    def finish(self) -> CurrentItem:
        """Close the old mission, because the vehicle holds the new one. Return where it is."""
        old, first_seq = self._old, self.mission.first_seq
        if old and old.under_way and not old.is_out_of_sight:
            old.close()
            return self._current_item(old)
        if old and self._keeps_index:
            seq = old.target_seq if old.under_way else old.seq
            return CurrentItem(seq, seq)
        return CurrentItem(first_seq, first_seq)

    def _can_turn(self, old: Progress, here: Position) -> bool:
        """Return whether the vehicle stays out of the zones if it gets the new mission now."""
        fence = Detours(self.mission.plan).fence
        if self.is_a_remedy or fence.broken_by(here, here):
            return True  # It is inside a zone or on its way into trouble, and any way out will do.
        path = [here, here]
        if self._telemetry.mode is FlightMode.MISSION:
            path = path_before_turning(here, old.ahead, old.mission.plan.flight, 2 * self.item_s)
        onto = self.mission.ahead_of(self._current_item(old).wanted)
        return can_turn(path, onto, lambda start, end: not fence.broken_by(start, end))

    def _current_item(self, old: Progress) -> CurrentItem:
        """Skip the new mission's first stops if the vehicle has passed them during the upload."""
        mission, target = self.mission, old.target_seq
        if self._keeps_index and mission.join:
            return CurrentItem(target, target)
        climbs = not self._keeps_index and must_change_height(self._telemetry.fix, mission.plan)
        if climbs or begins_with_a_longer_wait(mission):
            # Neither of these is skipped, even if the vehicle has to turn back for it.
            return CurrentItem(mission.first_seq, mission.first_seq)
        passed = Counter(
            str(old.mission.stops[seq].position)
            for seq in takewhile(target.__ne__, old.mission.seqs_from(self._old_target_seq))
        )
        for wanted in mission.seqs_from(mission.first_seq):
            place = str(mission.stops[wanted].position)
            is_last_delivery = wanted == mission.last_stop_seq and mission.laps == 1
            if not passed[place] or is_last_delivery:
                break
            passed[place] -= 1
        return CurrentItem(target if self._keeps_index else mission.first_seq, wanted)

    def _indices_agree(self) -> bool:
        """Return whether the vehicle's present index means the same in the new mission."""
        old, new = self._old, self.mission
        if old is None or old.finished or old.on_a_jump or new.lead_in or new.only_leads_home:
            return False
        if new.join is None:
            is_raised = new.plan.flight.altitude_m > old.mission.plan.flight.altitude_m
            return not (old.under_way or is_raised)
        if old.mission.way_in:
            return False
        same_order = [stop.id for stop in old.mission.cycle] == [stop.id for stop in new.cycle]
        return same_order and new.first_seq == old.target_seq
