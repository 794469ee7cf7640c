"""Works out each device's terms from the planner's site and its latest plan."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from aoi_planner.core.errors import InputError
from aoi_planner.model.overdue import FLOOR_S, DeviceTerms, overdue_without_a_limit_s
from aoi_planner.model.plan import Plan
from aoi_planner.model.site import Site
from aoi_planner.planning.age_limits import AgeLimits


def device_terms(
    site: Site,
    age_limit_setting: str,
    plan: Plan | None,
    left_out: Mapping[str, str],
    failure: str = "",
) -> dict[str, DeviceTerms]:
    """Return the terms of every device of the site, whether the plan serves it or not.

    `left_out` has the reasons for the devices that were not planned for. If planning has failed,
    `failure` is the reason for any other device that the last plan does not have.
    """
    limits_s: Mapping[str, float] = {}
    with suppress(InputError):  # The planner reports a bad limit.
        limits_s = AgeLimits(site, age_limit_setting).of_devices_s
    routes = plan.routes if plan else ()
    usual_s = overdue_without_a_limit_s(plan) if plan else FLOOR_S if failure else None
    served = {stop.id: (stop, route.vehicle) for route in routes for stop in route.devices}
    reasons = {**(plan.unserved if plan else {}), **left_out}
    found = {}
    for name, position in site.devices.items():
        terms = DeviceTerms(
            lat=position.lat,
            lon=position.lon,
            kind=site.kinds.get(name, ""),
            hold_s=site.holds_s.get(name),
            range_m=site.ranges_m.get(name),
            age_limit_s=limits_s.get(name),
            overdue_s=limits_s.get(name, usual_s),
        )
        if name in served:
            stop, vehicle = served[name]
            found[name] = replace(terms, vehicle=vehicle, predicted_s=stop.max_age_s)
        else:
            found[name] = replace(terms, left_out=reasons.get(name, failure))
    return found
