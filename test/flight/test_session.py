"""A session on a real link, whose other end is a loopback socket of the test's own."""

import os
import socket
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind, Status
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.model.vehicle_state import VehicleState
from support.reports import AUTOPILOT, heartbeat, position
from support.sites import plan_for

PLAN = plan_for()


@pytest.fixture
def vehicle():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        end.settimeout(5)
        yield end


@pytest.fixture
def connect(vehicle):
    with ExitStack() as stack:

        def opened(form="udpout", **settings):
            url = f"{form}:127.0.0.1:{vehicle.getsockname()[1]}"
            session = Session(url, VehicleSettings(**settings), AUTOPILOTS, lambda _: None)
            return stack.enter_context(closing(session))

        yield opened


def greet(session, vehicle):
    """Answers the session's first frame with two heartbeats. Returns that frame and its origin."""
    session.step()
    frame, address = vehicle.recvfrom(1024)
    codec = Codec(AUTOPILOT)
    vehicle.sendto(codec.encode(heartbeat()) + codec.encode(heartbeat()), address)
    session.step()
    return frame, address


def test_a_session_sends_its_heartbeat_and_finds_the_vehicle_that_answers(connect, vehicle):
    session = connect(source_system=77)
    [ours] = Codec(AUTOPILOT).decode(greet(session, vehicle)[0])
    assert (ours.get_type(), ours.get_srcSystem()) == ("HEARTBEAT", 77)
    assert replace(session.status, battery=None) == Status(VehicleState.IDLE)


@pytest.mark.parametrize(("speedup", "is_batched"), [(1, True), (10, False)])
def test_streams_are_read_in_batches_except_when_sped_up_or_an_answer_is_due(
    connect, vehicle, monkeypatch, speedup, is_batched
):
    pauses_s, codec = [], Codec(AUTOPILOT)
    clock = SimpleNamespace(now_s=100.0, sleep=pauses_s.append)
    monkeypatch.setattr("aoi_planner.flight.session.time", clock)
    monkeypatch.setattr("aoi_planner.flight.session.steady_s", lambda: clock.now_s)
    session = connect()
    _, address = greet(session, vehicle)

    def stream(count):
        pauses_s.clear()
        for _ in range(count):
            clock.now_s += 0.005
            vehicle.sendto(2 * codec.encode(position(clock.now_s * speedup)), address)
            session.step()
        return len(pauses_s)

    stream(500)
    assert (stream(200) > 50) is is_batched
    session._send(heartbeat())
    assert stream(15) == 0


def test_a_silent_link_is_named(connect):
    session = connect()
    reason = f"{session.link.url}: no heartbeat heard"
    assert session.status == Status(VehicleState.DISCONNECTED, reason)


def test_a_port_that_is_taken_is_given_as_the_reason(connect):
    session = connect("udpin")
    assert session.status.reason == f"{session.link.url}: Address already in use"


def test_the_operator_learns_that_unsigned_frames_are_ignored(connect, vehicle, tmp_path):
    (key := tmp_path / "key").write_text("a passphrase")
    session = connect(signing_key_file=str(key))
    greet(session, vehicle)
    assert session.status.reason.endswith("no heartbeat heard; ignoring frames that are unsigned")


def test_a_tlog_that_fails_is_a_warning_and_the_link_goes_on(connect, vehicle, tmp_path):
    os.mkfifo(tlog := tmp_path / "flight.tlog")
    reader = os.open(tlog, os.O_RDONLY | os.O_NONBLOCK)
    session = connect(tlog_file=str(tlog))
    assert session.status.warnings == ()
    os.close(reader)
    greet(session, vehicle)
    warning = f"the tlog {tlog} has ended: Broken pipe"
    assert replace(session.status, battery=None) == Status(VehicleState.IDLE, warnings=(warning,))


def test_closing_answers_the_pending_request_and_frees_the_port(connect, vehicle):
    session, replies = connect(), []
    _, address = greet(session, vehicle)
    session.client.offer(PLAN)
    now_s = time.monotonic()
    session.client.request(RequestKind.START, lambda *reply: replies.append(reply), now_s)
    session.close()
    assert replies == [(False, "shutting down")]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as successor:
        successor.bind(address)
