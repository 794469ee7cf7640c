"""Short scenes in which the supervisor answers the operator, and decides what may be written."""

from dataclasses import replace

import pytest

from aoi_planner.flight.control.supervisor import Supervisor
from aoi_planner.flight.status import MissionState, Status
from aoi_planner.flight.status import RequestKind as Kind
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.model.vehicle_state import VehicleState as State
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, MISSION, POSITION, RETURN
from aoi_planner.sim.feasibility import NO_VALID_MISSION, OUTSIDE_FENCE
from support.bench import Bench
from support.reports import heard, heartbeat, position, recording_channel
from support.sites import SERVER, circle, plan_for

SITE, LOW = {"a": (0, 25)}, {"altitude_m": 3.0}
PLAN = plan_for(SITE, **LOW)
NEWER = plan_for({"a": (10, 25)}, **LOW)
LARGER = plan_for({**SITE, "b": (20, 20)}, **LOW)
ZONED = plan_for(SITE, zones=[circle(200, 0, 10)], **LOW)
SPARE = PLAN.of_vehicle("spare")
THEIRS = Px4Mission(plan_for({"x": (-300, 0), "y": (-300, 100)}), 5, SERVER)
ONLY_PLAN_FITS = {"capacity": len(Px4Mission(PLAN, 1, SERVER).items)}


def idle(**settings):
    bench = Bench(**settings)
    bench.reach(State.IDLE)
    return bench


def ready(**settings):
    bench = Bench(**settings)
    bench.load(PLAN)
    return bench


def flying(**settings):
    return Bench(**settings).fly(PLAN)


def set_mode(bench, mode):
    """Changes the mode as a pilot does, and waits for a heartbeat."""
    bench.vehicle.commander.set_mode(mode)
    bench.run(1.1)
    return bench


def begin(bench, kind):
    """Makes a request without waiting, and returns the list that its reply goes to."""
    replies = []
    bench.client.request(kind, lambda *reply: replies.append(reply), bench.now_s)
    return replies


def lose(bench, *kinds):
    bench.drop = lambda message: message.get_type() in kinds


def cut_the_link(bench):
    bench.drop = lambda message: True
    bench.reach(State.DISCONNECTED)


def stall_an_upload(bench):
    uploads = bench.uploads
    lose(bench, "MISSION_REQUEST_INT", "COMMAND_LONG")
    bench.client.offer(NEWER)
    bench.until(lambda: bench.uploads > uploads)
    bench.sent.clear()


def has_cancelled(bench):
    codes = [ack.type for ack in bench.sent_of("MISSION_ACK")]
    return codes == [mav.MAV_MISSION_OPERATION_CANCELLED]


def latest(bench, kind):
    return next(message for message in reversed(bench.heard) if message.get_type() == kind)


def event(event_id, boot_s, sequence=1):
    boot_ms, severity = round(boot_s * 1e3), mav.MAV_SEVERITY_ERROR
    return heard(
        extensions.MAVLink_event_message(0, 0, event_id, boot_ms, sequence, severity, [0] * 40)
    )


def report(bench, event_id):
    bench.client.receive(event(event_id, bench.now_s), bench.now_s)


def alone():
    """Returns a supervisor that has met its vehicle at time 0, and the list of what it sends."""
    channel, sent = recording_channel(link_timeout_s=60.0)
    return Supervisor(channel, Px4(), channel.settings, PlanChoice(), lambda _: None, 0.0), sent


def streams_asked_for(sent):
    commands = [message for message in sent if message.get_type() == "COMMAND_LONG"]
    return {m.param1 for m in commands if m.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL}


# What the operator is told


def test_a_vehicle_on_the_ground_goes_from_idle_through_uploading_to_ready():
    bench = idle(laps=7)
    assert replace(bench.status, battery=None) == Status(State.IDLE)
    bench.client.offer(PLAN)
    assert replace(bench.status, battery=None) == Status(State.UPLOADING)
    bench.reach(State.READY)
    assert replace(bench.status, battery=None) == Status(
        State.READY, "", PLAN.id, 7, "", MissionState.STORED
    )
    assert bench.commands == []


def test_a_ready_vehicle_says_why_it_could_not_start():
    bench = Bench()
    lose(bench, "HOME_POSITION")
    bench.load(PLAN)
    assert bench.status.reason == "the vehicle has no position or no home yet"


