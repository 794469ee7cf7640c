"""Picks out the part of a plan that one vehicle flies."""

from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.core.options import option
from aoi_planner.model.plan import Plan


def own_plan(plan: Plan, vehicle: str = "") -> Plan:
    """Return the part that this vehicle flies, or raise `InputError` if there is none.

    The vehicle need not be named if the plan has only one route.
    """
    names = [*(route.vehicle for route in plan.routes), *plan.spare]
    if vehicle not in names and (vehicle or len(plan.routes) > 1):
        listed = ", ".join(dict.fromkeys(names))
        raise InputError(f"the plan is for {listed}: name one with {option('vehicle')}")
    name = vehicle or names[0]
    if name not in plan.spare and not plan.of_vehicle(name).devices:
        raise InputError("the plan has no devices")
    return replace(plan.of_vehicle(name), waited_s=plan.waited_s)
