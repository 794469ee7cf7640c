from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav, source
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, LAND, MISSION, POSITION, RETURN
from support.bench import Bench, over_the_wire
from support.sites import SERVER, SQUARE, at, plan_for

ONLY_READING = {"HEARTBEAT", "REQUEST_EVENT", "PARAM_REQUEST_READ", "COMMAND_LONG"}


@pytest.fixture
def newer():
    return plan_for({**SQUARE, "c": (180, 0)})


@pytest.fixture
def theirs():
    return Px4Mission(plan_for({"x": (-300, 0), "y": (-300, 100)}), 50, SERVER)


@pytest.fixture
def flying():
    bench = Bench().fly(plan_for())
    bench.until(lambda: bench.visits)
    return bench


def stays_hands_off(bench, plan):
    """Offer a plan, and see that nothing leaves us but heartbeats and requests to read."""
    bench.reach(VehicleState.YIELDED)
    bench.sent.clear()
    bench.client.offer(plan)
    bench.run(120)
    assert {message.get_type() for message in bench.sent} <= ONLY_READING
    assert bench.commands == []
    assert bench.status.state is VehicleState.YIELDED


def test_a_plan_alone_sends_no_command(newer):
    bench = Bench()
    bench.load(plan_for())
    bench.load(newer)
    bench.run(60)
    assert bench.commands == []
    assert bench.status.state is VehicleState.READY


def test_a_refused_start_does_not_take_effect_later():
    bench = Bench()
    bench.reach(VehicleState.IDLE)
    assert bench.ask(RequestKind.START) == (False, "there is no plan yet")
    bench.drop = lambda message: message.get_type() == "HOME_POSITION"
    bench.restart_client()
    bench.load(plan_for())
    assert bench.ask(RequestKind.START) == (False, "the vehicle has no position or no home yet")
    bench.drop = lambda message: False
    bench.run(60)
    assert not bench.vehicle.commander.armed


def test_a_pause_cancels_a_start_that_is_under_way():
    bench, replies = Bench(), []
    bench.reach(VehicleState.IDLE)
    bench.client.offer(plan_for())
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    bench.ask(RequestKind.PAUSE)
    bench.run(30)
    assert replies == [(False, "superseded by pause")]
    assert not bench.vehicle.commander.armed


def test_auto_start_starts_only_once(newer):
    bench, replies = Bench(laps=1), []
    bench.client.start_when_ready(lambda *reply: replies.append(reply))
    bench.client.offer(plan_for())
    bench.reach(VehicleState.RETURNING)
    bench.load(newer)
    bench.run(60)
    assert replies == [(True, "flying the patrol")]
    assert not bench.vehicle.commander.armed


def test_a_vehicle_found_on_another_mission_is_left_alone_even_with_auto_start(
    flying, newer, theirs
):
    replies = []
    flying.station_upload(theirs.items[:-1], current=2)
    flying.restart_client()
    flying.client.offer(newer)
    flying.client.start_when_ready(lambda *reply: replies.append(reply))
    stays_hands_off(flying, newer)
    assert [success for success, _ in replies] == [False]


@pytest.mark.parametrize("mode", [POSITION, HOLD, RETURN, LAND])
def test_we_yield_to_a_change_of_mode_until_the_operator_starts_again(flying, newer, mode):
    flying.station_command(mav.MAV_CMD_DO_SET_MODE, 1, *mode)
    stays_hands_off(flying, newer)
    assert flying.ask(RequestKind.START)[0]
    assert (flying.status.plan_id, flying.vehicle.commander.mode) == (newer.id, MISSION)


def test_we_yield_to_a_failsafe_also_after_it_has_landed(flying, newer):
    flying.vehicle.commander.trigger_failsafe()
    stays_hands_off(flying, newer)
    assert flying.status.reason == "a failsafe has the vehicle in Hold mode"
    assert not flying.vehicle.commander.armed


def test_a_failsafe_ends_a_start_that_is_under_way(flying):
    flying.ask(RequestKind.PAUSE)
    replies = []
    flying.client.request(RequestKind.START, lambda *reply: replies.append(reply), flying.now_s)
    flying.vehicle.commander.trigger_failsafe()
    flying.run(15)
    assert replies == [(False, "a failsafe has the vehicle in Hold mode")]
    assert flying.vehicle.commander.failsafe


def test_someone_elses_mission_is_not_overwritten_and_gives_no_visits(flying, newer, theirs):
    flying.station_upload(theirs.items, current=2)
    stays_hands_off(flying, newer)
    assert flying.vehicle.navigator.mission_id == theirs.id
    assert len(flying.visits) == 1