def test_the_mission_is_running_only_while_we_hear_it_flown():
    bench = ready()
    assert set_mode(bench, MISSION).status.mission is MissionState.STORED
    bench.ask(Kind.START)
    assert (bench.status.mission, bench.status.plan_id) == (MissionState.RUNNING, PLAN.id)
    assert set_mode(bench, HOLD).status.mission is MissionState.STORED
    assert set_mode(bench, MISSION).status.mission is MissionState.RUNNING
    cut_the_link(bench)
    assert bench.status.mission is MissionState.STORED


def test_a_mission_found_in_flight_is_checked_as_soon_as_there_is_a_plan():
    bench = flying()
    bench.restart_client()
    bench.reach(State.CHECKING)
    bench.until(lambda: bench.status.reason.startswith("there is no plan to compare"), limit_s=5)
    bench.client.offer(PLAN)
    assert (bench.status.state, bench.status.reason) == (State.CHECKING, "")
    bench.until(lambda: bench.status.state is State.FLYING, limit_s=10)


# Requests


def test_the_operator_starts_pauses_resumes_and_returns():
    bench = ready()
    for kind, text, state, mode in [
        (Kind.START, "flying the patrol", State.FLYING, MISSION),
        (Kind.PAUSE, "holding", State.PAUSED, HOLD),
        (Kind.START, "flying the patrol", State.FLYING, MISSION),
        (Kind.RETURN_HOME, "returning home", State.RETURNING, RETURN),
    ]:
        assert bench.ask(kind) == (True, text)
        assert (bench.status.state, bench.vehicle.commander.mode) == (state, mode)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        (Kind.START, "there is no plan yet"),
        (Kind.UPLOAD, "there is no plan yet"),
        (Kind.PAUSE, "the vehicle is not flying"),
        (Kind.RETURN_HOME, "the vehicle is not flying"),
    ],
)
def test_an_idle_vehicle_refuses_every_request_at_once(kind, reason):
    assert begin(idle(), kind) == [(False, reason)]


def test_an_upload_of_the_plan_that_is_flown_succeeds_at_once():
    bench = flying()
    assert begin(bench, Kind.UPLOAD) == [(True, "the vehicle holds the mission")]
    assert (bench.status.state, bench.uploads) == (State.FLYING, 1)


def test_a_request_is_answered_by_the_very_heartbeat_that_shows_its_effect():
    bench = ready()
    lose(bench, "COMMAND_LONG")
    start = begin(bench, Kind.START)
    bench.until(lambda: bench.commands)
    bench.client.receive(heartbeat("Mission", armed=True), bench.now_s)
    assert (start, bench.status.state) == ([(True, "flying the patrol")], State.FLYING)


def test_a_second_start_sends_nothing():
    bench = flying()
    bench.sent.clear()
    assert (begin(bench, Kind.START), bench.sent) == ([(True, "already flying the patrol")], [])


def test_only_a_start_shows_as_starting_and_it_supersedes_a_pending_pause():
    bench = flying()
    lose(bench, "COMMAND_LONG")
    pause = begin(bench, Kind.PAUSE)
    assert bench.status.state is State.FLYING
    assert (begin(bench, Kind.START), pause) == ([], [(False, "superseded by start")])
    assert bench.status.state is State.STARTING


def test_a_pause_withdraws_a_start_that_has_not_been_sent():
    bench = ready()
    start = begin(bench, Kind.START)
    assert begin(bench, Kind.PAUSE) == [(False, "the vehicle is not flying")]
    bench.run(4)
    assert (start, bench.commands) == ([(False, "superseded by pause")], [])


def test_a_pause_follows_a_start_that_has_been_sent_although_no_arming_was_heard():
    bench = ready()
    begin(bench, Kind.START)
    bench.until(lambda: bench.commands)
    assert bench.ask(Kind.PAUSE) == (True, "holding")
    assert (bench.status.state, bench.vehicle.commander.mode) == (State.PAUSED, HOLD)


def test_a_refused_request_leaves_the_pending_one_alone():
    bench = flying()
    bench.vehicle.commander.trigger_failsafe()
    bench.reach(State.YIELDED)
    start = begin(bench, Kind.START)
    assert begin(bench, Kind.PAUSE) == [
        (False, "a failsafe has the vehicle in Hold mode, and pause would cancel it")
    ]
    assert (start, bench.status.state) == ([], State.STARTING)


