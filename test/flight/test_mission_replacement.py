"""Changing the mission in flight, also over a slow link."""

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.join import Join
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from support.bench import Bench
from support.sites import SERVER, SQUARE, in_order

MOVED = {**SQUARE, "c": (180, 0)}


def slow(bench, one_way_s=0.4):
    bench.delays = lambda message: [one_way_s]
    return bench


def flags(bench):
    items = bench.sent_of("MISSION_ITEM_INT")
    return {item.seq for item in items if item.current}


def test_on_the_ground_the_takeoff_is_flagged_and_in_the_air_only_a_changed_index():
    bench = Bench().fly(in_order(SQUARE))
    assert flags(bench) == {0}
    bench.until(lambda: bench.visited == ["a", "b", "c", "server", "a"])
    for site, flagged in ((MOVED, set()), ({**MOVED, "z": (100, -10)}, {3})):
        bench.sent.clear()
        bench.load(in_order(site))
        assert flags(bench) == flagged


@pytest.mark.parametrize("version", ["1.15", "main"])
@pytest.mark.parametrize("site", [MOVED, {**SQUARE, "z": (100, -10)}])
@pytest.mark.parametrize("reports", [True, False])
def test_a_waypoint_that_is_passed_during_the_upload_is_not_flown_back_to(site, version, reports):
    bench = Bench(sim={"px4_version": version}).fly(in_order(SQUARE))
    bench.until(lambda: bench.place.imag > 190)
    bench.until(lambda: bench.place.real > 135)
    bench.drop = lambda message: not reports and message.get_type() == "MISSION_ITEM_REACHED"
    slow(bench, 0.6).load(in_order(site))
    assert bench.place.imag < 190
    while "c" not in bench.visited:
        bench.step()
        assert bench.vehicle.airframe.velocity.imag < 0.5
    assert bench.visited == ["a", "b", "c"]


def test_a_lost_correction_of_the_index_is_sent_again():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.place.real > 135)
    corrections = lambda: len(bench.sent_of("MISSION_SET_CURRENT"))  # noqa: E731
    bench.drop = lambda m: m.get_type() == "MISSION_SET_CURRENT" and corrections() < 3
    slow(bench, 0.6).load(in_order({**SQUARE, "z": (100, -10)}))
    bench.until(lambda: len(bench.visits) == 4)
    assert bench.visited == ["a", "b", "c", "z"]


def test_a_takeoff_that_ends_during_the_upload_is_not_repeated():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.vehicle.airframe.height_m > 26)
    slow(bench, 0.6).load(in_order(MOVED))
    assert bench.place.imag > 20
    while not bench.visits:
        bench.step()
        assert bench.vehicle.airframe.velocity.imag > -0.5


def test_a_lap_that_ends_during_the_upload_is_not_flown_twice():
    bench = Bench(laps=3).fly(in_order(SQUARE))
    bench.until(lambda: len(bench.visits) == 3 and bench.place.real < 25)
    slow(bench, 0.6).load(in_order(MOVED))
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == ["a", "b", "c", "server"] * 3


def test_a_shorter_mission_does_not_leave_the_vehicle_on_its_jump():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: len(bench.visits) == 3)
    bench.load(in_order({"a": SQUARE["a"], "b": SQUARE["b"]}))
    bench.until(lambda: len(bench.visits) == 6, limit_s=120)


def test_a_vehicle_that_someone_has_left_on_the_jump_is_sent_on():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: len(bench.visits) == 2)
    bench.run(8)
    bench.station(mav.MAVLink_mission_set_current_message(1, 1, 6))
    bench.until(lambda: len(bench.visits) == 3, limit_s=60)
    assert bench.visited == ["a", "b", "a"]


def test_an_upload_that_takes_900_m_of_flight_is_not_rejected():
    line = {f"d{number}": (0, 3000 + 20 * number) for number in range(40)}
    bench = slow(Bench(reply_timeout_s=6), 1.1).fly(in_order(line, algorithm="tsp"))
    bench.run(30)
    bench.load(in_order({**line, "d9": (30, 3180)}, algorithm="tsp"))
    assert bench.place.imag > 1000
    bench.run(5)
    assert (bench.status.state, bench.events()) == (VehicleState.FLYING, [])