def test_a_mission_written_just_before_our_upload_is_not_overwritten(flying, newer, theirs):
    flying.client.offer(newer)
    flying.station_upload(theirs.items, current=2)
    stays_hands_off(flying, newer)
    assert flying.vehicle.navigator.mission_id == theirs.id


@pytest.mark.parametrize("version", ["1.15", "main"])
@pytest.mark.parametrize("pause_s", [0.1, 0.4, 1.3])
def test_a_mission_whose_upload_ours_ran_into_is_not_overwritten(newer, theirs, version, pause_s):
    flying = Bench(sim={"px4_version": version}).fly(plan_for())
    flying.run(20)
    flying.drop = lambda message: getattr(message, "target_system", 0) == 255 and flying.uploads < 2
    flying.station(mav.MAVLink_mission_count_message(1, 1, len(theirs.items)))
    flying.client.offer(newer)
    for seq, item in enumerate(theirs.items):
        flying.station(item.message(Address(1, 1), seq, seq == 2))
        flying.run(pause_s if seq else 1.1)
    flying.run(20)
    assert flying.uploads > 1
    assert flying.vehicle.navigator.mission_id == theirs.id
    assert flying.status.state is VehicleState.YIELDED


def test_return_home_does_not_end_a_yield(flying, newer, theirs):
    flying.station_upload(theirs.items, current=2)
    flying.reach(VehicleState.YIELDED)
    assert flying.ask(RequestKind.RETURN_HOME)[0]
    stays_hands_off(flying, newer)


def test_our_mission_started_from_a_ground_station_is_still_kept_up_to_date(newer):
    bench = Bench()
    bench.load(plan_for())
    bench.run(2)
    assert bench.station_command(mav.MAV_CMD_MISSION_START, 0) == mav.MAV_RESULT_ACCEPTED
    bench.reach(VehicleState.FLYING)
    bench.load(newer)
    assert bench.commands == []


def test_an_upload_that_breaks_off_leaves_the_old_mission_flying(flying, newer):
    held = flying.vehicle.navigator.mission_id
    flying.drop = lambda message: message.get_type() == "MISSION_ITEM_INT" and message.seq == 4
    flying.client.offer(newer)
    flying.until(lambda: "5 of 8 items sent" in flying.status.problem)
    assert (flying.vehicle.navigator.mission_id, flying.status.state) == (held, VehicleState.FLYING)


def test_a_plan_that_does_not_fit_is_reported_and_not_tried_again():
    bench = Bench(sim={"capacity": 8}).fly(good := plan_for())
    bench.client.offer(plan_for({**SQUARE, "d": (50, 50)}))
    bench.run(60)
    assert "9 items: MAV_MISSION_NO_SPACE" in bench.status.problem
    assert (bench.status.plan_id, bench.status.state) == (good.id, VehicleState.FLYING)
    assert len(bench.sent_of("MISSION_COUNT")) == 2


def test_a_plan_without_devices_is_never_uploaded():
    plan = plan_for()
    route = replace(plan.routes[0], stops=plan.routes[0].stops[:1])
    with pytest.raises(InputError, match="no devices"):
        Bench().client.offer(replace(plan, routes=(route,)))


def test_a_plan_for_another_place_is_never_uploaded():
    bench = Bench()
    bench.client.offer(plan_for({"x": (40_000, 0)}, operating_radius_m=50_000))
    bench.run(10)
    assert "'x' is 40.0 km away" in bench.status.problem
    assert bench.sent_of("MISSION_COUNT") == []


@pytest.mark.parametrize(
    ("heard", "reason"),
    [
        ({(1, 1): (2, 3)}, "only PX4 is supported, not MAV_AUTOPILOT_ARDUPILOTMEGA"),
        ({(1, 1): (1, 12)}, "only multicopters are supported, not MAV_TYPE_FIXED_WING"),
        ({(1, 1): (2, 12), (2, 1): (2, 12)}, "several autopilots are on the link (1/1, 2/1)"),
        ({(255, 190): (6, 8)}, "no autopilot; heard 255/190 (MAV_TYPE_GCS)"),
    ],
)
def test_only_a_lone_px4_multicopter_is_taken_for_our_vehicle(heard, reason):
    client = Bench().client
    for sender, kinds in [*heard.items()] * 3:
        heartbeat = mav.MAVLink_heartbeat_message(*kinds, 0, 0, 3, 3)
        client.receive(over_the_wire(heartbeat, Address(*sender)), 0.0)
    assert client.status.state is VehicleState.DISCONNECTED
    assert client.status.reason.startswith(reason)


