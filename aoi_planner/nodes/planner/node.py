"""Defines the planner node, which turns device positions into routes and measures the ages.

The node plans again when a device is added, moved or removed, when a setting, a zone or a raster
changes, or when a vehicle of the fleet drops out or comes back. Changes of devices and settings are
debounced, so that a burst of them leads to one plan. The search runs in a worker thread, and the
node goes on listening meanwhile. If it fails, the last plan stays.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial

from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from aoi_planner.core.errors import InputError
from aoi_planner.formats.terrain_file import terrain_versions
from aoi_planner.history.device_terms import device_terms
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import Diagnostics
from aoi_planner.nodes.fixes import position_of
from aoi_planner.nodes.mailbox import Mailbox
from aoi_planner.nodes.parameters import ParameterChanges, declare_each
from aoi_planner.nodes.planner import statuses
from aoi_planner.nodes.planner.age_topics import AgeTopics
from aoi_planner.nodes.planner.device_topics import DeviceTopics
from aoi_planner.nodes.planner.file_watch import FileWatch
from aoi_planner.nodes.planner.fleet_topics import FleetTopics
from aoi_planner.nodes.planner.history_store import HistoryStore
from aoi_planner.nodes.planner.plan_worker import PlanWorker
from aoi_planner.nodes.planner.route_topics import RouteTopics
from aoi_planner.nodes.planner.site_settings import SiteSettings
from aoi_planner.nodes.planner.state_store import StateStore
from aoi_planner.nodes.planner.zone_files import ZoneFiles
from aoi_planner.planning.replanning.debounce import Debounce
from aoi_planner.planning.replanning.live_settings import (
    LIVE_DEFINITIONS,
    LiveSettings,
    checked_values,
)
from aoi_planner.planning.replanning.replanner import Planned, Replanner
from aoi_planner.planning.settings import PlanSettings, ZoneFileSettings

_TICK_S = 0.25
_QUICK_TICK_S = 0.02
_DIAGNOSTICS_S = 1.0
_TERRAIN_S = 1.0  # A folder may hold thousands of tiles, so it is looked at less often.
_NO_DEVICES = "no devices to plan for"


def _prepare(on_compiling: Callable[[str], None], on_ready: Callable[[], None]) -> None:
    """Import the route search, and compile or load its kernels.

    This is slow, so it runs in the worker thread while the node already listens to its devices.
    """
    from aoi_planner.routing.warm_up import warm_up

    warm_up(on_compiling, for_fleets=True)
    on_ready()


def _notes(plan: Plan) -> list[str]:
    """Return the lines of the log that tell of the plan's age limits, zones and rasters."""
    limits = filter(None, (plan.limits_verdict, *plan.limit_notes))
    rasters = plan.terrain.source.lines if plan.terrain and plan.terrain.source else []
    return [
        *(f"age limits: {note}" for note in limits),
        *(f"zones: {note}" for note in plan.zone_notes),
        *(f"terrain: {it}" for it in rasters),
    ]