def test_an_error_text_from_before_a_request_is_not_given_as_its_cause():
    bench = flying()
    text = mav.MAVLink_statustext_message(mav.MAV_SEVERITY_ERROR, b"Old news")
    bench.client.receive(heard(text), bench.now_s)
    lose(bench, "COMMAND_LONG")
    assert bench.ask(Kind.PAUSE) == (False, "the vehicle did not answer")


def test_a_plan_that_comes_during_a_start_waits_until_the_start_is_over():
    bench = ready()
    start = begin(bench, Kind.START)
    bench.client.offer(NEWER)
    bench.until(lambda: bench.commands)
    assert bench.status.plan_id == PLAN.id
    bench.until(lambda: bench.status.plan_id == NEWER.id, limit_s=10)
    assert start == [(True, "flying the patrol")]


def test_each_start_tries_a_refused_plan_again_if_there_is_no_other():
    bench = idle(sim=ONLY_PLAN_FITS)
    bench.client.offer(LARGER)
    for uploads in (1, 2):
        success, text = bench.ask(Kind.START)
        assert (success, "MAV_MISSION_NO_SPACE" in text, bench.uploads) == (False, True, uploads)
    assert bench.commands == []


def test_a_start_on_an_older_plan_names_the_devices_that_go_unserved():
    bench = ready(sim=ONLY_PLAN_FITS)
    bench.client.offer(LARGER)
    assert "MAV_MISSION_NO_SPACE" in bench.ask(Kind.START)[1]
    success, text = bench.ask(Kind.START)
    assert success and text.startswith("flying the patrol, but not the newest plan: ")
    assert text.endswith("not served: b")
    assert bench.ask(Kind.PAUSE) == (True, "holding")


def test_a_return_needs_no_plan_and_does_not_make_the_vehicle_ours():
    bench = flying()
    bench.restart_client()
    bench.reach(State.CHECKING)
    assert bench.ask(Kind.RETURN_HOME) == (True, "returning home")
    assert replace(bench.status, battery=None) == Status(
        State.YIELDED, "returning home at the operator's request, but not under our control"
    )


def test_a_start_hands_a_spare_drone_back_and_leaves_it_on_the_ground():
    bench = idle()
    bench.client.offer(SPARE)
    for armed in (True, False):
        bench.client.receive(heartbeat("Position", armed), bench.now_s)
    assert bench.status.state is State.YIELDED
    [(success, text)] = begin(bench, Kind.START)
    assert not success and text.startswith("this drone is spare")
    assert bench.status.state is State.IDLE
    bench.run(3)
    assert (bench.status.state, bench.commands) == (State.IDLE, [])


def test_a_spare_drone_in_the_air_can_be_started_to_fly_to_its_pad():
    bench = set_mode(flying(), POSITION)
    bench.client.offer(SPARE)
    assert (begin(bench, Kind.START), bench.status.state) == ([], State.STARTING)


# Takeovers


@pytest.mark.parametrize(("mode", "uploads"), [("Mission", 2), ("Position", 1), ("Hold", 1)])
def test_a_takeover_forbids_an_upload_from_the_very_next_message(mode, uploads):
    bench = flying()
    bench.client.offer(NEWER)
    bench.client.receive(heartbeat(mode, armed=True), bench.now_s)
    bench.client.receive(latest(bench, "MISSION_CURRENT"), bench.now_s)
    assert bench.uploads == uploads


def test_a_start_that_expires_forbids_an_upload_from_the_very_next_message():
    bench = set_mode(flying(link_timeout_s=60.0), POSITION)
    start = begin(bench, Kind.START)
    bench.client.offer(NEWER)
    bench.client.tick(bench.now_s + 11)
    bench.client.receive(latest(bench, "MISSION_CURRENT"), bench.now_s + 11)
    assert (len(start), bench.status.state, bench.uploads) == (1, State.YIELDED, 1)


