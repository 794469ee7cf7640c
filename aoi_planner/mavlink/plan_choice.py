"""Which plan the vehicle should hold: the newest, unless it was turned down."""

from aoi_planner.patrol.plan import Plan


class PlanChoice:
    def __init__(self) -> None:
        self._newest: Plan | None = None
        self._refusal = ""
        self._good: list[Plan] = []  # Two, in case a rejection of the later one went unheard.
        self._pinned = self._sent = False
        self._waiting: Plan | None = None

    @property
    def wanted(self) -> Plan | None:
        if self._refusal and self._newest and not self._newest.devices:
            return None  # A spare drone must not fly what is now another's.
        if self._refusal:
            return self._good[-1] if self._good else None
        return self._newest

    @property
    def refusal(self) -> str:
        """Why the newest plan was turned down, and which devices go without a visit for it."""
        if not (self._refusal and self._newest and self.wanted):
            return self._refusal
        served = {(stop.id, stop.position) for stop in self.wanted.devices}
        missed = [
            stop.id for stop in self._newest.devices if (stop.id, stop.position) not in served
        ]
        return self._refusal + (f"; not served: {', '.join(missed)}" if missed else "")

    def offer(self, plan: Plan) -> None:
        """Offering a refused plan again gives it another try."""
        if self._pinned:
            self._waiting = plan
        else:
            self._newest, self._refusal = plan, ""

    def pin(self, pinned: bool) -> None:
        """While pinned, newer plans wait, so that a stream of them cannot hold up a start."""
        self._pinned = pinned
        if self._waiting and not pinned:
            self.offer(self._waiting)
            self._waiting = None

    def approve(self, plan: Plan) -> None:
        """The vehicle has held this plan without objecting."""
        self._good = [*(good for good in self._good if good.id != plan.id), plan][-2:]

    def refuse(self, plan: Plan, reason: str, sent: bool) -> None:
        """`sent` says whether it was the vehicle that turned it down."""
        self._good = [good for good in self._good if good.id != plan.id]
        if self._newest and self._newest.id == plan.id:
            self._refusal, self._sent = reason, sent

    def reword(self, old_reason: str, new_reason: str) -> None:
        """Give a better reason for a refusal, if the old one is what stands."""
        if self._refusal == old_reason:
            self._refusal = new_reason

    def reconsider(self) -> None:
        """With nothing else to fly, give a refused plan another try."""
        if self.wanted is None:
            self._refusal = ""

    def reconsider_unsent(self) -> None:
        """Our own check costs nothing, and may now come out otherwise."""
        if not self._sent:
            self._refusal = ""