class PlannerNode(Node):
    """Keeps the devices' positions, plans routes for them, and publishes routes and ages."""

    def __init__(self) -> None:
        super().__init__("aoi_planner")
        self._diagnostics = Diagnostics(self)
        self._debounce = Debounce()
        fixed = {k: v for k, v in SiteSettings.definitions().items() if k not in LIVE_DEFINITIONS}
        site_settings = SiteSettings(**declare_each(self, fixed, fixed=True))
        self._fleet = FleetTopics(self)
        start_up = checked_values(declare_each(self, LIVE_DEFINITIONS))
        self._terrain_watch = FileWatch(partial(terrain_versions, site_settings.terrain_paths))
        self._listed = site_settings.read_devices(may_be_empty=True)
        server = self._listed.server
        self._store = StateStore(
            site_settings.state_path(self.get_fully_qualified_name(), server), server
        )
        self._zone_files = self._open_zone_files(site_settings, start_up)
        self._replanner = Replanner(
            self._zone_files.site,
            start_up,
            self._fleet.names,
            self._store.known,
            bool(site_settings.devices_file),
        )
        self._registry = self._replanner.registry
        self._restore_parameters()
        self._changes = ParameterChanges(
            self, LIVE_DEFINITIONS, self._objection, self._on_parameters
        )
        slots = self._replanner.keeper.slots
        self._fleet.listen(slots.vehicles if slots else (), self._on_vehicle_state)
        self._started_s = time.monotonic()
        self._contested: str | None = None
        self._unserved: dict[str, str] = {}
        self._plan: Plan | None = None
        self._fault: str | None = None
        self._failure = ""
        self._zone_conflict: str | None = None
        self._refused_settings: str | None = None

        self._routes = RouteTopics(self)
        self._history = HistoryStore(
            self,
            site_settings.history_path(self._store.path),
            site_settings.history_limit_mb,
            self._fleet.names,
            self._replanner.misses,
            self._store.known.devices if self._store.known else (),
        )
        self._ages = AgeTopics(self, self._fleet.prefixes, self._history, self._on_change)
        mailbox = Mailbox(self)
        self._worker = PlanWorker[Planned](
            partial(_prepare, mailbox.forward(self._on_compiling), mailbox.forward(self._on_ready)),
            mailbox.forward(self._on_plan),
            mailbox.forward(self._on_failure),
        )
        self._device_topics = DeviceTopics(
            self,
            self._on_fix,
            self._on_each_fix,
            self._on_bad_fix,
            self._on_remove,
            self._on_settings,
        )
        self.create_service(Trigger, "route/replan", self._on_replan)
        steady_timer(self, _TICK_S, self._tick)
        # Waking up is the main cost of an idle node, so this timer runs only while a change waits.
        self._quick_timer = steady_timer(self, _QUICK_TICK_S, self._tick)
        if self._listed.terrain:
            steady_timer(self, _TERRAIN_S, self._follow_the_terrain)
        steady_timer(self, _DIAGNOSTICS_S, self._publish_diagnostics)

        if self._store.set_aside:
            self.get_logger().error(self._store.set_aside)
        if self._is_forgetful_fleet:
            self.get_logger().warning(statuses.FORGETFUL_FLEET)
        for note in (*self._listed.notes, *self._zone_files.site.notes):
            self.get_logger().warning(note)
        self._replan()

    def close(self) -> None:
        """Stop planning and reading the per-device topics, and save any unsaved state."""
        self._worker.close()
        self._device_topics.close()
        self._save()
        self._store.close()
        self._history.close()

    def _open_zone_files(self, settings: SiteSettings, start_up: Mapping[str, object]) -> ZoneFiles:
        """Read the files of zones, which may have been set while an earlier planner ran."""
        known = self._store.known
        files = LiveSettings(start_up, known.changed_settings if known else {}).zone_files
        last_plan = known.plan if known else None
        return ZoneFiles(replace(settings, **asdict(files)), self._listed, last_plan)

    def _take_changes(self) -> LiveSettings:
        """Take in the changes that ROS has applied to the parameters, and return the settings."""
        if values := self._changes.take():
            self._replanner.settings.set(values)
            self._store.unsaved = True
        return self._replanner.settings

    @property
    def _is_forgetful_fleet(self) -> bool:
        return bool(self._fleet.namespaces) and self._store.path is None

    def _restore_parameters(self) -> None:
        """Give the parameters the values that were set while an earlier planner ran."""
        for name, change in self._replanner.settings.changes.items():
            self.set_parameters([Parameter(name, value=change.value)])
            self.get_logger().warning(
                f"{name} stays {change.value}, as it was set before the restart, "
                f"and not {change.start_up}"
            )

    def _objection(self, values: Mapping[str, object]) -> str | None:
        files = self._take_changes().zone_files
        if (reason := self._replanner.objection(values)) is None:
            asked = ZoneFileSettings.among(asdict(files) | checked_values(values))
            reason = None if asked == files else self._zone_files.objection(asked)
        return reason

    def _on_parameters(self, values: Mapping[str, object]) -> None:
        if values.keys() & PlanSettings.definitions().keys():
            self._on_change()

    def _on_vehicle_state(self, name: str, state: VehicleState) -> None:
        keeper = self._replanner.keeper
        before = keeper.heard_aloft
        keeper.on_state(name, state)
        self._store.unsaved |= keeper.heard_aloft != before

    def _on_compiling(self, announcement: str) -> None:
        self._fault = announcement
        self.get_logger().info(announcement)

    def _on_ready(self) -> None:
        self._fault = None
        self.get_logger().info(
            f"ready; state file: {self._store.path or 'none'}; "
            f"history: {self._history.path or 'none'}"
        )

    def _on_fix(self, name: str, fix: NavSatFix) -> None:
        settings = self._take_changes()
        try:
            position = position_of(fix, settings.replanning.max_fix_error_m)
        except InputError as error:
            self._on_bad_fix(name, str(error))
            return
        if reason := self._registry.objection(name, position, settings.planning.operating_radius_m):
            self._on_bad_fix(name, reason)
        elif self._registry.observe(name, position, settings.replanning.move_threshold_m):
            self._store.unsaved = True
            self._on_change(name)

    def _on_each_fix(self, name: str, fix: NavSatFix) -> None:
        settings = self._take_changes()
        with suppress(InputError):  # `_on_fix` reports it.
            position = position_of(fix, settings.replanning.max_fix_error_m)
            limits_m = settings.planning.operating_radius_m, settings.replanning.move_threshold_m
            if self._registry.watch(name, position, time.monotonic(), *limits_m):
                self._store.unsaved = True
                self._on_change(name)

    def _on_bad_fix(self, name: str, reason: str) -> None:
        if self._registry.refuse(name, reason):
            self.get_logger().warning(f"ignoring the position of {name!r}: {reason}")

    def _on_remove(self, name: str) -> None:
        self._store.unsaved |= name != SERVER_ID and self._replanner.device_settings.forget(name)
        if self._registry.remove(name):
            self.get_logger().info(f"removed {name!r}")
            self._store.unsaved = True
            self._on_change()

    def _on_settings(self, text: str) -> None:
        try:
            name, is_new = self._replanner.device_settings.take(text)
        except InputError as error:
            self._refused_settings = f"ignoring a message on devices/settings: {error}"
            self.get_logger().warning(self._refused_settings)
            return
        self._refused_settings = None
        if is_new:
            self.get_logger().info(f"{name!r} has new settings: {text}")
            self._store.unsaved = True
            self._on_change()

    def _on_change(self, *moved: str) -> None:
        self._debounce.change(time.monotonic(), *moved)
        if self._quick_timer.is_canceled():
            self._quick_timer.reset()

    def _on_replan(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        count = self._replan(afresh=True)
        response.success = count > 0
        response.message = f"planning for {count} devices" if count else _NO_DEVICES
        return response

    def _tick(self) -> None:
        """Save the state if it has changed, and plan again if that is due."""
        self._save()
        settings, now_s = self._take_changes().replanning, time.monotonic()
        if now_s - self._started_s > settings.vehicle_timeout_s:
            self._replanner.keeper.give_up_waiting()
        fleet_has_changed = self._fleet.has_changed(settings.vehicle_timeout_s)
        is_urgent = self._zones_have_changed(now_s) or fleet_has_changed
        if is_urgent or self._replanner.job_is_due or self._debounce.due(now_s, settings):
            self._replan()

    def _zones_have_changed(self, now_s: float) -> bool:
        files = self._zone_files
        files.follow(self._take_changes().zone_files)
        if not files.reload_if_changed(now_s):
            return False
        if files.fault:
            self.get_logger().error(files.fault)
            return False
        self.get_logger().info(
            "; ".join([f"read {len(files.site.zones)} zones", *files.site.notes])
        )
        return self._replanner.use_zones(files.site)

    def _follow_the_terrain(self) -> None:
        if self._terrain_watch.has_changed(time.monotonic()):
            self.get_logger().info("the terrain's files have changed")
            self._replan(afresh=True)

    def _save(self) -> None:
        self._take_changes()
        reported = self._store.save_fault
        self._store.save(lambda: self._replanner.state)
        if self._store.save_fault not in (None, reported):
            self.get_logger().error(self._store.save_fault)

    def _replan(self, afresh: bool = False) -> int:
        """Give the worker a planning job, and return the number of devices in it.

        With `afresh`, the search does not start from the last plan.
        """
        self._debounce.clear()
        self._quick_timer.cancel()
        radius_m = self._take_changes().planning.operating_radius_m
        site, unserved = self._registry.site_within(radius_m)
        for name in sorted(unserved.keys() - self._unserved.keys()):
            self.get_logger().warning(f"not serving {name!r}: {unserved[name]}")
        self._unserved = unserved
        self._follow_the_devices()
        was_held = self._replanner.slots_are_held
        self._worker.submit(self._replanner.job(afresh, self._fleet.absent, self._fleet.max_items))
        if self._replanner.slots_are_held and not was_held:
            self.get_logger().warning(self._slots_warning())
        elif was_held and not self._replanner.slots_are_held:
            self.get_logger().warning(
                "the landed fleet gets its new layers and pads: stand each drone on its own pad"
            )
        return len(site.devices)

    def _follow_the_devices(self) -> None:
        """Tell the ages which devices there are, and what the latest plan does for each."""
        limits = self._replanner.settings.planning.age_limit_s
        terms = device_terms(
            self._replanner.site, limits, self._plan, self._unserved, self._failure
        )
        self._ages.follow(terms, self._plan, self._fleet.absent)

    def _slots_warning(self) -> str | None:
        if not self._replanner.slots_are_held:
            return None
        aloft = ", ".join(self._replanner.keeper.maybe_aloft) or "the fleet"
        return f"the drones keep their earlier layers and pads while {aloft} may be aloft"

    def _on_plan(self, planned: Planned) -> None:
        if not self._replanner.accept(planned):
            self._replan()
            return
        # What the vehicles are given is saved first, so that a crash cannot make us forget it.
        self._store.unsaved = True
        self._save()
        plan = planned.plan
        for name in sorted(
            plan.unserved.keys() - (self._plan.unserved if self._plan else {}).keys()
        ):
            self.get_logger().warning(f"not serving {name!r}: {plan.unserved[name]}")
        logged = _notes(self._plan) if self._plan else []
        for note in _notes(plan):
            if note not in logged:
                self.get_logger().info(note)
        self._plan, self._fault, self._zone_conflict = plan, None, None
        self._failure = ""
        self._routes.publish(plan)
        self._fleet.publish(plan, self._ages.waited_s)
        self._follow_the_devices()
        self.get_logger().info(
            f"plan {plan.id}: {len(plan.devices)} devices, {plan.algorithm}, MAI {plan.mai_s:.1f} s"
        )

    def _on_failure(self, reason: str) -> None:
        self._fault = (
            f"plan {self._plan.id} stays: {reason}" if self._plan else f"no plan: {reason}"
        )
        self.get_logger().warning(self._fault)
        self._failure = f"planning has failed: {reason}"
        self._follow_the_devices()
        self._zone_conflict = self._replanner.zone_conflict()
        if self._zone_conflict:
            self.get_logger().error(self._zone_conflict)

    def _look_for_other_planners(self) -> None:
        before, self._contested = self._contested, self._routes.contested or self._fleet.contested
        if self._contested and not before:
            self.get_logger().error(statuses.two_planners(self._contested))
        elif before and not self._contested:
            self.get_logger().info("the other planner has gone")

    def _publish_diagnostics(self) -> None:
        self._look_for_other_planners()
        plan, device_notes = self._plan, (self._refused_settings, self._listed.notes)
        self._diagnostics.publish(
            [
                statuses.route_status(plan, self._fault, self._contested),
                statuses.device_status(self._replanner, plan, self._unserved, *device_notes),
                statuses.file_status(self._store, self._is_forgetful_fleet),
                statuses.zone_status(self._zone_files, plan, self._zone_conflict),
                self._history.status(),
                self._ages.status(),
                *self._fleet.statuses(self._slots_warning()),
            ]
        )
