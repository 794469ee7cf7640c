"""Keeps the wanted plan aboard the vehicle, for as long as it is allowed to write."""

from collections.abc import Callable
from enum import IntEnum

from aoi_planner.mavlink import px4, wire
from aoi_planner.mavlink.aboard import Aboard
from aoi_planner.mavlink.energy import Energy
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.fence_writer import FenceWriter
from aoi_planner.mavlink.inspection import Inspection
from aoi_planner.mavlink.items import Item, first_difference
from aoi_planner.mavlink.limits import off_its_pad
from aoi_planner.mavlink.line import Line
from aoi_planner.mavlink.mission import Mission
from aoi_planner.mavlink.next_mission import NextMission
from aoi_planner.mavlink.plan_choice import PlanChoice
from aoi_planner.mavlink.speed_change import SpeedChange
from aoi_planner.mavlink.survey import Survey
from aoi_planner.mavlink.swap import Swap
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.mavlink.transfer import Outcome
from aoi_planner.mavlink.wire import Message
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan

_LONGEST_BACKOFF_S = 10.0
_POSITION_WAIT_S = 3.0
_SETTLED_S = 3.0
_VERDICT_S = 2.0
_AFTER_SILENCE_S = 10.0
_REJECTED = "PX4 rejected the mission: "


class Leave(IntEnum):
    """What the keeper may do. Each includes those before it."""

    NONE = 0
    READ = 1
    WRITE = 2
    PREPARE_START = 3


