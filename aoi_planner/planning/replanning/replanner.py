"""Decides what the planner plans for, which plan it publishes, and what it saves for a restart.

This is the planner without ROS, threads, files or a clock. Its owner passes in what it hears, runs
each `job`, offers the result to `accept`, and saves `state` before it publishes the plan. A new
`Replanner` that is made from the saved state goes on where the old one stopped.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Event
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import Site
from aoi_planner.planning.age_limits import AgeLimits
from aoi_planner.planning.airspace.selection import select_zones
from aoi_planner.planning.airspace.zone_notes import crossed
from aoi_planner.planning.fleet.separation import objection_to_changing
from aoi_planner.planning.fleet.slot_keeper import FleetSlots, SlotKeeper, fleet_slots
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.ranges.reach import default_range_m
from aoi_planner.planning.replanning.device_settings import DeviceSettings
from aoi_planner.planning.replanning.live_settings import LiveSettings, checked_values
from aoi_planner.planning.replanning.misses import Misses
from aoi_planner.planning.replanning.registry import PlannerState, Registry


class Planned(NamedTuple):
    """Holds a plan and what it was made with, which may have changed again meanwhile."""

    plan: Plan
    planned_with: str
    """The fingerprint of its settings."""
    slots: FleetSlots | None
    """It is None for a single vehicle."""
    includes_absent: bool
    """Whether it counts on absent vehicles only to give them new slots. A new job is then due."""


def _fail(error: InputError, _cancel: Event | None) -> Planned:
    raise error


class Replanner:
    """Holds the planner's devices, its settings, its vehicles' slots and its last plan."""

    def __init__(
        self,
        listed: Site,
        start_up: Mapping[str, object],
        vehicles: Sequence[str] = ("uav1",),
        known: PlannerState | None = None,
        has_device_file: bool = True,
    ) -> None:
        """`listed` is the site in the files, and `start_up` has the values of the live settings."""
        known = known or PlannerState(listed.server, {}, {})
        self._listed = listed
        self._vehicles = vehicles
        self._is_fleet = len(vehicles) > 1
        self._plan, self._planned_with = known.plan, known.planned_with
        self.settings = LiveSettings(start_up, known.changed_settings)
        self.keeper = SlotKeeper(vehicles, known.slots, known.aloft)
        self.registry = Registry(listed.server, known)
        if has_device_file:
            self.registry.merge_file(listed.devices)
        self.device_settings = DeviceSettings(listed, known.device_settings)
        self.misses = Misses()
        self._counts_on_absent = False
        self._waits_for_a_landing = False
        self.slots_are_held = False
        """Whether the latest job keeps slots that differ from those that are asked for."""

    @property
    def state(self) -> PlannerState:
        """All that has to be saved."""
        return replace(
            self.registry.state,
            plan=self._plan,
            planned_with=self._planned_with,
            changed_settings=self.settings.changes,
            slots=self.keeper.slots,
            aloft=tuple(self.keeper.heard_aloft),
            device_settings=dict(self.device_settings.values),
        )

    @property
    def site(self) -> Site:
        """All devices as they are now, with their own settings, wherever they stand."""
        listed = self.device_settings.applied_to(self._listed)
        return replace(listed, devices=self.registry.state.devices)

    @property
    def job_is_due(self) -> bool:
        """Whether a landed fleet waits for new slots or sectors, or for the plan after those."""
        is_held = self.slots_are_held or self._waits_for_a_landing
        return self._counts_on_absent or (is_held and not self.keeper.maybe_aloft)

    def use_zones(self, site: Site) -> bool:
        """Take the zones of this site for the next jobs, and return whether they are others."""
        before, self._listed = self._listed, replace(self._listed, zones=site.zones)
        return before.zones != site.zones

    def zone_conflict(self) -> str | None:
        """Return how the last plan violates the present zones, or None if it does not."""
        if self._plan is None:
            return None
        flown = replace(self.settings.planning, altitude_m=self._plan.flight.altitude_m)
        layers = self._plan.separation.layers or len(self._vehicles)
        with suppress(InputError):  # The job reports that there are too many.
            zones = select_zones(self._listed, flown, layers, self._plan.terrain).obeyed
            if entered := crossed(self._plan, zones):
                return f"the last plan runs {entered[0].violation}: pause or return any drone on it"
        return None

    def objection(self, values: Mapping[str, object]) -> str | None:
        """Return why `settings.set` must not be given these values now, or None if it may."""
        try:
            changing = self.settings.differing(values)
            AgeLimits(self._listed, str(checked_values(values).get("age_limit_s", "")))
        except InputError as error:
            return str(error)
        return objection_to_changing(changing, self.keeper.maybe_aloft if self._is_fleet else [])

    def job(
        self,
        afresh: bool = False,
        absent: Collection[str] = (),
        max_items: Mapping[str, int] | None = None,
    ) -> Callable[[Event | None], Planned]:
        """Return a function that plans for things as they are now. Any thread may run it.

        With `afresh`, the search does not start from the last plan. The `absent` vehicles get no
        devices, unless all are absent. `max_items` has the vehicles with a limit of their own.
        """
        self._counts_on_absent = False
        try:
            settings, slots = self.settings.planning, self._next_slots()
        except InputError as error:
            return partial(_fail, error)
        settings = slots.applied_to(settings) if slots else settings
        within, _ = self.registry.site_within(settings.operating_radius_m)
        site = self.device_settings.applied_to(self._listed)
        ranges_m, silent = dict(site.ranges_m), self.misses.silent
        for name, share in self.misses.shares.items():
            ranges_m[name] = share * ranges_m.get(name, default_range_m(name, settings))
        site = replace(site, devices=within.devices, ranges_m=ranges_m)
        # An absent vehicle gets no plan, and would come back on a slot that is now another's.
        includes_absent = bool(absent and slots and self.keeper.would_change(slots))
        absent = () if includes_absent else absent
        present = [name for name in self._vehicles if name not in absent] or self._vehicles
        fleet = {
            name: (max_items or {}).get(name, settings.max_items) if name in present else None
            for name in [*(slots.vehicles if slots else ()), *self._vehicles]
        }
        pads = [pad for _, pad in slots.pads] if slots else []
        # A move gets a short search from the last plan. New settings get a full one.
        earlier = self._plan if settings.fingerprint == self._planned_with and not afresh else None
        aloft = [route.vehicle for route in self._plan.routes] if self._plan else []
        aloft += self.keeper.heard_aloft
        start_up_heights = not self.settings.heights_were_asked_for
        # A vehicle that is absent could be started on its old mission at any time.
        is_held = self._plan and slots and (self.keeper.maybe_aloft or absent)
        held = self._plan.separation if self._plan and is_held else None
        self._waits_for_a_landing = bool(held and held.layers and self.keeper.maybe_aloft)

        def run(cancel: Event | None) -> Planned:
            plan = make_plan(site, settings, cancel, earlier, fleet, aloft, pads, held)
            served = tuple(stop.id for stop in plan.devices if stop.id in silent)
            plan = replace(plan, start_up_heights=start_up_heights, silent=served)
            return Planned(plan, settings.fingerprint, slots, includes_absent)

        return run

    def accept(self, planned: Planned) -> bool:
        """Make this the last plan, and return True if it may be published.

        It may not if it changes the slots or the separation, and a vehicle has taken off during the
        search. A new job is then needed.
        """
        if planned.slots:
            is_other = self._plan and planned.plan.separation != self._plan.separation
            if not self.keeper.allows(planned.slots) or (is_other and self.keeper.maybe_aloft):
                return False
            self.keeper.slots = planned.slots
        self._plan, self._planned_with = planned.plan, planned.planned_with
        self._counts_on_absent = planned.includes_absent
        return True

    def _next_slots(self) -> FleetSlots | None:
        """Return the slots that are asked for if the vehicles may move to them, or else the old."""
        if not self._is_fleet:
            return None
        # The pads depend on the zones, and the choice of those on where the devices are.
        site = replace(self._listed, devices=self.registry.state.devices)
        inputs = self._vehicles, site, self.settings.planning
        asked = fleet_slots(*inputs)
        self.slots_are_held = not self.keeper.allows(asked)
        return fleet_slots(*inputs, self.keeper.slots) if self.slots_are_held else asked
