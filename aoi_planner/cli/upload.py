"""Implements `aoi-planner upload`, which puts a plan on one vehicle without ROS.

It uses the same `Session` as the bridge, so the mission is checked and verified in the same way.
The command ends once the mission is accepted or, with `--start`, once the vehicle has started it.
"""

import sys
import time
from argparse import Namespace
from contextlib import closing

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.cli.errors import RunError
from aoi_planner.cli.flags import settings_from
from aoi_planner.core.errors import blaming
from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import read_plan
from aoi_planner.model.vehicle_state import VehicleState


def run(arguments: Namespace) -> None:
    """Upload this vehicle's part of the plan document, start it if asked, and print the outcome."""
    plan = read_plan(arguments.plan)
    settings = settings_from(arguments, VehicleSettings)
    with blaming(arguments.plan):
        plan = own_plan(plan, settings.vehicle)
    with closing(
        Session(arguments.connect, settings, AUTOPILOTS, on_visit=lambda _: None)
    ) as session:
        _connect(session, arguments.wait)
        session.client.offer(plan)
        outcome = _carry_out(session, RequestKind.START if arguments.start else RequestKind.UPLOAD)
        status = session.status
    for warning in status.warnings:
        print(f"aoi-planner: warning: {warning}", file=sys.stderr)
    print(f"Plan {plan.id}, {len(plan.devices)} devices, {status.laps_left} laps: {outcome}.")


def _connect(session: Session, wait_s: float) -> None:
    """Wait until the vehicle is heard. Raise `RunError` if that takes longer than `wait_s`."""
    deadline_s = time.monotonic() + wait_s
    while session.status.state is VehicleState.DISCONNECTED:
        if not time.monotonic() < deadline_s:
            raise RunError(f"no vehicle after {wait_s:g} s: {session.status.reason}")
        session.step()


def _carry_out(session: Session, request: RequestKind) -> str:
    """Make the request and return the text of its reply. Raise `RunError` if it fails."""
    replies: list[tuple[bool, str]] = []
    session.client.request(request, lambda *reply: replies.append(reply), time.monotonic())
    while not replies:
        session.step()
    success, text = replies[0]
    if not success:
        raise RunError(f"{request.value} failed: {text}")
    return text
