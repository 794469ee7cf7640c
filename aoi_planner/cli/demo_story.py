"""What the demo does and tells, step by step."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.processes import Processes
from aoi_planner.cli.summary import summary
from aoi_planner.nodes.observer import DroneView, Observer
from aoi_planner.patrol.age_progress import CYCLES_AFTER_A_REPLAN, CYCLES_AT_FIRST
from aoi_planner.patrol.flight import Call
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import SERVER_ID

_PATIENCE_S = 90.0


class Story:
    """With one drone a device is moved, and with several one of them drops out."""

    def __init__(self, observer: Observer, processes: Processes, flight_s: float) -> None:
        """`flight_s` is the real time that the longest step may take to fly."""
        self._seen = observer
        self._processes = processes
        self._patience_s = _PATIENCE_S + flight_s

    def tell(self, device_count: int) -> None:
        fleet = len(self._seen.drones) > 1
        first = self._settle(lambda plan: len(plan.devices) == device_count)
        _say("The planner has heard every device on devices/fix and published a route.", first)
        if fleet:
            _say("The missions are uploaded and verified, and the drones are flying them.")
        else:
            _say("The mission is uploaded and verified, and the drone is flying it.")
        before_s = self._measure(first, CYCLES_AT_FIRST)
        second = self._lose_a_drone(first) if fleet else self._move_a_device(first)
        after_s = self._measure(second, CYCLES_AFTER_A_REPLAN)

        print(f"\n{'MAI on steady laps':20}{'predicted':>11}{'measured':>11}{'difference':>12}")
        for name, plan, age_s in (("before", first, before_s), ("after", second, after_s)):
            figures = f"{plan.mai_s:9.1f} s{age_s:9.1f} s{age_s / plan.mai_s - 1:+12.1%}"
            print(f"{name + (' the loss' if fleet else ' the move'):20}{figures}")

    def _move_a_device(self, first: Plan) -> Plan:
        self._await("the site publisher", self._seen.can_move)
        self._seen.move_a_device()
        self._await("the move", lambda: self._seen.move_report)
        _say(f"Device {self._seen.move_report}.")
        second = self._settle(lambda plan: plan.id != first.id)
        _say("The planner has replanned.", second)
        if not second.flight.endurance_s:  # Else it may have waited for a landing.
            _say(f"The bridge has swapped the mission in flight (state: {self._at_work[0].state}).")
        return second

    def _lose_a_drone(self, first: Plan) -> Plan:
        name = max(first.routes, key=lambda route: len(route.devices)).vehicle
        self._processes.stop(f"{name} sim")
        self._seen.flight.lost.append(name)
        _say(f"{name} has dropped out: its vehicle is switched off in flight.")
        second = self._settle(lambda plan: all(route.vehicle != name for route in plan.routes))
        _say("The planner has noticed, and the others have taken its devices.", second)
        return second

    @property
    def _at_work(self) -> list[DroneView]:
        routes = self._seen.plan.routes if self._seen.plan else ()
        return [self._seen.drones[route.vehicle] for route in routes]

    def _await(self, what: str, condition: Callable[[], object]) -> None:
        deadline_s = time.monotonic() + self._patience_s
        while not condition():
            self._processes.check()
            drones = self._seen.drones.values()
            if any(drone.failed for drone in drones) or time.monotonic() > deadline_s:
                reports = "; ".join(f"{drone.name} is {drone.report}" for drone in drones)
                raise RunError(f"gave up waiting for {what}: {reports}")
            self._swap_batteries()
            self._seen.spin_once()

    def _swap_batteries(self) -> None:
        """The operator's part."""
        plan, now_s = self._seen.plan, self._seen.flight.now_s
        for drone in self._at_work:
            if plan and drone.landed_s and now_s >= drone.landed_s + plan.flight.swap_time_s:
                _say(f"{drone.name} has landed and has a new battery: calling vehicle/start.")
                drone.start_again()

    def _settle(self, wanted: Callable[[Plan], bool]) -> Plan:
        """Until such a plan is being flown."""
        seen = self._seen

        def is_flown(drone: DroneView) -> bool:
            own = seen.plan.of_vehicle(drone.name) if seen.plan else None
            return own is not None and (drone.plan_aboard, drone.state) == (own.id, "flying")

        self._await("a plan", lambda: seen.plan and wanted(seen.plan))
        replanned_s = seen.flight.now_s
        for drone in self._at_work:
            self._await("the upload and the start", partial(is_flown, drone))
        assert seen.plan is not None
        seen.flight.plans.append((replanned_s, seen.plan))
        return seen.plan

    def _measure(self, plan: Plan, cycles: int) -> float:
        """Return the planner's `age/max` once each device has had this many deliveries."""
        self._await_deliveries(plan, cycles)
        start = len(self._seen.max_ages_s) - 1
        if (plan.cycles_per_battery(plan.routes[0]) or 0) > 1:  # Only some cycles have a landing.
            swaps = [(drone, drone.swaps) for drone in self._at_work]
            self._await("a landing", lambda: all(drone.swaps > count for drone, count in swaps))
            self._await_deliveries(plan, 1)
        age_s = max(self._seen.max_ages_s[start:])
        _say(f"After {len(self._seen.flight.visits)} stops, the measured MAI is {age_s:.1f} s.")
        return age_s

    def _await_deliveries(self, plan: Plan, times: int) -> None:
        visits, ages_s = self._seen.flight.visits, self._seen.max_ages_s
        start, counted = len(visits), (0, False)

        def is_done() -> bool:
            nonlocal counted
            if counted[0] != len(visits):
                delivered = _deliveries(visits[start:])
                counted = len(visits), all(delivered[stop.id] >= times for stop in plan.devices)
            return counted[1]

        self._await("steady laps", is_done)
        heard = len(ages_s)
        # The next message may have left the planner before it heard the last visit.
        self._await("the ages", lambda: len(ages_s) > heard + 1)


def _deliveries(visits: Sequence[Call]) -> Counter[str]:
    """A drone's first visit may end a leg that began on the ground or on another route."""
    delivered: Counter[str] = Counter()
    for vehicle in {visit.vehicle for visit in visits}:
        names = [visit.stop_id for visit in visits if visit.vehicle == vehicle][1:]
        while names and names[-1] != SERVER_ID:
            names.pop()
        delivered.update(names)
    return delivered


def _say(text: str, plan: Plan | None = None) -> None:
    lines = [f"    {line}" for line in summary(plan).splitlines()] if plan else []
    print(text, *lines, sep="\n", flush=True)
