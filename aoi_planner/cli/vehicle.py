"""Holds what the commands that talk to a vehicle share: reading its plan, waiting and asking."""

from dataclasses import replace
from pathlib import Path

from aoi_planner.cli.errors import RunError
from aoi_planner.core.errors import blaming
from aoi_planner.core.steady_time import steady_s
from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.session import Session
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import read_plan
from aoi_planner.model.plan import Plan
from aoi_planner.model.vehicle_state import VehicleState


def read_own_plan(path: Path, vehicle: str) -> Plan:
    """Return this vehicle's part of a plan document. Naming the file asks for its heights."""
    plan = read_plan(path)
    with blaming(path):
        return replace(own_plan(plan, vehicle), start_up_heights=False)


def connect(session: Session, wait_s: float) -> None:
    """Wait until the vehicle is heard. Raise `RunError` if that takes longer than `wait_s`."""
    deadline_s = steady_s() + wait_s
    while session.status.state is VehicleState.DISCONNECTED:
        if not steady_s() < deadline_s:
            raise RunError(f"no vehicle after {wait_s:g} s: {session.status.reason}")
        session.step()


def ask(session: Session, request: RequestKind) -> tuple[bool, str]:
    """Make the request, and return its success and the text of its reply."""
    replies: list[tuple[bool, str]] = []
    session.client.request(request, lambda *reply: replies.append(reply), steady_s())
    while not replies:
        session.step()
    return replies[0]
