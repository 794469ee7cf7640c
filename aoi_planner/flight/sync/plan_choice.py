"""Chooses the plan that the vehicle should hold.

That is the newest plan, unless our checks or the vehicle have refused it. Then it is the last plan
that the vehicle held without objecting, so a bad plan leaves the drone on its last good mission.
"""

from aoi_planner.flight.gate.plan_change import is_below, lifted
from aoi_planner.model.plan import Plan


class PlanChoice:
    """Holds the newest plan, any refusal of it, and the good plans to fall back on."""

    def __init__(self) -> None:
        self._offered: Plan | None = None
        self._newest: Plan | None = None  # It is the offered plan, at the height to fly it at.
        self._flown_m = self._asked_m = self._fallback_floor_m = 0.0
        self._refusal = ""
        self._was_refused_by_vehicle = False
        self._has_missed_an_upload = False
        self._good: list[Plan] = []  # Two are kept, in case a rejection of the later went unheard.
        self._is_pinned = False
        self._waiting: Plan | None = None

    @property
    def wanted(self) -> Plan | None:
        """The plan that the vehicle should hold, if there is any."""
        if self._refusal and self._newest and not self._newest.devices:
            return None  # A spare drone must not fly what is now another's.
        if self._refusal:
            good = [plan for plan in self._good if not is_below(plan, self._fallback_floor_m)]
            return good[-1] if good else None
        return self._newest

    @property
    def refusal(self) -> str:
        """Why the newest plan was refused, and which devices go without a visit because of it."""
        if not (self._refusal and self._newest and self.wanted):
            return self._refusal
        served = {(stop.id, stop.device_position) for stop in self.wanted.devices}
        missed = [
            stop.id
            for stop in self._newest.devices
            if (stop.id, stop.device_position) not in served
        ]
        return self._refusal + (f"; not served: {', '.join(missed)}" if missed else "")

    @property
    def newest(self) -> Plan | None:
        """The newest plan, even if it has been refused."""
        return self._newest

    @property
    def is_newest_kept_back(self) -> bool:
        """Whether the newest plan has been refused, or a chance to upload it has passed."""
        return bool(self._refusal) or self._has_missed_an_upload

    @property
    def warnings(self) -> list[str]:
        """The newest plan's own warnings, and one if it is flown higher than it says."""
        if not (self._newest and self._offered) or self._newest is self._offered:
            return list(self._offered.warnings) if self._offered else []
        kept_m, offered_m = self._newest.flight.altitude_m, self._offered.flight.altitude_m
        return [
            *self._offered.warnings,
            f"the planner has started anew with {offered_m:g} m, and the drone keeps {kept_m:g} m "
            "until it lands or altitude_m is set",
        ]

    @property
    def is_a_new_zone_waiting(self) -> bool:
        """Whether a plan that has been made to wait has a zone that the newest one lacks."""
        known = self._offered.zones if self._offered else ()
        return self._waiting is not None and any(zone not in known for zone in self._waiting.zones)

    def follow(self, held: Plan | None, is_rejected: bool = False, is_flying: bool = True) -> None:
        """Note which plan the vehicle holds, or with None that it holds none of ours.

        An older plan that is lower is not fallen back on, unless the vehicle has rejected this one.
        """
        held_m = held.flight.altitude_m if held else 0.0
        flown_m = held_m if is_flying else 0.0
        self._fallback_floor_m = 0.0 if is_rejected else held_m
        if flown_m != self._flown_m:
            self._flown_m = flown_m
            self._set_height()

    def offer(self, plan: Plan) -> None:
        """Take this as the newest plan. Offering a refused plan again gives it another try."""
        if self._is_pinned:
            self._waiting = plan
        else:
            self._offered, self._refusal, self._has_missed_an_upload = plan, "", False
            self._set_height()

    def pin(self, is_pinned: bool) -> None:
        """Make newer plans wait or not, so that a stream of them cannot hold up a start."""
        self._is_pinned = is_pinned
        if self._waiting and not is_pinned:
            self.offer(self._waiting)
            self._waiting = None

    def approve(self, plan: Plan) -> None:
        """Note that the vehicle has held this plan without objecting."""
        self._good = [*(good for good in self._good if good.id != plan.id), plan][-2:]

    def refuse(self, plan: Plan, reason: str, by_vehicle: bool) -> None:
        """Note that this plan cannot be flown, as the vehicle or else our own check has found."""
        self._good = [good for good in self._good if good.id != plan.id]
        if self._newest and self._newest.id == plan.id:
            self._refusal, self._was_refused_by_vehicle = reason, by_vehicle

    def note_a_missed_upload(self) -> None:
        """Note that the vehicle flies on, and that no upload of the newest plan is under way."""
        self._has_missed_an_upload = True

    def reword(self, old_reason: str, new_reason: str) -> None:
        """Give a better reason for the refusal, if the old one still stands."""
        if self._refusal == old_reason:
            self._refusal = new_reason

    def reconsider(self) -> None:
        """Give a refused plan another try, if there is nothing else to fly."""
        if self.wanted is None:
            self._refusal = ""

    def reconsider_own_refusal(self) -> None:
        """Give a plan that only our own check has refused another try, which costs nothing."""
        if not self._was_refused_by_vehicle:
            self._refusal = ""

    def _set_height(self) -> None:
        """Keep the height that is flown, or one that was asked for and is yet to be uploaded."""
        plan = self._offered
        if plan is None:
            return
        if not plan.start_up_heights:
            self._asked_m = plan.flight.altitude_m
        elif not self._flown_m:
            self._asked_m = 0.0
        self._newest = lifted(plan, max(self._flown_m, self._asked_m))
