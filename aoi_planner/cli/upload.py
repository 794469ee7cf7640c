"""`aoi-planner upload`"""

import sys
import time
from argparse import Namespace
from contextlib import closing

from aoi_planner.cli.errors import RunError
from aoi_planner.cli.flags import settings_from
from aoi_planner.formats.files import blaming
from aoi_planner.formats.plan_document import read_plan
from aoi_planner.mavlink.mission import own_plan
from aoi_planner.mavlink.reports import Request, State
from aoi_planner.mavlink.session import Session
from aoi_planner.mavlink.settings import VehicleSettings


def run(arguments: Namespace) -> None:
    plan = read_plan(arguments.plan)
    settings = settings_from(arguments, VehicleSettings)
    with blaming(arguments.plan):
        plan = own_plan(plan, settings.vehicle)
    with closing(Session(arguments.connect, settings, on_visit=lambda _: None)) as session:
        _connect(session, arguments.wait)
        session.client.offer(plan)
        outcome = _carry_out(session, Request.START if arguments.start else Request.UPLOAD)
        status = session.status
    for warning in status.warnings:
        print(f"aoi-planner: warning: {warning}", file=sys.stderr)
    print(f"Plan {plan.id}, {len(plan.devices)} devices, {status.laps_left} laps: {outcome}.")


def _connect(session: Session, wait_s: float) -> None:
    deadline_s = time.monotonic() + wait_s
    while session.status.state is State.DISCONNECTED:
        if not time.monotonic() < deadline_s:
            raise RunError(f"no vehicle after {wait_s:g} s: {session.status.reason}")
        session.step()


def _carry_out(session: Session, request: Request) -> str:
    replies: list[tuple[bool, str]] = []
    session.client.request(request, lambda *reply: replies.append(reply), time.monotonic())
    while not replies:
        session.step()
    success, text = replies[0]
    if not success:
        raise RunError(f"{request.value} failed: {text}")
    return text
