"""Puts a plan's zones on the vehicle as its fence, for an operator who has asked for that.

Each set of zones is written once, so a fence that someone changes afterwards stays. One that
had to be fitted to the routes is written for each plan. The caller writes only on the ground,
because in flight the autopilot would check the old mission against it.

PX4 acknowledges a shape that home violates, and then drops it. So nothing is written while home is
in a zone, and a fence is written again after home has been in one, which we may have heard late.
"""

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.flight.limits.fence_items import items_of
from aoi_planner.flight.limits.fitted_fence import FittedFence, fitted_fence
from aoi_planner.flight.record import RECORD
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.mission.transfer import FENCE, Outcome, Result
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.model.plan import Plan
from aoi_planner.model.zones import Fence, Zone


class FenceWriter:
    """Uploads one fence at a time, and remembers which zones it has written."""

    def __init__(self, channel: Channel, store: MissionStore, slot: TransferSlot) -> None:
        self._channel = channel
        self._store = store
        self._slot = slot
        self._written: tuple[Zone, ...] = ()
        self._writing: tuple[tuple[Zone, ...], VerifiedUpload] | None = None
        self._shapes: tuple[Zone, ...] = ()  # The zones of the latest upload, as they were sent.
        self._clear_home: Position | None = None  # The latest home that they were checked against.
        self._fitting = ""  # The id of the plan, if they were fitted to its routes.
        self._fitted_to = ""  # The same for the fence that has been written.

    def lacks(self, plan: Plan) -> bool:
        """Return whether the plan has zones, and no fence that suits it has been written yet."""
        is_written = plan.zones == self._written and self._fitted_to in ("", plan.id)
        return bool(plan.zones) and not is_written

    def on_home(self, home: Position) -> None:
        """Take the vehicle's home, which may show that a shape has been dropped."""
        if self._written and home != self._clear_home:
            self._clear_home = home
            if Fence(self._shapes, home).broken_by(home, home):
                self._written = ()

    def tick(
        self, plan: Plan, home: Position | None, held_id: int, now_s: float
    ) -> tuple[tuple[Zone, ...], Result] | None:
        """Go on writing the plan's zones. When an upload has ended, return its shapes and result.

        `held_id` is the id of the vehicle's fence. Raise `InputError` if it would not take them.
        """
        if self._writing is None:
            if self._slot.is_free(now_s):
                self._shapes, note = self._fence_for(plan, home)
                self._fitting = plan.id if note else ""
                if note:
                    RECORD.info(note)
                items = self._items(self._shapes, held_id)
                upload = VerifiedUpload(self._channel, self._store, items, None, now_s, FENCE)
                self._writing, self._clear_home = (plan.zones, upload), None
                self._slot.take(upload)
            return None
        zones, upload = self._writing
        if upload.result is None:
            return None
        self._writing = None
        if upload.result.outcome is Outcome.DONE:
            self._written, self._fitted_to = zones, self._fitting
        return self._shapes, upload.result

    def _fence_for(self, plan: Plan, home: Position | None) -> FittedFence:
        fence = fitted_fence(plan, self._store.fence_capacity, home)
        if home and (zone := Fence(fence.shapes, plan.server).broken_by(home, home)):
            raise InputError(
                f"home is {zone.violation}, so the vehicle would drop that shape: "
                "carry it clear, and see that its home follows"
            )
        return fence

    def _items(self, shapes: tuple[Zone, ...], held_id: int) -> list[Item]:
        first, *rest = items_of(shapes)
        if self._store.id_of([first, *rest]) == held_id:
            # The fence that it holds is not loaded again. A point's height has no effect.
            first = first._replace(z=1.0)
        return [first, *rest]
