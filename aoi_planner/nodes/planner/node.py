"""Defines the planner node, which turns device positions into routes and measures the ages.

The node plans again when a device is added, moved or removed, when a setting changes, or when a
vehicle of the fleet drops out or comes back. Changes of devices and settings are debounced, so that
a burst of them leads to one plan. The search runs in a worker thread, and the node goes on
listening meanwhile. If it fails, the last plan stays.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node
from std_srvs.srv import Trigger

from aoi_planner.core.geodesy import Position
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, Diagnostics, status
from aoi_planner.nodes.mailbox import Mailbox
from aoi_planner.nodes.parameters import LiveSettings, declare
from aoi_planner.nodes.planner.age_topics import AgeTopics
from aoi_planner.nodes.planner.device_store import DeviceStore
from aoi_planner.nodes.planner.device_topics import DeviceTopics
from aoi_planner.nodes.planner.fleet_topics import FleetTopics
from aoi_planner.nodes.planner.plan_worker import PlanWorker
from aoi_planner.nodes.planner.route_topics import RouteTopics
from aoi_planner.nodes.planner.site_settings import SiteSettings
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.replanning.debounce import Debounce
from aoi_planner.planning.settings import PlanSettings, ReplanSettings

_TICK_S = 0.25
_QUICK_TICK_S = 0.02
_DIAGNOSTICS_S = 1.0
# These planning settings get no live parameter. `FleetTopics` declares `vehicles` as read-only, and
# the node always skips unreachable devices.
_NOT_PARAMETERS = ("vehicles", "target_mai_s", "skip_unreachable")
_NO_DEVICES = "no devices to plan for"


class _Planned(NamedTuple):
    """Holds a plan and the fingerprint of its settings, which may have changed again meanwhile."""

    plan: Plan
    planned_with: str


def _prepare(on_compiling: Callable[[str], None], on_ready: Callable[[], None]) -> None:
    """Import the route search, and compile or load its kernels.

    This is slow, so it runs in the worker thread while the node already listens to its devices.
    """
    from aoi_planner.routing.warm_up import warm_up

    warm_up(on_compiling)
    on_ready()


class PlannerNode(Node):
    """Keeps the devices' positions, plans routes for them, and publishes routes and ages."""

    def __init__(self) -> None:
        super().__init__("aoi_planner")
        self._diagnostics = Diagnostics(self)
        self._debounce = Debounce()
        site_settings = declare(self, SiteSettings, fixed=True)
        self._fleet = FleetTopics(self)
        self._planning = LiveSettings(
            self, PlanSettings, self._on_change, _NOT_PARAMETERS, self._fleet.objection
        )
        self._replanning = LiveSettings(self, ReplanSettings, lambda: None)
        self._store = DeviceStore(site_settings, self.get_fully_qualified_name())
        self._registry = self._store.registry
        self._unserved: dict[str, str] = {}
        self._plan: Plan | None = None
        self._fault: str | None = None

        self._routes = RouteTopics(self)
        self._ages = AgeTopics(self, self._fleet.namespaces)
        mailbox = Mailbox(self)
        self._worker = PlanWorker[_Planned](
            partial(_prepare, mailbox.forward(self._on_compiling), mailbox.forward(self._on_ready)),
            mailbox.forward(self._on_plan),
            mailbox.forward(self._on_failure),
        )
        self._device_topics = DeviceTopics(self, self._on_fix, self._on_bad_fix, self._on_remove)
        self.create_service(Trigger, "route/replan", self._on_replan)
        steady_timer(self, _TICK_S, self._tick)
        # Waking up is the main cost of an idle node, so this timer runs only while a change waits.
        self._quick_timer = steady_timer(self, _QUICK_TICK_S, self._tick)
        steady_timer(self, _DIAGNOSTICS_S, self._publish_diagnostics)

        if self._store.set_aside:
            self.get_logger().error(self._store.set_aside)
        for note in self._store.listed.notes:
            self.get_logger().warning(note)
        self._replan()

    def close(self) -> None:
        """Stop planning and reading the per-device topics, and save any unsaved state."""
        self._worker.close()
        self._device_topics.close()
        self._store.save()

    def _on_compiling(self, announcement: str) -> None:
        self._fault = announcement
        self.get_logger().info(announcement)

    def _on_ready(self) -> None:
        self._fault = None
        self.get_logger().info(f"ready; state file: {self._store.path or 'none'}")

    def _on_fix(self, name: str, position: Position) -> None:
        radius_m = self._planning.values.operating_radius_m
        if reason := self._registry.objection(name, position, radius_m):
            self._on_bad_fix(name, reason)
        elif self._registry.observe(name, position, self._replanning.values.move_threshold_m):
            self._store.unsaved = True
            self._on_change()

    def _on_bad_fix(self, name: str, reason: str) -> None:
        if self._registry.refuse(name, reason):
            self.get_logger().warning(f"ignoring the position of {name!r}: {reason}")

    def _on_remove(self, name: str) -> None:
        if self._registry.remove(name):
            self.get_logger().info(f"removed {name!r}")
            self._store.unsaved = True
            self._on_change()

    def _on_change(self) -> None:
        self._debounce.change(time.monotonic())
        if self._quick_timer.is_canceled():
            self._quick_timer.reset()

    def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        count = self._replan(afresh=True)
        response.success = count > 0
        response.message = f"planning for {count} devices" if count else _NO_DEVICES
        return response

    def _tick(self) -> None:
        """Save the state if it has changed, and plan again if that is due."""
        reported = self._store.save_fault
        self._store.save()
        if self._store.save_fault not in (None, reported):
            self.get_logger().error(self._store.save_fault)
        settings = self._replanning.values
        fleet_has_changed = self._fleet.has_changed(settings.vehicle_timeout_s)
        if fleet_has_changed or self._debounce.due(time.monotonic(), settings):
            self._replan()

    def _replan(self, afresh: bool = False) -> int:
        """Give the worker a planning job, and return the number of devices in it.

        With `afresh`, the search does not start from the last plan.
        """
        self._debounce.clear()
        self._quick_timer.cancel()
        settings = replace(self._planning.values, skip_unreachable=True)
        site, unserved = self._registry.site_within(settings.operating_radius_m)
        for name in sorted(unserved.keys() - self._unserved.keys()):
            self.get_logger().warning(f"not serving {name!r}: {unserved[name]}")
        self._unserved = unserved
        # A move gets a short search from the last plan. New settings get a full one.
        same = settings.fingerprint == self._store.planned_with and not afresh
        earlier = self._store.plan if same else None
        site = replace(self._store.listed, devices=site.devices)
        fleet = self._fleet.fleet(settings)
        last = self._store.plan
        aloft = [route.vehicle for route in last.routes] if last else []

        def job(cancel: Event) -> _Planned:
            plan = make_plan(site, settings, cancel, earlier, fleet, aloft)
            return _Planned(plan, settings.fingerprint)

        self._worker.submit(job)
        return len(site.devices)

    def _on_plan(self, planned: _Planned) -> None:
        plan = planned.plan
        for name in sorted(
            plan.unserved.keys() - (self._plan.unserved if self._plan else {}).keys()
        ):
            self.get_logger().warning(f"not serving {name!r}: {plan.unserved[name]}")
        self._plan, self._fault = plan, None
        self._store.plan, self._store.planned_with = plan, planned.planned_with
        self._store.unsaved = True
        self._routes.publish(plan)
        self._fleet.publish(plan, self._ages.waited_s)
        self._ages.follow(plan, self._fleet.absent)
        self.get_logger().info(
            f"plan {plan.id}: {len(plan.devices)} devices, {plan.algorithm}, MAI {plan.mai_s:.1f} s"
        )

    def _on_failure(self, reason: str) -> None:
        self._fault = (
            f"plan {self._plan.id} stays: {reason}" if self._plan else f"no plan: {reason}"
        )
        self.get_logger().warning(self._fault)

    def _publish_diagnostics(self) -> None:
        self._diagnostics.publish(
            [
                self._route_status(),
                self._device_status(),
                self._file_status(),
                self._ages.status(),
                *self._fleet.statuses(),
            ]
        )

    def _route_status(self) -> DiagnosticStatus:
        if self._fault or self._plan is None:
            return status("route", WARN, self._fault or "planning")
        values = {"plan_id": self._plan.id, "mai_s": f"{self._plan.mai_s:.1f}"}
        text = "; ".join([f"serving {len(self._plan.devices)} devices", *self._plan.warnings])
        return status("route", WARN if self._plan.warnings else OK, text, values)

    def _device_status(self) -> DiagnosticStatus:
        faults = {name: f"position ignored: {why}" for name, why in self._registry.refused.items()}
        unserved = self._unserved | (self._plan.unserved if self._plan else {})
        faults |= {name: f"not served: {why}" for name, why in unserved.items()}
        if faults:
            return status(
                "devices",
                WARN,
                f"bad or unreachable positions: {', '.join(map(repr, faults))}",
                faults,
            )
        if self._store.listed.notes:
            return status("devices", WARN, "; ".join(self._store.listed.notes))
        return status("devices", OK, "all positions are good")

    def _file_status(self) -> DiagnosticStatus:
        if self._store.save_fault:
            return status("state file", ERROR, self._store.save_fault)
        if self._store.set_aside:
            return status("state file", WARN, self._store.set_aside)
        return status("state file", OK, str(self._store.path or "none"))