def test_after_a_takeover_a_new_plan_is_written_only_for_the_operators_start():
    bench = set_mode(flying(), POSITION)
    bench.client.offer(NEWER)
    assert bench.ask(Kind.PAUSE) == (True, "holding")
    bench.run(3)
    assert (bench.status.state, bench.uploads) == (State.YIELDED, 1)
    assert bench.ask(Kind.START) == (True, "flying the patrol")
    assert bench.status.plan_id == NEWER.id


@pytest.mark.parametrize("kind", [Kind.START, Kind.RETURN_HOME])
def test_a_pilots_change_of_mode_ends_a_pending_request(kind):
    bench = flying()
    bench.ask(Kind.PAUSE)
    lose(bench, "COMMAND_LONG")
    replies = begin(bench, kind)
    bench.client.receive(heartbeat("Position", armed=True), bench.now_s)
    reason = "someone else has the vehicle in Position mode"
    assert replies == [(False, reason)]
    assert (bench.status.state, bench.status.reason) == (State.YIELDED, reason)


def test_someone_elses_upload_ends_a_pending_start():
    bench = ready()
    start = begin(bench, Kind.START)
    bench.station_upload(THEIRS.items)
    bench.run(4)
    assert (start, bench.commands) == ([(False, "someone else wrote a mission")], [])
    assert (bench.status.state, bench.vehicle.navigator.mission_id) == (State.YIELDED, THEIRS.id)


@pytest.mark.parametrize("kind", [Kind.PAUSE, Kind.RETURN_HOME])
def test_a_pause_or_a_return_cancels_an_upload(kind):
    bench = flying()
    stall_an_upload(bench)
    begin(bench, kind)
    assert has_cancelled(bench)


def test_closing_cancels_an_upload_and_answers_the_pending_request():
    bench = ready()
    stall_an_upload(bench)
    start = begin(bench, Kind.START)
    bench.client.close()
    assert has_cancelled(bench)
    assert (start, bench.commands) == ([(False, "shutting down")], [])


# Rejections, and the end of the mission


@pytest.mark.parametrize("event_id", [OUTSIDE_FENCE, NO_VALID_MISSION])
def test_a_rejection_in_flight_is_a_pause_and_no_plan_counts_as_held(event_id):
    bench = flying()
    report(bench, event_id)
    status = bench.status
    assert (status.state, status.mission) == (State.PAUSED, MissionState.REJECTED)
    assert (status.plan_id, status.laps_left) == ("", 0)


@pytest.mark.parametrize(
    ("mode", "event_id", "state"),
    [
        (HOLD, NO_VALID_MISSION, State.PAUSED),
        (HOLD, OUTSIDE_FENCE, State.YIELDED),
        (RETURN, NO_VALID_MISSION, State.YIELDED),
    ],
)
def test_a_late_rejection_explains_only_the_hold_that_it_announces(mode, event_id, state):
    bench = set_mode(flying(), mode)
    report(bench, event_id)
    assert bench.status.state is state


def test_an_event_that_is_no_rejection_changes_nothing():
    bench = flying()
    before = bench.status
    report(bench, 12345)
    assert bench.status == before


def on_the_last_leg():
    bench = flying(laps=1)
    bench.until(lambda: bench.visits)
    bench.run(1.1)
    return bench


def test_the_missions_own_return_is_no_takeover_even_if_its_reports_are_lost():
    bench = on_the_last_leg()
    lose(bench, "MISSION_CURRENT", "MISSION_ITEM_REACHED")
    bench.until(lambda: bench.status.state is not State.FLYING)
    assert (bench.status.state, bench.visited) == (State.RETURNING, ["a", "server"])


@pytest.mark.parametrize("modes", [["Hold"], ["Position", "Return"]])
def test_a_pilots_takeover_on_the_last_leg_does_not_finish_the_mission(modes):
    bench = on_the_last_leg()
    for mode in modes:
        bench.client.receive(heartbeat(mode, armed=True), bench.now_s)
    assert (bench.status.state, bench.visited) == (State.YIELDED, ["a"])
    assert begin(bench, Kind.START) == []


def test_a_landing_at_the_server_delivers_the_data():
    bench = flying()
    bench.until(lambda: bench.visits)
    bench.ask(Kind.RETURN_HOME)
    bench.until(lambda: bench.vehicle.airframe.height_m == 0)
    assert bench.visited == ["a"]
    bench.until(lambda: bench.status.state is not State.RETURNING)
    assert bench.visited == ["a", "server"]


