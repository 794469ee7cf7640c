"""After a restart of the bridge or the autopilot, nothing is uploaded that the vehicle holds."""

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.recognition import recognise
from aoi_planner.sim.commander import HOLD
from support.bench import Bench
from support.sites import SERVER, SQUARE, at, in_order

LAP = ["a", "b", "c", "server"]
MOVED = {**SQUARE, "c": (180, 0)}


def restarted(bench, site):
    bench.restart_client()
    bench.client.offer(plan := in_order(site))
    bench.until(lambda: bench.status.plan_id == plan.id)
    return bench


@pytest.fixture(params=["1.14", "1.15", "main"])
def flying(request):
    bench = Bench(laps=4, sim={"px4_version": request.param}).fly(in_order(SQUARE))
    bench.until(lambda: len(bench.visits) == 9)
    return bench


def test_a_restarted_bridge_carries_on_without_an_upload_or_a_command(flying):
    restarted(flying, SQUARE).reach(VehicleState.FLYING)
    flying.reach(VehicleState.RETURNING)
    assert (flying.visited, flying.uploads, flying.commands) == (LAP * 4, 1, [300])


def test_a_plan_that_changed_meanwhile_keeps_the_target_and_the_laps_left(flying):
    restarted(flying, MOVED).until(lambda: abs(flying.place - 180) < 2)
    flying.reach(VehicleState.RETURNING)
    assert (flying.visited, flying.uploads) == (LAP * 4, 2)


def test_without_a_plan_it_only_waits(flying):
    flying.restart_client()
    flying.run(20)
    assert flying.status.state is VehicleState.CHECKING


def test_a_vehicle_found_holding_stays_until_a_start_which_does_not_go_back(flying):
    flying.ask(RequestKind.PAUSE)
    flying.restart_client()
    flying.client.offer(in_order(SQUARE))
    flying.run(20)
    assert (flying.status.state, flying.vehicle.commander.mode) == (VehicleState.YIELDED, HOLD)
    assert flying.ask(RequestKind.START)[0]
    flying.until(lambda: len(flying.visits) == 12)
    assert (flying.visited, flying.uploads) == (LAP * 3, 1)


def test_on_the_ground_the_same_mission_is_kept_and_other_laps_are_written():
    bench = Bench(laps=4)
    bench.load(in_order(SQUARE))
    assert restarted(bench, SQUARE).uploads == 1
    bench.settings = type(bench.settings)(laps=2)
    restarted(bench, SQUARE).reach(VehicleState.READY)
    assert bench.uploads == 2


@pytest.mark.parametrize("version", ["1.14", "1.15"])
@pytest.mark.parametrize(("kept", "uploads"), [(True, 1), (False, 2)])
def test_a_restarted_autopilot_gets_an_upload_only_if_it_has_lost_its_mission(
    kept, uploads, version
):
    bench = Bench(sim={"px4_version": version})
    bench.load(in_order(SQUARE))
    bench.run(30)
    assert bench.station_command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1) == 0
    if not kept:
        bench.vehicle.navigator.load([], 0, 0)
    bench.reach(VehicleState.DISCONNECTED)
    bench.run(10)
    assert bench.status.state is VehicleState.READY
    assert bench.ask(RequestKind.START)[0]
    bench.until(lambda: bench.visited == LAP)
    assert bench.uploads == uploads
    assert sorted(bench.visits, key=lambda visit: visit.time_s) == bench.visits


def test_a_mission_that_someone_clears_is_not_written_again():
    bench = Bench()
    bench.load(in_order(SQUARE))
    bench.run(30)
    bench.station(mav.MAVLink_mission_clear_all_message(1, 1))
    bench.run(30)
    assert (bench.status.state, bench.uploads) == (VehicleState.YIELDED, 1)


def test_only_our_form_and_our_site_are_recognised():
    plan = in_order(SQUARE)
    items = list(Px4Mission(plan, 7, at(5, 5)).items)
    assert recognise(items, plan).plan is plan
    earlier = recognise(items, in_order(MOVED))
    assert ([stop.id for stop in earlier.cycle], earlier.laps) == (["a", "b", "", "server"], 7)
    elsewhere = in_order({"a": (0, -200), "b": (-150, -200), "c": (-150, 0)})
    assert recognise(items, elsewhere) is None
    for other in ([], items[:-1], items[1:], [*items[:3], items[3]._replace(z=9.0), *items[4:]]):
        assert recognise(other, plan) is None
    assert recognise([item.at(SERVER)._replace(x=2**31 - 1) for item in items], plan) is None
