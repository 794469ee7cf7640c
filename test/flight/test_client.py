"""The client finds its autopilot, listens to nobody else, and starts by itself only if told to."""

import pytest

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.core.errors import InputError
from aoi_planner.flight.client import Client
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind, Status
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from support.bench import Bench
from support.reports import heard, heartbeat, position
from support.sites import SERVER, plan_for

PLAN = plan_for({"a": (0, 25)}, altitude_m=3.0)
THEIRS = Px4Mission(plan_for(), 5, SERVER)


def client_after(*messages, **settings):
    """Returns a client that has heard these messages at time 0, and the list of what it sends."""
    sent = []
    client = Client(sent.append, VehicleSettings(**settings), AUTOPILOTS, lambda _: None)
    for message in messages:
        client.receive(message, 0.0)
    return client, sent


def auto_starting(bench):
    replies = []
    bench.client.start_when_ready(lambda *reply: replies.append(reply))
    return replies


def test_before_any_heartbeat_there_is_no_vehicle_to_show_to_ask_or_to_close():
    (client, sent), replies = client_after(position(1)), []
    client.request(RequestKind.START, lambda *reply: replies.append(reply), 0.0)
    client.close()
    assert client.status == Status(VehicleState.DISCONNECTED, "no heartbeat heard")
    assert (replies, client.fix, sent) == ([(False, "no heartbeat heard")], None, [])


def test_an_autopilot_is_taken_at_its_second_heartbeat_which_already_counts():
    client, _ = client_after(heartbeat())
    assert client.status == Status(VehicleState.DISCONNECTED, "waiting for a second heartbeat")
    client.receive(heartbeat("Position", armed=True), 1.0)
    assert client.status.state is VehicleState.YIELDED


def test_later_heartbeats_do_not_make_us_forget_a_takeover():
    client, _ = client_after(heartbeat(), heartbeat("Position", armed=True), heartbeat())
    assert client.status.state is VehicleState.YIELDED


@pytest.mark.parametrize("other", [Address(2, 1), Address(1, 100)])
def test_another_vehicle_or_component_is_not_taken_for_ours(other):
    theirs = [heard(m, other) for m in (heartbeat("Position", True), position(2, height_m=50))]
    client, _ = client_after(heartbeat(), heartbeat(), position(1, height_m=7), *theirs)
    assert (client.status.state, client.fix.height_m) == (VehicleState.IDLE, 7)


def test_we_send_a_heartbeat_each_second_and_never_as_a_ground_station():
    (client, sent), counts = client_after(), []
    for now_s in (50, 50.9, 51, 51.5, 52.5):
        client.tick(now_s)
        counts.append(len(sent))
    assert counts == [1, 1, 2, 2, 3]
    kinds = {(message.type, message.autopilot) for message in sent}
    assert kinds == {(mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID)}


def test_a_plan_for_another_vehicle_is_not_taken():
    client, _ = client_after(heartbeat(), heartbeat(), vehicle="other")
    with pytest.raises(InputError, match="the plan is for"):
        client.offer(PLAN)
    assert client.status.state is VehicleState.IDLE


def test_a_plan_is_kept_until_the_vehicle_is_heard_and_alone_starts_nothing():
    bench = Bench()
    bench.client.offer(PLAN)
    bench.run(10)
    assert (bench.status.state, bench.status.plan_id) == (VehicleState.READY, PLAN.id)
    assert bench.commands == []


def test_auto_start_waits_for_a_plan_and_then_starts_once():
    bench = Bench()
    replies = auto_starting(bench)
    bench.run(4)
    assert replies == []
    bench.client.offer(PLAN)
    bench.run(10)
    assert (replies, bench.commands) == ([(True, "flying the patrol")], [mav.MAV_CMD_MISSION_START])


def test_auto_start_waits_until_the_vehicle_knows_its_home():
    bench = Bench()
    replies = auto_starting(bench)
    bench.drop = lambda message: message.get_type() == "HOME_POSITION"
    bench.load(PLAN)
    bench.run(1)
    assert (bench.status.state, replies) == (VehicleState.READY, [])
    bench.drop = lambda message: False
    bench.until(lambda: replies, limit_s=10)
    assert replies == [(True, "flying the patrol")]


@pytest.mark.parametrize("kind", [kind for kind in RequestKind if kind is not RequestKind.CHECK])
def test_any_command_of_the_operator_ends_auto_start_even_if_it_is_refused(kind):
    bench = Bench()
    replies = auto_starting(bench)
    assert not bench.ask(kind)[0]
    bench.client.offer(PLAN)
    bench.run(8)
    assert (replies, bench.commands) == ([(False, f"the operator asked for {kind.value}")], [])


@pytest.mark.parametrize(
    ("mode", "reason"),
    [
        ("Mission", "the vehicle is already armed"),
        ("Position", "someone else has the vehicle in Position mode"),
    ],
)
def test_auto_start_gives_up_on_a_vehicle_that_is_armed(mode, reason):
    (client, _), replies = client_after(heartbeat(), heartbeat(mode, armed=True)), []
    client.offer(PLAN)
    client.start_when_ready(lambda *reply: replies.append(reply))
    client.tick(0.1)
    client.tick(0.2)
    assert replies == [(False, reason)]


def test_auto_start_gives_up_when_someone_else_writes_a_mission():
    bench = Bench()
    replies = auto_starting(bench)
    bench.run(4)
    bench.station_upload(THEIRS.items)
    bench.run(2)
    assert replies == [(False, "someone else wrote a mission")]
