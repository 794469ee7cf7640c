"""Makes the planner's diagnostics on its route, its devices, its zones and its state file."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus

from aoi_planner.core.text import named
from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, status
from aoi_planner.nodes.planner.state_store import StateStore
from aoi_planner.nodes.planner.zone_files import ZoneFiles
from aoi_planner.planning.replanning.replanner import Replanner

FORGETFUL_FLEET = (
    "without a state file, the planner cannot remember the drones' layers and pads: "
    "land them all before restarting it"
)


def two_planners(topic: str) -> str:
    """Return the error for a topic on which another planner publishes too."""
    return f"two planners publish {topic}: stop one, or give it another namespace"


def route_status(plan: Plan | None, fault: str | None, contested: str | None) -> DiagnosticStatus:
    """Return the `route` diagnostic. `fault` says why there is no newer plan."""
    if contested:
        return status("route", ERROR, two_planners(contested))
    if fault or plan is None:
        return status("route", WARN, fault or "planning")
    values, warnings = {"plan_id": plan.id, "mai_s": f"{plan.mai_s:.1f}"}, list(plan.warnings)
    if plan.worst_age_ratio is not None:
        values["worst_age_ratio"] = f"{plan.worst_age_ratio:.3f}"
    if plan.over_their_limits:
        warnings += [f"age limits {plan.limits_verdict}", *plan.limit_notes[:1]]
    text = "; ".join([f"serving {len(plan.devices)} devices", *warnings])
    return status("route", WARN if warnings else OK, text, values)


def device_status(
    replanner: Replanner,
    plan: Plan | None,
    out_of_reach: Mapping[str, str],
    refused_settings: str | None,
    file_notes: Sequence[str],
) -> DiagnosticStatus:
    """Return the `devices` diagnostic, which has a value for each device that has a fault."""
    faults = {name: f"position ignored: {why}" for name, why in replanner.registry.refused.items()}
    unserved = {**out_of_reach, **(plan.unserved if plan else {})}
    faults |= {name: f"not served: {why}" for name, why in unserved.items()}
    texts = [f"bad or unreachable positions: {', '.join(map(repr, faults))}"] if faults else []
    planned = {SERVER_ID, *(plan.device_positions if plan else ())}
    if failing := {k: count for k, count in replanner.misses.failing.items() if k in planned}:
        texts.append(f"no answer from {', '.join(map(repr, failing))}")
        faults |= {name: f"{count} exchanges in a row failed" for name, count in failing.items()}
    known = planned | replanner.registry.state.devices.keys()
    if unknown := sorted(replanner.device_settings.values.keys() - known):
        texts.append(f"settings wait for devices with no position: {named(unknown)}")
    texts += [refused_settings] if refused_settings else []
    if texts:
        return status("devices", WARN, "; ".join(texts), faults)
    if file_notes:
        return status("devices", WARN, "; ".join(file_notes))
    return status("devices", OK, "all positions are good")


def zone_status(files: ZoneFiles, plan: Plan | None, conflict: str | None) -> DiagnosticStatus:
    """Return the `zones` diagnostic. `conflict` says how the last plan violates a new zone."""
    if fault := conflict or files.fault:
        return status("zones", ERROR, fault)
    notes = (*files.site.notes, *(plan.zone_notes if plan else ()))
    return status("zones", OK, "; ".join([f"{len(files.site.zones)} zones in the files", *notes]))


def file_status(store: StateStore, is_forgetful_fleet: bool) -> DiagnosticStatus:
    """Return the `state file` diagnostic."""
    if store.save_fault:
        return status("state file", ERROR, store.save_fault)
    if store.set_aside:
        return status("state file", WARN, store.set_aside)
    if is_forgetful_fleet:
        return status("state file", WARN, FORGETFUL_FLEET)
    return status("state file", OK, str(store.path or "none"))
