"""Which plan the vehicle should hold: the newest, unless it was turned down."""

from aoi_planner.patrol.plan import Plan


class PlanChoice:
    def __init__(self) -> None:
        self.refusal = ""
        """Why the newest plan was turned down."""
        self._newest: Plan | None = None
        self._good: Plan | None = None

    @property
    def wanted(self) -> Plan | None:
        return self._good if self.refusal else self._newest

    def offer(self, plan: Plan) -> None:
        if self._newest is None or plan.id != self._newest.id:
            self._newest, self.refusal = plan, ""

    def approve(self, plan: Plan) -> None:
        """The vehicle has held this plan without objecting."""
        self._good = plan

    def refuse(self, plan: Plan, reason: str) -> None:
        if self._good and self._good.id == plan.id:
            self._good = None
        if self._newest and self._newest.id == plan.id:
            self.refusal = reason

    def reconsider(self) -> None:
        """With nothing else to fly, give a refused plan another try."""
        if self.wanted is None:
            self.refusal = ""
