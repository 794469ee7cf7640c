"""Keeps the wanted plan aboard the vehicle, for as long as it is allowed to write."""

from collections.abc import Callable

from aoi_planner.mavlink import px4, wire
from aoi_planner.mavlink.aboard import Aboard
from aoi_planner.mavlink.delivery import Delivery
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.mission import TAKEOFF_SEQ, Mission
from aoi_planner.mavlink.next_mission import next_mission
from aoi_planner.mavlink.plan_choice import PlanChoice
from aoi_planner.mavlink.speed_change import SpeedChange
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.transfer import Outcome
from aoi_planner.mavlink.wire import Message
from aoi_planner.patrol.ages import AgeMeter
from aoi_planner.patrol.errors import InputError

_LONGEST_BACKOFF_S = 10.0
_POSITION_WAIT_S = 3.0
_REPORT_WAIT_S = 3.0
_AT_TAKEOFF_M = 3.0


class Keeper:
    """An upload begins on a MISSION_CURRENT, so that it knows the target and the mission held."""

    def __init__(
        self,
        channel: Channel,
        vehicle: Telemetry,
        plans: PlanChoice,
        on_foreign: Callable[[], None],
        on_rejected: Callable[[], None],
    ) -> None:
        self.aboard = Aboard()
        self.ages = AgeMeter()
        """Of this flight. The owner reports the visits."""
        self.failures = 0
        """Counts the uploads that did not end in a mission that PX4 would fly."""
        self._problem = ""
        self._channel = channel
        self._vehicle = vehicle
        self._plans = plans
        self._on_foreign = on_foreign
        self._on_rejected = on_rejected
        self._allowed = False
        self._stale = False
        self._delivery: Delivery | None = None
        self._offered: Mission | None = None  # Being uploaded, or uploaded without confirmation.
        self._speed = SpeedChange(channel)
        self._provisional = False  # Written before the vehicle knew where it is.
        self._backoff_s = 0.0
        self._not_before_s = 0.0

    @property
    def up_to_date(self) -> bool:
        progress, wanted = self.aboard.progress, self._plans.wanted
        if self._stale or self._offered or progress is None or wanted is None:
            return False
        if self._provisional and self._vehicle.located:
            return False
        return progress.mission.plan.id == wanted.id and not self.aboard.rejected

    @property
    def problem(self) -> str:
        """Why the vehicle is not flying the newest plan as it is."""
        upload = "" if self.up_to_date else self._problem
        return self._plans.refusal or upload or self._speed.problem

    @property
    def uploading(self) -> bool:
        return self._delivery is not None

    def allow(self, allowed: bool) -> None:
        self._allowed = allowed
        if self._delivery and not allowed:
            self._delivery.cancel("cancelled")
            self._close_delivery(self._delivery)

    def refresh(self) -> None:
        """Have the mission written again, unless it is unflown and takes off from here."""
        self._not_before_s = 0.0
        progress, fix = self.aboard.progress, self._vehicle.fix
        if (
            self._vehicle.armed
            or not (progress and fix)
            or progress.seq != TAKEOFF_SEQ
            or progress.mission.takeoff.distance_m(fix.position) > _AT_TAKEOFF_M
        ):
            self._stale = True

    def receive(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "MISSION_CURRENT":
            self._on_current(message, now_s)
        elif kind == "MISSION_COUNT" and not self.aboard.id and not self._offered:
            # Without mission ids, an unasked count is the only sign of another writer.
            settled = now_s - self.aboard.since_s > _REPORT_WAIT_S
            if self.aboard.progress and settled and self._channel.is_reply(message):
                self.aboard.foreign(wire.mission_id(message))
                self._on_foreign()
        elif (event := wire.event(message)) and (reason := px4.rejection(event)):
            self._on_rejection(reason, now_s)
        self._speed.receive(message)
        if self._delivery:
            self._delivery.receive(message, now_s)
            self._collect(now_s)

    def tick(self, now_s: float) -> None:
        if self._provisional and self._vehicle.located and not self._delivery:
            self._provisional, self._stale = False, True
            self._plans.reconsider()
        if not self._vehicle.armed or self.aboard.progress is None:
            self._speed.owe(None)
        elif self._allowed:
            self._speed.tick(now_s)
        if self._delivery:
            self._delivery.tick(now_s)
            self._collect(now_s)
        elif not self.aboard.id and not self.aboard.progress:
            # PX4 before 1.15 reports nothing while it has no mission.
            if now_s - self._vehicle.first_heard_s > _REPORT_WAIT_S:
                self._begin(now_s)

    def _on_current(self, message: Message, now_s: float) -> None:
        reported = wire.mission_id(message)
        if self._offered and reported == self._offered.checksum:
            self._adopt(self._offered, reported, now_s)
        elif self._delivery and self._delivery.all_sent:
            if reported == self._delivery.acknowledged_id:
                return  # Whose mission this is, the read-back will tell.
        if self.aboard.on_current(reported, message.seq, now_s):
            self._begin(now_s)
        else:
            self.allow(False)
            self._offered = None
            self._on_foreign()

    def _begin(self, now_s: float) -> None:
        plan, progress, vehicle = self._plans.wanted, self.aboard.progress, self._vehicle
        if not self._allowed or plan is None or self._delivery or self.up_to_date:
            return
        if now_s < self._not_before_s or self.aboard.awaits_verdict(now_s):
            return
        if progress and not self.aboard.rejected:
            self._plans.approve(progress.mission.plan)
        # On a bench there may never be a position. Anywhere else, it is worth waiting for.
        on_bench = not vehicle.armed and (progress is None or self._provisional)
        if not vehicle.located and not (
            on_bench and now_s - vehicle.first_heard_s > _POSITION_WAIT_S
        ):
            return
        if vehicle.armed and progress and progress.on_last_leg and not self._stale:
            return
        self._provisional = not vehicle.located
        try:
            mission = next_mission(plan, vehicle, progress, self.ages, self._channel.settings)
        except InputError as error:
            self._plans.refuse(plan, str(error))
            self._fail(str(error), now_s)
            return
        self._offered = mission.unlike(self.aboard.id)
        self._delivery = Delivery(self._channel, self._offered.items, mission.current, now_s)

    def _collect(self, now_s: float) -> None:
        delivery, mission = self._delivery, self._offered
        if not (delivery and mission and delivery.result):
            return
        if delivery.result.outcome is Outcome.DONE:
            self._adopt(mission, delivery.result.mission_id, now_s)
            return
        if delivery.result.outcome is Outcome.REFUSED:
            self._plans.refuse(mission.plan, delivery.result.reason)
        self._close_delivery(delivery)
        self._fail(delivery.result.reason, now_s)

    def _close_delivery(self, delivery: Delivery) -> None:
        self._delivery = None
        if not (delivery.result and delivery.result.outcome is Outcome.UNKNOWN):
            self._offered = None

    def _adopt(self, mission: Mission, mission_id: int, now_s: float) -> None:
        if self._delivery:
            self._delivery.cancel("the vehicle has reported the mission")
        earlier = self.aboard.progress
        self.aboard.ours(mission, mission_id, now_s)
        if not self._vehicle.armed:
            self.ages.track([])
        self.ages.track((stop.id for stop in mission.plan.devices), self._vehicle.time_s)
        self._delivery, self._offered, self._stale = None, None, False
        self._problem, self._backoff_s = "", 0.0
        # PX4 does not apply a speed item that lies behind the current one.
        same_speed = earlier and earlier.mission.speed_parameters == mission.speed_parameters
        if self._vehicle.armed and not same_speed:
            self._speed.owe(mission.speed_parameters)

    def _on_rejection(self, reason: str, now_s: float) -> None:
        """A rejected mission has already replaced the good one, which has to go back."""
        if self._offered and (self._delivery is None or self._delivery.all_sent):
            self._adopt(self._offered, self._offered.checksum, now_s)  # It overtook the ack.
        progress = self.aboard.progress
        if progress is None or self.aboard.rejected:
            return
        reason = f"PX4 rejected the mission: {reason}"
        if self.aboard.awaits_verdict(now_s):
            self._plans.refuse(progress.mission.plan, reason)
        self.aboard.rejected = True
        self._fail(reason, now_s)
        self._on_rejected()

    def _fail(self, reason: str, now_s: float) -> None:
        self._problem = reason
        self.failures += 1
        self._backoff_s = min(_LONGEST_BACKOFF_S, 2 * self._backoff_s or 1.0)
        self._not_before_s = now_s + self._backoff_s