def test_a_pilot_who_arms_during_a_start_keeps_the_vehicle(newer):
    bench = Bench()
    bench.load(plan_for())
    bench.drop = lambda message: message.get_type() == "COMMAND_LONG"
    bench.client.request(RequestKind.START, lambda *_: None, bench.now_s)
    bench.until(lambda: bench.commands)
    bench.drop = lambda message: False
    bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    stays_hands_off(bench, newer)
    assert bench.vehicle.commander.mode == HOLD


def test_a_pilot_who_disarms_during_a_start_is_not_armed_again(newer):
    bench = Bench()
    bench.load(plan_for())
    bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    bench.reach(VehicleState.YIELDED)
    bench.client.request(RequestKind.START, lambda *_: None, bench.now_s)
    bench.station_command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
    stays_hands_off(bench, newer)
    assert not bench.vehicle.commander.armed


def test_a_command_is_not_repeated_over_a_failsafe_that_we_could_not_hear(flying):
    flying.drop = lambda message: source(message) == flying.vehicle.address
    flying.client.request(RequestKind.PAUSE, lambda *_: None, flying.now_s)
    flying.run(0.5)
    flying.vehicle.commander.trigger_failsafe()
    flying.run(3)
    flying.drop = lambda message: False
    flying.reach(VehicleState.YIELDED)
    flying.run(5)
    assert flying.vehicle.commander.mode == RETURN


def test_a_lost_command_is_repeated(flying):
    flying.drop = lambda m: m.get_type() == "COMMAND_LONG" and len(flying.commands) < 4
    assert flying.ask(RequestKind.PAUSE) == (True, "holding")


def test_a_pause_does_not_cancel_a_failsafe(flying):
    flying.vehicle.commander.trigger_failsafe()
    flying.reach(VehicleState.YIELDED)
    assert not flying.ask(RequestKind.PAUSE)[0]
    flying.run(5)
    assert flying.vehicle.commander.mode == RETURN


def test_a_mission_written_before_the_first_fix_is_checked_again_before_the_start():
    bench = Bench(sim={"px4_version": "main"})
    bench.drop = lambda message: message.get_type() in ("GLOBAL_POSITION_INT", "HOME_POSITION")
    far = make_plan(Site(at(0, 40_000), {"x": at(0, 40_100)}), PlanSettings())
    bench.load(far)
    replies = []
    bench.client.request(RequestKind.START, lambda *reply: replies.append(reply), bench.now_s)
    bench.run(2)
    bench.drop = lambda message: False
    bench.until(lambda: replies)
    assert "beyond the operating radius" in replies[0][1]
    assert bench.commands == []


def test_laps_flown_during_a_link_cut_count_against_the_limit(newer):
    bench = Bench(laps=5).fly(plan := plan_for())
    bench.until(lambda: bench.visits)
    bench.drop = lambda message: True
    bench.run(3 * plan.routes[0].cycle_s + 5)
    bench.drop = lambda message: False
    bench.load(newer)
    assert bench.status.laps_left == 2


def test_a_pause_while_checking_does_not_make_someone_elses_mission_ours(flying, newer, theirs):
    flying.station_upload(theirs.items[:-1], current=2)
    flying.restart_client()
    flying.reach(VehicleState.CHECKING)
    assert flying.ask(RequestKind.PAUSE)[0]
    stays_hands_off(flying, newer)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("cut_s", [0, 10])
def test_without_mission_ids_another_writer_is_noticed_too(newer, theirs, restart, cut_s):
    bench = Bench(sim={"px4_version": "1.14"}).fly(plan_for())
    if restart:
        bench.restart_client()
        bench.load(plan_for())
    bench.until(lambda: bench.visits)
    bench.drop = lambda message: cut_s > 0
    bench.station_upload(theirs.items, current=2)
    bench.run(cut_s)
    bench.drop = lambda message: False
    stays_hands_off(bench, newer)
    assert len(bench.visits) == 1


def test_a_start_after_the_last_lap_does_not_fly_the_laps_again_on_the_same_battery():
    bench = Bench(laps=1).fly(plan_for())
    bench.reach(VehicleState.RETURNING)
    assert bench.ask(RequestKind.PAUSE)[0]
    assert "all laps are flown" in bench.ask(RequestKind.START)[1]
    assert bench.uploads == 1