class Keeper:
    """An upload begins on a MISSION_CURRENT, so that it knows the target and the mission held."""

    def __init__(
        self,
        channel: Channel,
        vehicle: Telemetry,
        aboard: Aboard,
        plans: PlanChoice,
        on_foreign: Callable[[], None],
    ) -> None:
        self.aboard = aboard
        self.failures = self.setbacks = 0
        """Count the missions that were turned down, and the tries that are worth repeating."""
        self._channel = channel
        self._vehicle = vehicle
        self._plans = plans
        self._on_foreign = on_foreign
        self._line = Line(channel)
        self.survey = Survey(channel, self._line)
        self.inspection = Inspection(channel, self._line, vehicle, aboard)
        self._energy = Energy(vehicle, channel.settings.battery_reserve_pct)
        self._fence = FenceWriter(channel, self._line, self.survey)
        self._speed = SpeedChange(channel)
        self._leave = Leave.NONE
        self._swap: Swap | None = None  # The latest, until it is known to be aboard.
        self._landed: Swap | None = None  # That which brought the mission aboard.
        self._landed_boot_s = self._item_s = 0.0
        self._problem = ""
        self._backoff_s = self._not_before_s = 0.0
        self._conditions: object = None

    @property
    def up_to_date(self) -> bool:
        aboard, wanted = self.aboard, self._plans.wanted
        if aboard.progress is None or wanted is None or aboard.rejected or aboard.flawed:
            return False
        if self._unsettled or (self._landed and self._vehicle.located > self._landed.located):
            return False
        next_sortie = wanted.flight.endurance_s and not self._vehicle.armed
        if (self._leave is Leave.PREPARE_START or next_sortie) and not aboard.progress.can_start:
            return False
        if self._owes_fence:
            return False
        return aboard.progress.mission.plan.id == wanted.id

    @property
    def problem(self) -> str:
        """Why the vehicle is not flying the newest plan as it is."""
        upload = "" if self.up_to_date else self._problem
        return self._plans.refusal or upload or self._speed.problem

    def warnings(self, now_s: float) -> tuple[str, ...]:
        plan, progress = self._plans.wanted, self.aboard.progress
        found = self.survey.gaps(now_s)
        if plan:
            found = [*self.survey.limits.warnings(plan), *found, *self._energy.warnings(plan)]
            found += off_its_pad(plan, self._vehicle.home)
            if self._vehicle.armed and self._fence.is_owed(plan.zones):
                found.append("the fence will be uploaded after the landing")
        if progress and self._vehicle.armed and (mission := progress.mission).cut_short:
            if names := (*mission.given_up, *mission.deferred):
                found.append(f"the battery does not reach: {', '.join(names)}")
        return tuple(found)

    @property
    def verifying(self) -> bool:
        """Whether a mission that is taken to be aboard is still being read back."""
        return self._swap is not None and self._swap is self._landed

    def on_silence(self) -> None:
        """Without mission ids, only reading it again tells whether the mission is still ours."""
        if self.aboard.progress:
            self.aboard.progress.on_silence()
            if self.aboard.id == 0:
                self.inspection.repeat(self._on_read_again)

    def is_busy(self, now_s: float) -> bool:
        return not self._line.is_free(now_s) and not self.up_to_date

    def allow(self, leave: Leave) -> None:
        if leave < min(self._leave, Leave.WRITE):
            self._line.cancel("cancelled")
        if leave is Leave.PREPARE_START and leave is not self._leave:
            self._not_before_s = 0.0
        self._leave = leave

    def receive(self, message: Message, now_s: float) -> None:
        kind, swap = message.get_type(), self._swap
        running = swap is not None and swap.delivery.result is None
        if swap and running:
            swap.watch()
        for listener in (self._speed, self.survey, self._energy):
            listener.receive(message)
        self._line.receive(message, now_s)
        if running:
            self._collect(now_s)
        if kind == "MISSION_CURRENT":
            self._on_current(message, now_s)
        elif kind == "MISSION_ITEM_REACHED" and not self._in_doubt:
            self.aboard.on_reached(message.seq, bool(swap and swap.may_have_landed), now_s)
        elif kind == "MISSION_COUNT" and not self.aboard.id and not self._unsettled:
            # Without mission ids, an unasked count is the only sign of another writer.
            settled = now_s - self._line.used_s > _SETTLED_S
            if self.aboard.progress and settled and self._channel.is_reply(message):
                self._lose(wire.mission_id(message))

    def tick(self, now_s: float) -> None:
        running = self._swap is not None and self._swap.delivery.result is None
        self._line.tick(now_s)
        if running:
            self._collect(now_s)
        if not self._vehicle.armed or self.aboard.progress is None:
            self._speed.owe(None)
        if self._leave >= Leave.WRITE:
            self._speed.tick(now_s)
            self.survey.tick(now_s)
            if self._owes_fence and self._plans.wanted and now_s >= self._not_before_s:
                if self._fence.tick(self._plans.wanted.zones, now_s):
                    self._fail(self._fence.problem, now_s, passing=True)
        if self._leave >= Leave.READ and not self.inspection.done and self._plans.wanted:
            self.inspection.tick(self._plans.wanted, now_s)
        if (
            conditions := (self.survey.limits, self._vehicle.located, self._stand)
        ) != self._conditions:
            self._conditions = conditions
            self._plans.reconsider_unsent()
        if self.aboard.id is None or not (self.aboard.id or self.aboard.progress):
            self._begin(now_s)  # PX4 before 1.15 reports nothing while it has no mission.

    def on_rejection(self, reason: str, boot_s: float, now_s: float) -> bool:
        """Returns whether it is about our mission, which has by now replaced the good one."""
        if self._swap and self._unsettled and self._swap.may_have_landed:  # It overtook the ack.
            no_ids = self.aboard.total == 0
            self._adopt(self._swap, 0 if no_ids else self._swap.mission.checksum, now_s)
        progress, landed = self.aboard.progress, self._landed
        if progress is None or (landed and boot_s < landed.boot_s <= (self._vehicle.boot_s or 0)):
            return False
        reason, unexplained = _REJECTED + reason, _REJECTED + px4.UNEXPLAINED_REJECTION
        if self.aboard.rejected:
            # PX4 sends the cause first. If the link loses that event, it is heard last.
            self._plans.reword(unexplained, reason)
            if self._problem == unexplained:
                self._problem = reason
        else:
            if landed and (
                self.aboard.awaits_verdict(now_s) or landed.boot_s <= boot_s < self._landed_boot_s
            ):
                self._plans.refuse(progress.mission.plan, reason, sent=True)
            self.aboard.rejected = True
            self._fail(reason, now_s)
        return True

    @property
    def _stand(self) -> tuple[float, float] | None:
        """Where the vehicle is on the ground, to about 10 m."""
        fix = None if self._vehicle.armed else self._vehicle.fix
        return (round(fix.position.lat, 4), round(fix.position.lon, 4)) if fix else None

    @property
    def _owes_fence(self) -> bool:
        plan = self._plans.wanted
        return plan is not None and not self._vehicle.armed and self._fence.is_owed(plan.zones)

    @property
    def _unsettled(self) -> bool:
        """Whether an upload is under way, or has ended without telling what the vehicle holds."""
        result = self._swap.delivery.result if self._swap else None
        return self._swap is not None and (result is None or result.outcome is Outcome.UNKNOWN)

    @property
    def _in_doubt(self) -> bool:
        """Whether reports without an id may be about another mission than the one we follow."""
        swapping = self._swap and self._swap.may_have_landed and self._unsettled
        unsure = not self.inspection.done or bool(swapping and not self.verifying)
        return self.aboard.id == 0 and self.aboard.progress is not None and unsure

    def _on_read_again(self, items: list[Item], now_s: float) -> None:
        progress, swap = self.aboard.progress, self._swap
        if swap and first_difference(swap.mission.items, items) is None:
            self._adopt(swap, 0, now_s)
        elif progress and first_difference(progress.mission.items, items) is None:
            self._swap = None
        elif items or self._vehicle.armed:
            self._lose(0)
        else:
            self.aboard.forget(0)

    def _on_current(self, message: Message, now_s: float) -> None:
        reported, swap, aboard = wire.mission_id(message), self._swap, self.aboard
        if swap and swap.may_have_landed and reported == swap.mission.checksum:
            self._adopt(swap, reported, now_s)
        elif aboard.is_same(reported, now_s):
            pass
        elif swap and swap.explains(reported):
            if swap.may_have_landed and swap.delivery.result is None:
                return  # The read-back will tell.
            self._line.cancel("superseded")
            aboard.id, aboard.flawed = reported, True
            self._fail("the vehicle stored a mission that was damaged on the way", now_s, True)
        elif message.total == px4.NO_MISSION and self._may_have_restarted(now_s):
            aboard.forget(reported)
        else:
            self._lose(reported)
        ours = self._leave >= Leave.WRITE
        if not self._in_doubt:
            aboard.on_current(reported, message.seq, message.total, ours, now_s)
        if ours and aboard.progress and self._vehicle.armed and not self._unsettled:
            aboard.flawed = aboard.flawed or self._energy.must_cut_short(aboard.progress)
        self._begin(now_s)

    def _may_have_restarted(self, now_s: float) -> bool:
        return not self._vehicle.armed and now_s - self._vehicle.silent_until_s < _AFTER_SILENCE_S

    def _lose(self, mission_id: int) -> None:
        self.allow(Leave.NONE)
        self._swap = None
        self.aboard.forget(mission_id)
        self._on_foreign()

    def _begin(self, now_s: float) -> None:
        plan, progress = self._plans.wanted, self.aboard.progress
        if plan is None or not self._is_due(now_s):
            return
        if progress and not self.aboard.rejected and plan.devices:
            self._plans.approve(progress.mission.plan)
        if mission := self._mission_for(plan, now_s):
            mission = mission.unlike(progress.mission if progress else None, self.aboard.id)
            self._swap = Swap(self._channel, mission, progress, self._vehicle, now_s)
            self._line.take(self._swap.delivery)

    def _is_due(self, now_s: float) -> bool:
        progress, vehicle = self.aboard.progress, self._vehicle
        if self._leave < Leave.WRITE or now_s < self._not_before_s or self.up_to_date:
            return False
        if self._owes_fence or not (
            self.inspection.done and self.survey.is_done(now_s) and self._line.is_free(now_s)
        ):
            return False
        if not vehicle.located:
            # On a bench there may never be a position. Anywhere else, it is worth waiting for.
            on_bench = not vehicle.armed and not (self._landed and self._landed.located)
            if not on_bench or now_s - vehicle.first_heard_s < _POSITION_WAIT_S:
                return False
        if vehicle.armed and progress and progress.on_last_leg:
            needed = self._leave is Leave.PREPARE_START or (
                self.aboard.flawed and not progress.mission.part
            )
            if progress.finished or not needed:
                return False
        return not self.aboard.awaits_verdict(now_s)

    def _mission_for(self, plan: Plan, now_s: float) -> Mission | None:
        vehicle, aboard, limits = self._vehicle, self.aboard, self.survey.limits
        try:
            if objection := limits.objection(plan, vehicle.home):
                raise InputError(objection)
            builder = NextMission(plan, vehicle, aboard, self._energy, self._channel.settings)
            mission = builder.build(self._item_s)
        except InputError as error:
            self._plans.refuse(plan, str(error), sent=False)
            self._fail(str(error), now_s)
            return None
        # This may pass as the vehicle flies on.
        if vehicle.fix and (
            why := limits.join_objection(mission, vehicle.fix.position, vehicle.home)
        ):
            self._fail(why, now_s)
            return None
        return mission

    def _collect(self, now_s: float) -> None:
        swap = self._swap
        if swap is None:
            return
        if (result := swap.delivery.result) is None:
            if swap.delivery.accepted_without_id:  # The vehicle flies it during the read-back.
                self._follow(swap, 0, now_s)
            return
        self._item_s = swap.item_s
        self.aboard.flawed |= self.verifying and result.outcome is not Outcome.DONE
        if result.outcome is Outcome.DONE:
            self._adopt(swap, result.mission_id, now_s)
            return
        if result.outcome is Outcome.REFUSED:
            self._plans.refuse(swap.mission.plan, result.reason, sent=True)
        self._fail(result.reason, now_s, passing=result.outcome is not Outcome.REFUSED)

    def _adopt(self, swap: Swap, mission_id: int, now_s: float) -> None:
        swap.delivery.cancel("the vehicle has reported the mission")
        self._follow(swap, mission_id, now_s)
        self._swap, self._problem, self._backoff_s = None, "", 0.0

    def _follow(self, swap: Swap, mission_id: int, now_s: float) -> None:
        if swap is self._landed:
            return
        earlier, mission, self._landed = self.aboard.progress, swap.mission, swap
        self.aboard.written(mission, mission_id, swap.seqs(), now_s)
        self._landed_boot_s = (self._vehicle.boot_s or 0.0) + _VERDICT_S
        # PX4 does not apply a speed item that lies behind the current one.
        same_speed = earlier and earlier.mission.speed_parameters == mission.speed_parameters
        if self._vehicle.armed and not (same_speed and earlier and earlier.under_way):
            self._speed.owe(mission.speed_parameters)

    def _fail(self, reason: str, now_s: float, passing: bool = False) -> None:
        self._problem = reason
        self.failures += not passing
        self.setbacks += passing
        self._backoff_s = min(_LONGEST_BACKOFF_S, 2 * self._backoff_s or 1.0)
        self._not_before_s = now_s + self._backoff_s
