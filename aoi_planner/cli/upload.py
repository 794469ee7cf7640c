"""Implements `aoi-planner upload`, which puts a plan on one vehicle without ROS.

It uses the same `Session` as the bridge, so the mission is checked and verified in the same way.
The command ends once the mission is accepted or, with `--start`, once the vehicle has started it.
"""

import sys
from argparse import Namespace
from contextlib import closing

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.cli.errors import RunError
from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.vehicle import ask, connect, read_own_plan
from aoi_planner.flight.findings import Verdict
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind


def run(arguments: Namespace) -> None:
    """Upload this vehicle's part of the plan document, start it if asked, and print the outcome."""
    settings = settings_from(arguments, VehicleSettings)
    plan = read_own_plan(arguments.plan, settings.vehicle)
    request = RequestKind.START if arguments.start else RequestKind.UPLOAD
    with closing(
        Session(arguments.connect, settings, AUTOPILOTS, on_visit=lambda _: None)
    ) as session:
        connect(session, arguments.wait)
        session.client.offer(plan)
        success, outcome = ask(session, request)
        status = session.status
    if not success:
        raise RunError(f"{request.value} failed: {outcome}")
    warnings = list(status.warnings)
    if status.battery and status.battery.verdict is not Verdict.PASS:
        warnings.append(status.battery.text)
    for warning in warnings:
        print(f"aoi-planner: warning: {warning}", file=sys.stderr)
    print(f"Plan {plan.id}, {len(plan.devices)} devices, {status.laps_left} laps: {outcome}.")
