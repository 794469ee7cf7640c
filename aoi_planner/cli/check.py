"""Implements `aoi-planner check`, which runs the preflight check on one vehicle without ROS."""

from argparse import Namespace
from contextlib import closing
from dataclasses import replace

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.cli.errors import RunError
from aoi_planner.cli.flags import settings_from
from aoi_planner.cli.vehicle import ask, connect, read_own_plan
from aoi_planner.flight.findings import are_findings
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind


def run(arguments: Namespace) -> None:
    """Print each line of the check. Raise `RunError` if any fails."""
    settings = settings_from(arguments, VehicleSettings)
    plan = arguments.plan and read_own_plan(arguments.plan, settings.vehicle)
    # A bridge may be on the same link, and its transfers must not be taken for ours.
    settings = replace(settings, source_component=settings.source_component + 1)
    with closing(
        Session(arguments.connect, settings, AUTOPILOTS, lambda _: None, read_only=True)
    ) as session:
        connect(session, arguments.wait)
        if plan:
            session.client.offer(plan)
        success, lines = ask(session, RequestKind.CHECK)
    if not are_findings(lines):
        raise RunError(f"check failed: {lines}")
    print(lines)
    if not success:
        raise RunError("the vehicle is not fit to start: see the lines that begin with FAIL")