def test_the_missions_own_end_during_a_link_cut_is_no_takeover():
    bench = Bench(laps=1).fly(plan_for())
    bench.until(lambda: len(bench.visits) == 2)
    bench.drop = lambda message: True
    bench.until(lambda: bench.vehicle.airframe.height_m < 20)
    bench.drop = lambda message: False
    bench.reach(VehicleState.READY)


def test_return_home_does_not_cancel_a_failsafe_landing(flying):
    commander = flying.vehicle.commander
    commander.set_mode(LAND)
    commander.failsafe = True
    flying.reach(VehicleState.YIELDED)
    assert flying.ask(RequestKind.RETURN_HOME) == (
        False,
        "a failsafe has the vehicle in Land mode, and return_home would cancel it",
    )
    flying.run(5)
    assert commander.mode == LAND


@pytest.mark.parametrize("kind", [RequestKind.PAUSE, RequestKind.RETURN_HOME])
def test_a_pilots_change_of_mode_ends_a_request_whose_command_was_lost(flying, newer, kind):
    replies = []
    flying.drop = lambda message: message.get_type() == "COMMAND_LONG"
    flying.client.request(kind, lambda *reply: replies.append(reply), flying.now_s)
    flying.drop = lambda message: message.get_type() == "COMMAND_LONG" and not replies
    flying.station_command(mav.MAV_CMD_DO_SET_MODE, 1, *POSITION)
    stays_hands_off(flying, newer)
    assert replies == [(False, "someone else has the vehicle in Position mode")]
    assert flying.vehicle.commander.mode == POSITION


def test_we_yield_to_a_failsafe_that_leaves_the_mode_as_it_is(flying, newer):
    flying.vehicle.commander.failsafe = True
    stays_hands_off(flying, newer)
    assert flying.status.reason == "a failsafe has the vehicle in Mission mode"


def test_we_yield_when_the_vehicle_is_disarmed_in_mid_patrol(flying, newer):
    flying.vehicle.commander.armed = False
    stays_hands_off(flying, newer)
    assert flying.status.reason == "someone else disarmed the vehicle"


@pytest.mark.parametrize("kind", [RequestKind.PAUSE, RequestKind.RETURN_HOME])
def test_no_command_follows_a_failsafe_that_has_stopped_the_motors(flying, kind):
    commander, commands = flying.vehicle.commander, flying.commands
    commander.armed, commander.failsafe = False, True
    assert not flying.ask(kind)[0]
    assert flying.commands == commands and commander.failsafe


def test_a_mission_that_is_put_back_straight_after_ours_is_not_overwritten(flying, newer, theirs):
    flying.station_upload(theirs.items, current=2)
    flying.reach(VehicleState.YIELDED)
    uploads = flying.uploads
    flying.client.request(RequestKind.START, lambda *reply: None, flying.now_s)
    flying.until(lambda: flying.uploads > uploads)
    flying.run(0.5)
    flying.station_upload(theirs.items, current=2)
    held = flying.vehicle.navigator.items
    flying.client.offer(newer)
    flying.run(15)
    assert flying.vehicle.navigator.items is held and flying.status.state is VehicleState.YIELDED


def test_the_hold_of_a_failsafe_does_not_pass_for_a_pause_whose_command_was_lost(flying):
    replies = []
    flying.drop = lambda message: message.get_type() == "COMMAND_LONG"
    flying.client.request(RequestKind.PAUSE, lambda *reply: replies.append(reply), flying.now_s)
    flying.until(lambda: mav.MAV_CMD_DO_SET_MODE in flying.commands)
    flying.vehicle.commander.trigger_failsafe()
    flying.until(lambda: replies)
    assert replies == [(False, "a failsafe has the vehicle in Hold mode")]


def test_a_mission_that_someone_writes_to_an_empty_vehicle_just_before_ours_stays(newer, theirs):
    bench = Bench()
    bench.run(5.2)
    bench.drop = lambda message: message.get_type() == "MISSION_CURRENT" and bench.now_s < 7
    bench.station_upload(theirs.items)
    bench.client.offer(newer)
    bench.run(5)
    assert (bench.vehicle.navigator.mission_id, bench.uploads) == (theirs.id, 0)


def test_a_mission_in_our_form_that_someone_writes_before_our_first_reading_is_theirs(
    flying, newer
):
    flying.station_mode(HOLD)
    flying.restart_client()
    flying.run(4)
    flying.station_upload(Px4Mission(plan_for(), 7, SERVER).items, current=2)
    flying.run(2)
    flying.station_mode(MISSION)
    stays_hands_off(flying, newer)
