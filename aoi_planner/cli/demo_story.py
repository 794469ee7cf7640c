"""Leads the demo through its steps, and prints what happens in each.

The demo waits until the first plan is being flown and measures its MAI. It then forces a replan:
with one vehicle it moves a device, and with several it switches one of them off. It measures the
new plan too, and prints both results beside their predictions. All that it learns about the patrol
comes from the public ROS topics.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NoReturn

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.processes import Processes
from aoi_planner.cli.summary import summary
from aoi_planner.model.age_progress import CYCLES_AFTER_A_REPLAN, CYCLES_AT_FIRST
from aoi_planner.model.ages import Visit
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.demo.observer import Observer, VehicleView

_PATIENCE_S = 90.0  # Each wait may take this much real time on top of the time for the flight.


class Story:
    """Runs the steps of one demo, in which a device moves or one of several vehicles drops out."""

    def __init__(self, observer: Observer, processes: Processes, flight_s: float) -> None:
        """`flight_s` is the real time that the longest step may take to fly."""
        self._seen = observer
        self._processes = processes
        self._patience_s = _PATIENCE_S + flight_s

    def tell(self, device_count: int) -> None:
        """Run and narrate every step. Raise `RunError` if one fails or takes too long."""
        fleet = len(self._seen.vehicles) > 1
        first = self._await_flown_plan(lambda plan: len(plan.devices) == device_count)
        _say("The planner has heard every device on devices/fix and published a route.", first)
        if fleet:
            _say("The missions are uploaded and verified, and the drones are flying them.")
        else:
            _say("The mission is uploaded and verified, and the drone is flying it.")
        before_s = self._measure(first, CYCLES_AT_FIRST)
        second = self._lose_a_vehicle(first) if fleet else self._move_a_device(first)
        after_s = self._measure(second, CYCLES_AFTER_A_REPLAN)

        print(f"\n{'MAI on steady laps':20}{'predicted':>11}{'measured':>11}{'difference':>12}")
        for name, plan, age_s in (("before", first, before_s), ("after", second, after_s)):
            figures = f"{plan.mai_s:9.1f} s{age_s:9.1f} s{age_s / plan.mai_s - 1:+12.1%}"
            print(f"{name + (' the loss' if fleet else ' the move'):20}{figures}")

    def fly_until_stopped(self) -> NoReturn:
        """Print the address of the live view, and leave the rest to its user but for the swaps."""
        seen, address = self._seen, re.compile("The live view is at .*\n")
        self._await("the live view", lambda: address.search(self._processes.output("live_view")))
        _say(f"{address.findall(self._processes.output('live_view'))[0]}Press Ctrl-C to stop.")
        while True:
            self._processes.check()
            if seen.plan and seen.plan.flight.endurance_s:
                self._swap_batteries()
            seen.spin_once()
            seen.forget_the_past()

    def _move_a_device(self, first: Plan) -> Plan:
        """Have the site publisher move a device, and return the new plan once it is flown."""
        self._await("the site publisher", self._seen.can_move)
        self._seen.move_a_device()
        self._await("the move", lambda: self._seen.move_report)
        _say(f"Device {self._seen.move_report}.")
        second = self._await_flown_plan(lambda plan: plan.id != first.id)
        _say("The planner has replanned.", second)
        # With an endurance, the bridge may have waited for a landing to replace the mission.
        if not second.flight.endurance_s:
            state = self._vehicles_with_routes[0].state.value
            _say(f"The bridge has replaced the mission in flight (state: {state}).")
        return second

    def _lose_a_vehicle(self, first: Plan) -> Plan:
        """Switch off the vehicle with the most devices. Return the new plan once it is flown."""
        name = max(first.routes, key=lambda route: len(route.devices)).vehicle
        self._processes.stop(f"{name} sim")
        self._seen.flight.lost.append(name)
        _say(f"{name} has dropped out: its vehicle is switched off in flight.")
        second = self._await_flown_plan(
            lambda plan: all(route.vehicle != name for route in plan.routes)
        )
        _say("The planner has noticed, and the others have taken its devices.", second)
        return second

    @property
    def _vehicles_with_routes(self) -> list[VehicleView]:
        """The vehicles that have a route in the latest plan."""
        routes = self._seen.plan.routes if self._seen.plan else ()
        return [self._seen.vehicles[route.vehicle] for route in routes]

    def _await(self, what: str, condition: Callable[[], object]) -> None:
        """Process ROS messages and swap batteries until the condition holds.

        Raise `RunError`, which names `what`, if a process ends, a bridge reports an error or the
        time is over.
        """
        deadline_s = time.monotonic() + self._patience_s
        while not condition():
            self._processes.check()
            vehicles = self._seen.vehicles.values()
            if any(vehicle.failed for vehicle in vehicles) or time.monotonic() > deadline_s:
                reports = "; ".join(f"{vehicle.name} is {vehicle.report}" for vehicle in vehicles)
                raise RunError(f"gave up waiting for {what}: {reports}")
            self._swap_batteries()
            self._seen.spin_once()

    def _swap_batteries(self) -> None:
        """Act as the operator: start each landed vehicle again once its swap time has passed."""
        plan, now_s = self._seen.plan, self._seen.flight.now_s
        for vehicle in self._vehicles_with_routes:
            if plan and vehicle.landed_s and now_s >= vehicle.landed_s + plan.flight.swap_time_s:
                _say(f"{vehicle.name} has landed and has a new battery: calling vehicle/start.")
                vehicle.start_again()

    def _await_flown_plan(self, wanted: Callable[[Plan], bool]) -> Plan:
        """Wait until all vehicles fly a plan that `wanted` accepts, then record and return it."""
        seen = self._seen

        def is_flown(vehicle: VehicleView) -> bool:
            own = seen.plan.of_vehicle(vehicle.name) if seen.plan else None
            return own is not None and (vehicle.onboard_plan_id, vehicle.state) == (
                own.id,
                VehicleState.FLYING,
            )

        self._await("a plan", lambda: seen.plan and wanted(seen.plan))
        replanned_s = seen.flight.now_s
        for vehicle in self._vehicles_with_routes:
            self._await("the upload and the start", partial(is_flown, vehicle))
        assert seen.plan is not None
        seen.flight.plans.append((replanned_s, seen.plan))
        return seen.plan

    def _measure(self, plan: Plan, cycles: int) -> float:
        """Return the measured MAI, once each device has had `cycles` deliveries.

        It is the highest age that the planner publishes from then until the measurement ends.
        """
        self._await_deliveries(plan, cycles)
        start = len(self._seen.max_ages_s) - 1
        # If a battery lasts several cycles, only some have a landing. The MAI must include one.
        if (plan.cycles_per_battery(plan.routes[0]) or 0) > 1:
            swaps = [(vehicle, vehicle.swaps) for vehicle in self._vehicles_with_routes]
            self._await("a landing", lambda: all(vehicle.swaps > count for vehicle, count in swaps))
            self._await_deliveries(plan, 1)
        age_s = max(self._seen.max_ages_s[start:])
        _say(f"After {len(self._seen.flight.visits)} stops, the measured MAI is {age_s:.1f} s.")
        return age_s

    def _await_deliveries(self, plan: Plan, times: int) -> None:
        """Wait for the deliveries of `times` more cycles, and until the ages show them."""
        visits, ages_s = self._seen.flight.visits, self._seen.max_ages_s
        start, counted = len(visits), (0, False)
        a_cycle = sum((route.deliveries for route in plan.routes), Counter[str]())

        def is_done() -> bool:
            nonlocal counted
            if counted[0] != len(visits):
                delivered = _deliveries(visits[start:])
                counted = (
                    len(visits),
                    all(delivered[k] >= times * count for k, count in a_cycle.items()),
                )
            return counted[1]

        self._await("steady laps", is_done)
        heard = len(ages_s)
        # The next message may have left the planner before it heard the last visit.
        self._await("the ages", lambda: len(ages_s) > heard + 1)


def _deliveries(visits: Sequence[Visit]) -> Counter[str]:
    """Return how often each device was visited and its data then brought to the server.

    Each vehicle's first visit is left out, because it may end a leg that began on the ground or on
    another route.
    """
    delivered: Counter[str] = Counter()
    for vehicle in {visit.vehicle for visit in visits}:
        names = [visit.stop_id for visit in visits if visit.vehicle == vehicle][1:]
        while names and names[-1] != SERVER_ID:
            names.pop()
        delivered.update(names)
    return delivered


def _say(text: str, plan: Plan | None = None) -> None:
    """Print the text at once, and below it the summary of the plan if one is given."""
    lines = [f"    {line}" for line in summary(plan).splitlines()] if plan else []
    print(text, *lines, sep="\n", flush=True)