def test_a_resume_near_the_takeoff_needs_no_upload():
    bench = Bench().fly(in_order(SQUARE))
    bench.until(lambda: bench.visits)
    assert bench.ask(RequestKind.PAUSE)[0]
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: len(bench.visits) == 4)
    assert (bench.visited, bench.uploads) == (["a", "b", "c", "server"], 1)


def test_a_lead_in_is_flown_once_and_the_mission_still_ends_at_home():
    plan, bench = in_order(SQUARE), Bench()
    _, b, c, _ = plan.routes[0].flown
    mission = Px4Mission(plan, 2, SERVER, Join(0, (c, b)))
    bench.fly(plan).until(lambda: bench.place.imag > 20)
    bench.station_upload(mission.items, mission.first_seq)
    bench.restart_client()
    bench.client.offer(plan)
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == ["c", "b", *["a", "b", "c", "server"] * 2]
    assert bench.uploads == 1


FOUR = {"a": (0, 200), "b": (150, 300), "c": (300, 200), "d": (300, 0)}


def reordered(order):
    return in_order({name: FOUR[name] for name in order})


@pytest.mark.parametrize(
    ("site", "flown"), [({"z": (-50, 50), **FOUR}, "abcd"), ({k: FOUR[k] for k in "bcd"}, "abcd")]
)
def test_without_mission_ids_the_read_back_does_not_confuse_the_index(site, flown):
    bench = slow(Bench(sim={"px4_version": "1.14"}), 0.1).fly(in_order(FOUR))
    bench.until(lambda: bench.place.real > 160)
    bench.load(in_order(site))
    bench.until(lambda: "server" in bench.visited)
    assert ("".join(bench.visited[:-1]), bench.uploads) == (flown, 2)


@pytest.mark.parametrize("version", ["1.14", "1.15"])
@pytest.mark.parametrize("cut_s", [60, 400])
def test_a_link_cut_just_as_an_upload_lands_turns_nothing_back(version, cut_s):
    bench = Bench(laps=6, sim={"px4_version": version}).fly(in_order(FOUR))
    bench.until(lambda: len(bench.visits) == 6)
    held = bench.vehicle.navigator.mission_id
    bench.drop = lambda message: bench.vehicle.navigator.mission_id != held
    bench.client.offer(in_order({**FOUR, "e": (150, -10)}))
    bench.run(cut_s)
    bench.drop = lambda message: False
    bench.until(lambda: bench.status.state is VehicleState.RETURNING, limit_s=900)
    assert bench.sent_of("MISSION_SET_CURRENT") == []
    assert bench.visited[5:] == [*"abcde", "server"] * 5


def test_a_swap_at_the_top_of_the_climb_still_sets_the_speed():
    bench = Bench().fly(in_order(FOUR))
    bench.until(lambda: bench.vehicle.airframe.height_m > 26.5)
    bench.load(reordered("dcba"))
    bench.run(12)
    assert bench.speed_mps == pytest.approx(10)


@pytest.mark.parametrize("order", ["adcb", "cdab", "acbd", "dcba"])
def test_a_new_order_in_the_last_lap_leaves_no_device_out_and_does_not_go_back(order):
    bench = slow(Bench(laps=1), 0.1).fly(in_order(FOUR))
    bench.until(lambda: bench.visits)
    bench.run(1)
    bench.load(reordered(order))
    bench.reach(VehicleState.RETURNING)
    assert set(bench.visited) == {*FOUR, "server"}
    assert bench.visited[1] != "a"


def test_a_finished_mission_that_is_started_again_from_outside_has_all_its_laps():
    bench = Bench(laps=2).fly(in_order(SQUARE))
    bench.reach(VehicleState.READY)
    navigator = bench.vehicle.navigator
    navigator.load(navigator.items, navigator.mission_id, 0)  # As PX4 does on arming.
    bench.station_command(mav.MAV_CMD_MISSION_START, 0)
    bench.until(lambda: len(bench.visits) == 9)
    bench.load(in_order(MOVED))
    bench.reach(VehicleState.RETURNING)
    assert bench.visited == ["a", "b", "c", "server"] * 4