@pytest.mark.parametrize("is_paused", [False, True])
def test_time_counts_against_the_laps_only_while_the_mission_is_flown(is_paused):
    bench = flying(laps=5)
    bench.until(lambda: bench.vehicle.navigator.speed_mps and bench.speed_mps > 1)
    bench.vehicle.navigator.speed_mps = 0.2
    if is_paused:
        bench.ask(Kind.PAUSE)
    bench.run(2 * PLAN.routes[0].cycle_s)
    bench.load(NEWER)
    assert bench.status.laps_left == (5 if is_paused else 3)


# The link


def test_a_link_without_heartbeats_is_lost_after_the_timeout_and_back_with_the_next():
    supervisor, _ = alone()
    supervisor.receive(heartbeat(), 100)
    supervisor.receive(position(1), 100)
    supervisor.tick(159)
    assert supervisor.status.state is State.IDLE
    supervisor.tick(161)
    assert supervisor.telemetry.fix is None
    supervisor.receive(position(2), 162)
    assert replace(supervisor.status, battery=None) == Status(
        State.DISCONNECTED, "no heartbeat from 1/1"
    )
    supervisor.tick(162)
    assert supervisor.telemetry.fix is not None
    supervisor.receive(heartbeat(), 163)
    assert supervisor.status.state is State.IDLE


def test_a_lost_link_ends_the_pending_request_and_refuses_the_next():
    bench = ready(link_timeout_s=2.0)
    start = begin(bench, Kind.START)
    cut_the_link(bench)
    assert start == [(False, "the link was lost")]
    assert begin(bench, Kind.START) == [(False, "no heartbeat from 1/1")]


def test_a_lost_link_cancels_an_upload_and_then_gets_only_our_heartbeats():
    bench = ready(link_timeout_s=2.0)
    stall_an_upload(bench)
    cut_the_link(bench)
    assert has_cancelled(bench)
    bench.sent.clear()
    bench.run(20)
    assert {message.get_type() for message in bench.sent} == {"HEARTBEAT"}


def test_without_mission_ids_a_mission_written_during_a_silence_is_noticed():
    bench = flying(sim={"px4_version": "1.14"})
    bench.drop = lambda message: True
    bench.station_upload(THEIRS.items, current=2)
    bench.run(3)
    lose(bench)
    bench.until(lambda: bench.status.state is State.YIELDED, limit_s=5)
    assert bench.status.reason == "someone else wrote a mission"


def test_only_the_streams_that_are_too_slow_are_asked_for():
    supervisor, sent = alone()
    for step in range(15):
        supervisor.receive(position(step / 5), step / 5)
    supervisor.tick(3)
    wanted = {mav.MAVLINK_MSG_ID_HOME_POSITION, mav.MAVLINK_MSG_ID_BATTERY_STATUS}
    assert streams_asked_for(sent) == wanted


@pytest.mark.parametrize(("boot_s", "now_s"), [(1, 2), (103, 2.9)], ids=["reboot", "silence"])
def test_streams_are_measured_anew_after_a_reboot_or_a_silence(boot_s, now_s):
    supervisor, sent = alone()
    supervisor.receive(position(100), 0.5)
    supervisor.receive(position(boot_s), now_s)
    supervisor.tick(4)
    assert not streams_asked_for(sent)
    supervisor.tick(6)
    assert streams_asked_for(sent)


@pytest.mark.parametrize(("boot_s", "missed"), [(101, [6]), (1, [])])
def test_a_gap_in_the_events_is_asked_for_unless_the_autopilot_has_rebooted(boot_s, missed):
    supervisor, sent = alone()
    for message in (position(100), event(1, 100, 5), position(boot_s), event(1, boot_s, 7)):
        supervisor.receive(message, 0)
    assert [m.first_sequence for m in sent if m.get_type() == "REQUEST_EVENT"] == missed


def test_a_takeover_that_a_failed_request_has_hidden_counts_from_the_moment_of_its_failure():
    bench = flying()
    bench.run(0.4)  # The start then expires between two heartbeats.
    lose(bench, "COMMAND_LONG")
    begin(bench, Kind.PAUSE)
    start = begin(bench, Kind.START)
    set_mode(bench, HOLD)
    bench.until(lambda: start)
    assert bench.status.state is State.YIELDED
