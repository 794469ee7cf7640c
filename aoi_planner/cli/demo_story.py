"""What the demo does and tells, step by step."""

import time
from collections import Counter
from collections.abc import Callable

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.summary import summary
from aoi_planner.nodes.observer import Observer
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import SERVER_ID

_PATIENCE_S = 90.0


class Story:
    def __init__(self, observer: Observer, check_processes: Callable[[], None]) -> None:
        self._seen = observer
        self._check_processes = check_processes

    def tell(self, device_count: int) -> None:
        first = self._await_plan(lambda plan: len(plan.devices) == device_count)
        _say("The planner has heard every device on devices/fix and published a route.", first)
        self._await_swap(first)
        self._await("the start", lambda: self._seen.state == "flying")
        _say("The mission is uploaded and verified, and the drone is flying it.")
        before_s = self._measure(first)

        self._await("the site publisher", self._seen.can_move)
        self._seen.move_a_device()
        self._await("the move", lambda: self._seen.move_report)
        _say(f"Device {self._seen.move_report}.")
        second = self._await_plan(lambda plan: plan.id != first.id)
        _say("The planner has replanned.", second)
        self._await_swap(second)
        _say(f"The bridge has swapped the mission in flight (state: {self._seen.state}).")
        after_s = self._measure(second)

        print(f"\n{'MAI on steady laps':20}{'predicted':>11}{'measured':>11}{'difference':>12}")
        for name, plan, age_s in (("before", first, before_s), ("after", second, after_s)):
            figures = f"{plan.mai_s:9.1f} s{age_s:9.1f} s{age_s / plan.mai_s - 1:+12.1%}"
            print(f"{name + ' the move':20}{figures}")

    def _await(self, what: str, condition: Callable[[], object]) -> None:
        deadline_s = time.monotonic() + _PATIENCE_S
        while not condition():
            self._check_processes()
            if self._seen.failed or time.monotonic() > deadline_s:
                raise RunError(f"gave up waiting for {what}: the bridge is {self._seen.report}")
            self._seen.spin_once()

    def _await_plan(self, wanted: Callable[[Plan], bool]) -> Plan:
        self._await("a plan", lambda: self._seen.plan and wanted(self._seen.plan))
        assert self._seen.plan is not None
        return self._seen.plan

    def _await_swap(self, plan: Plan) -> None:
        self._await("the upload", lambda: self._seen.plan_aboard == plan.id)
        flight = self._seen.flight
        flight.plans.append((flight.fixes[-1][0] if flight.fixes else 0.0, plan))

    def _measure(self, plan: Plan) -> float:
        """The planner's `age/max`, once every device has had a whole cycle of this plan."""
        # The first visit may end a leg that began on the ground or on another route.
        start = len(self._seen.visits) + 1
        self._await("steady laps", lambda: _delivered_twice(plan, self._seen.visits[start:]))
        heard = len(self._seen.max_ages_s)
        # The next message may have left the planner before it heard the last visit.
        self._await("the ages", lambda: len(self._seen.max_ages_s) > heard + 1)
        age_s = self._seen.max_ages_s[-1]
        _say(f"After {len(self._seen.visits)} stops, the measured MAI is {age_s:.1f} s.")
        return age_s


def _delivered_twice(plan: Plan, visits: list[str]) -> bool:
    names = list(visits)
    while names and names[-1] != SERVER_ID:
        names.pop()
    counts = Counter(names)
    return all(counts[stop.id] >= 2 for stop in plan.devices)


def _say(text: str, plan: Plan | None = None) -> None:
    lines = [f"    {line}" for line in summary(plan).splitlines()] if plan else []
    print(text, *lines, sep="\n", flush=True)
