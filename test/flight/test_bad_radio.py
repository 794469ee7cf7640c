from hypothesis import given
from hypothesis import strategies as st

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.model.vehicle_state import VehicleState
from support.bench import Bench, over_the_wire
from support.radio import Faults, Radio, is_false
from support.sites import SQUARE, in_order

faults = st.builds(
    Faults,
    st.floats(0, 0.4),
    st.floats(0, 0.3),
    st.floats(0, 0.3),
    st.floats(0, 0.5),
    st.booleans(),
)


@given(
    st.integers(0, 999),
    st.sampled_from(["1.14", "1.15", "main"]),
    faults,
    st.lists(st.integers(1, 9), min_size=2, max_size=3),
)
def test_no_result_is_false_and_the_vehicle_always_holds_a_whole_mission(
    seed, version, faults, counts
):
    radio = Radio(seed, version)
    assert not any(is_false(*radio.upload(radio.mission(count), faults)) for count in counts)
    assert radio.broken == 0


def test_a_round_trip_longer_than_px4s_repeats_and_a_lost_final_ack_only_take_time():
    radio = Radio(0)
    for _ in range(3):
        faults = Faults(delay_s=0.45, loses_final_ack=True)
        assert radio.upload(radio.mission(30), faults) == (Outcome.DONE, True)


def test_an_upload_that_was_asked_for_is_tried_again_and_then_says_how_far_it_came():
    bench = Bench()
    bench.reach(VehicleState.IDLE)
    bench.drop = lambda m: m.get_type() == "MISSION_ITEM_INT" and m.seq == 4 and bench.uploads < 3
    bench.client.offer(in_order(SQUARE))
    assert bench.ask(RequestKind.UPLOAD) == (True, "the vehicle holds the mission")
    bench.drop = lambda m: m.get_type() == "MISSION_ITEM_INT" and m.seq == 4
    bench.client.offer(in_order({**SQUARE, "c": (180, 0)}))
    reason = "no progress after 10 retries, with 5 of 8 items sent"
    assert bench.ask(RequestKind.UPLOAD) == (False, reason)


def test_a_transfer_that_was_left_open_is_cancelled_before_the_next():
    bench = Bench().fly(in_order(SQUARE))
    stray = over_the_wire(mav.MAVLink_mission_count_message(1, 1, 3), bench.settings.own)
    bench.vehicle.receive(stray, bench.now_s)
    bench.load(in_order({**SQUARE, "c": (180, 0)}))
    assert (bench.uploads, len(bench.vehicle.navigator.items)) == (2, 8)


def test_a_mission_that_a_stray_count_cut_short_is_written_again_at_once():
    bench = Bench().fly(in_order(SQUARE))
    stray = over_the_wire(mav.MAVLink_mission_count_message(1, 1, 5), bench.settings.own)

    def overtake(message):
        if message.get_type() == "MISSION_COUNT" and bench.uploads == 2:
            bench.vehicle.receive(stray, bench.now_s)

    bench.drop = overtake
    bench.client.offer(plan := in_order({**SQUARE, "c": (180, 0)}))
    bench.until(lambda: len(bench.vehicle.navigator.items) == 5)
    bench.until(lambda: bench.status.plan_id == plan.id, limit_s=10)
    assert (len(bench.vehicle.navigator.items), bench.status.state) == (8, VehicleState.FLYING)


def test_shutting_down_cancels_an_open_transfer_and_answers_the_request():
    bench, replies = Bench(), []
    bench.reach(VehicleState.IDLE)
    bench.delays = lambda message: [0.2]
    bench.client.offer(in_order(SQUARE))
    bench.client.request(RequestKind.UPLOAD, lambda *reply: replies.append(reply), bench.now_s)
    bench.until(lambda: bench.sent_of("MISSION_ITEM_INT"))
    bench.client.close()
    assert bench.sent[-1].type == mav.MAV_MISSION_OPERATION_CANCELLED
    assert replies == [(False, "shutting down")]


def test_only_streams_that_are_missing_are_asked_for():
    def intervals():
        commands = bench.sent_of("COMMAND_LONG")
        return [
            (m.param1, m.param2) for m in commands if m.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL
        ]

    bench = Bench()
    bench.run(30)
    assert intervals() == []
    bench.station_command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, 33, -1)
    bench.restart_client()
    bench.fly(in_order(SQUARE))
    assert intervals() == [(33, 200_000)]


def test_on_an_exclusive_link_the_other_streams_are_switched_off():
    bench = Bench(exclusive_link=True).fly(in_order(SQUARE))
    bench.run(5)
    bench.heard.clear()
    bench.until(lambda: len(bench.visits) == 2)
    assert "EXTENDED_SYS_STATE" not in {message.get_type() for message in bench.heard}


def test_a_radio_a_camera_and_a_second_vehicle_do_not_disturb_the_state():
    bench = Bench(target_system=1).fly(in_order(SQUARE))
    for sender, kinds in (((51, 68), (0, 8)), ((1, 100), (30, 8)), ((2, 1), (2, 12))):
        heartbeat = mav.MAVLink_heartbeat_message(*kinds, 0, 0, 5, 3)
        bench.client.receive(over_the_wire(heartbeat, sender), bench.now_s)
        assert bench.status.state is VehicleState.FLYING


def test_a_wrong_target_system_lists_what_was_heard():
    bench = Bench(target_system=25)
    bench.run(5)
    assert bench.status.reason == "no autopilot with system id 25; heard 1/1 (MAV_TYPE_QUADROTOR)"
