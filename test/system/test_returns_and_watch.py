"""The watch, the ways home and the longer wait, on PX4 with AOI_PX4_DIR. Its SIH has no hills."""

import re

import numpy as np
import pytest

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.mavlink.dialect import mav
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.sim.commander import MISSION, RETURN
from support.hills import above_the_ground_m, hill, plan_on, write_raster
from support.launched import needs_px4
from support.sites import SERVER, at, circle, clearance_m, in_order, plan_for

pytestmark = [needs_px4, pytest.mark.parametrize("field", ["px4"], indirect=True)]
GROUND = hill(0, 450, 110, 150)


def start(field, plan, parameters, **settings):
    """Returns the altitude of the ground at home, as PX4 has it."""
    field.connect(None, **settings)
    field.until(lambda: field.fix)
    for name, value in parameters.items():
        field.station_set(name, value)
    field.load(plan)
    field.await_readiness()
    ground_m = field.rows[-1][2]
    assert field.ask(RequestKind.START) == (True, "flying the patrol")
    field.problems.clear()
    return ground_m


def over_the_hill(field, tmp_path, spare_m=0.0):
    raster = write_raster(tmp_path / "a.tif", GROUND)
    plan = parse_plan(
        dump_plan(plan_on(raster, {"top": (0, 450), "behind": (0, 800)}, max_loops=1))
    )
    return start(field, plan, {"RTL_RETURN_ALT": plan.terrain.return_altitude_m + spare_m})


def least_clearance_m(rows, ground_m):
    rows = [(lon, lat, altitude_m - ground_m) for lon, lat, altitude_m in rows[::5]]
    return min(above_the_ground_m([row, row], GROUND)[0] for row in rows)


def landed_at(field):
    field.reach(VehicleState.RETURNING)
    field.until(lambda: field.status.state is not VehicleState.RETURNING)
    assert field.status.state is not VehicleState.YIELDED
    return field.place


def test_return_and_continue_behind_a_hill(field, tmp_path):
    raster = write_raster(tmp_path / "a.tif", GROUND)
    plan = parse_plan(dump_plan(plan_on(raster, {"behind": (0, 800)})))
    ground_m = start(field, plan, {"RTL_RETURN_ALT": plan.terrain.return_altitude_m})
    field.until(lambda: field.place.imag > 740)
    field.station_mode(RETURN)
    field.until(lambda: field.place.imag < 120)
    field.station_mode(MISSION)
    continued_s, first = field.fix.time_s, len(field.rows)
    field.until(lambda: "behind" in field.visited)
    (error, told_s), lowest_m = field.problems[0], least_clearance_m(field.rows[first:], ground_m)
    print(f"told after {told_s - continued_s:.1f} s; at least {lowest_m:.1f} m above the ground")
    assert "the way ahead is not safe" in error and told_s - continued_s < 10 and lowest_m > 26


@pytest.mark.parametrize(("spare_m", "ending"), [(0.0, "sent home"), (60.0, "mended")])
def test_a_home_that_is_moved_35_m_down(field, tmp_path, spare_m, ending):
    """Without height to spare, a return from the lower home would not clear the hill."""
    ground_m, home = over_the_hill(field, tmp_path, spare_m), at(-200, 0)
    field.until(lambda: field.place.imag > 250)
    field.station_command(mav.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, home.lat, home.lon, ground_m - 35)
    moved_s, first = field.fix.time_s, len(field.rows)
    field.until(lambda: "server" in field.visited or abs(field.place + 200) < 15)
    (error, told_s), lowest_m = field.problems[0], least_clearance_m(field.rows[first:], ground_m)
    print(f"told after {told_s - moved_s:.1f} s; at least {lowest_m:.1f} m above the ground")
    assert re.search("home has been moved 3[4-6] m down", error)  # PX4's altitude is noisy.
    assert told_s - moved_s < 10 and lowest_m > 24
    assert ending in field.problems[-1][0] and "on its way" not in str(field.problems)
    if not spare_m:
        return

    field.connect(None)  # A new bridge finds out from the mission where its heights count from.
    field.until(lambda: field.fix)
    assert field.ask(RequestKind.CHECK)
    field.run(30)
    assert field.fix.height_m == pytest.approx(field.rows[-1][2] - ground_m, abs=4)


def test_return_home_from_behind_a_hill_follows_the_ground(field, tmp_path):
    ground_m = over_the_hill(field, tmp_path)
    field.until(lambda: field.place.imag > 700)
    assert field.ask(RequestKind.PAUSE)[0]
    field.run(6)
    first = len(field.rows)
    assert "by a way that clears" in field.ask(RequestKind.RETURN_HOME)[1]
    field.until(lambda: abs(field.place) < 15)
    lowest_m = least_clearance_m(field.rows[first:], ground_m)
    print(f"at least {lowest_m:.1f} m above the ground")
    assert lowest_m > 26 and abs(landed_at(field)) < 3 and not field.problems


@pytest.mark.parametrize("radius_m", [2.0, 15.0])
def test_the_closing_return_from_15_m_off_does_not_climb(field, radius_m):
    server = at(15, 0)
    plan = parse_plan(
        dump_plan(in_order({"a": (0, 100)}, acceptance_radius_m=radius_m)).replace(
            f'"lon": {SERVER.lon}', f'"lon": {server.lon}'
        )
    )
    ground_m = start(field, plan, {"RTL_RETURN_ALT": 330.0}, laps=1)
    field.until(lambda: "server" in field.visited)
    delivered_s, place = field.fix.time_s, landed_at(field)
    highest_m = max(row[2] for row in field.rows) - ground_m
    print(f"at most {highest_m:.1f} m high; landed {field.fix.time_s - delivered_s:.0f} s later")
    assert plan.server.distance_m(SERVER) > 14 and highest_m < 33 and abs(place) < 3
    assert not field.problems


def test_a_return_goes_round_an_uploaded_fence_that_would_stop_the_motors(field):
    zone = circle(0, 250, 70)
    start(field, plan_for({"a": (0, 500)}, zones=[zone]), {"GF_ACTION": 4}, upload_fence=True)
    field.until(lambda: field.place.imag > 440)
    assert "by a way that clears" in field.ask(RequestKind.RETURN_HOME)[1]
    place, nearest_m = landed_at(field), min(clearance_m([zone], it, it) for it in field.track[::5])
    print(f"at least {nearest_m:.1f} m from the zone")
    assert abs(place) < 3 and nearest_m > 8 and not field.problems


def test_a_slow_transfer_gets_a_longer_wait(field):
    plan = in_order({"a": (0, 100), "b": (100, 100)}, exchange="confirmed")
    start(field, plan, {}, exchange="confirmed", laps=2)
    field.until(lambda: abs(field.place - 100j) < 2)
    arrived_s, first = field.fix.time_s, len(field.track)
    while field.fix.time_s < arrived_s + 30:
        field.client.note_progress("a")
        field.run(1)
    drift_m = np.max(at(0, 100).distances_m(field.track[first:]))
    field.client.answer("a", True)
    field.until(lambda: abs(field.place - 100j) > 5, 15)
    print(
        f"within {drift_m:.1f} m; gone {field.fix.time_s - arrived_s - 30:.1f} s after the answer"
    )
    assert field.visited == ["a"] and drift_m < 3 and field.fix.time_s < arrived_s + 40
    assert abs(landed_at(field)) < 3 and not field.problems


def test_a_vehicle_that_has_left_before_its_longer_wait_was_written_turns_back(field):
    exchanges = {"exchange": "confirmed", "exchange_timeout_s": 4.0}
    start(field, in_order({"a": (0, 100), "b": (100, 100)}, **exchanges), {}, laps=1, **exchanges)
    field.relay.delay_s = 0.4 / field.speedup
    field.until(lambda: abs(field.place - 100j) < 2)
    arrived_s, away_m = field.fix.time_s, []
    while field.fix.time_s < arrived_s + 50:
        field.client.note_progress("a")
        field.run(1)
        away_m.append(abs(field.place - 100j))
    field.client.answer("a", True)
    print(f"it had got {max(away_m):.0f} m away, and then stayed within {max(away_m[-20:]):.1f} m")
    assert max(away_m) > 5 and max(away_m[-20:]) < 3
    assert abs(landed_at(field)) < 3 and field.visited[0] == "a" and not field.problems


def test_the_next_flight_begins_with_what_was_left_over(field):
    start(field, in_order({"a": (0, 100), "b": (100, 100), "c": (100, 0)}), {}, laps=1)
    field.until(lambda: "a" in field.visited)
    assert field.ask(RequestKind.RETURN_HOME)[0]
    landed_at(field)
    field.visits.clear()
    assert field.ask(RequestKind.START)[0]
    landed_at(field)
    assert field.visited == ["b", "c", "server", "a", "b", "c", "server"] and not field.problems


def test_a_longer_wait_and_a_flight_to_what_was_left_over_follow_the_ground(field, tmp_path):
    raster, places = write_raster(tmp_path / "a.tif", GROUND), {"a": (0, 250), "b": (150, 350)}
    plan = parse_plan(dump_plan(plan_on(raster, places, max_loops=1, exchange="confirmed")))
    first, second = (stop.id for stop in plan.devices)
    parameters = {"RTL_RETURN_ALT": plan.terrain.return_altitude_m}
    ground_m = start(field, plan, parameters, exchange="confirmed", laps=1)
    field.until(lambda: abs(field.place - complex(*places[first])) < 2)
    for _ in range(20):
        field.client.note_progress(first)
        field.run(1)
    field.client.answer(first, True)
    field.until(lambda: abs(field.place - complex(*places[first])) > 20)
    assert field.ask(RequestKind.RETURN_HOME)[0] and field.visited == [first]
    landed_at(field)
    assert field.ask(RequestKind.START)[0]
    field.until(lambda: any(abs(field.place - complex(*it)) < 2 for it in places.values()))
    away = [row for row in field.rows if SERVER.distance_m(Position(row[1], row[0])) > 20]
    print(f"at least {(lowest_m := least_clearance_m(away, ground_m)):.1f} m above the ground")
    assert abs(field.place - complex(*places[second])) < 2 and lowest_m > 26 and not field.problems


def test_a_vehicle_that_is_turned_round_at_speed_keeps_above_the_slope(field, tmp_path):
    """Beside a leg, PX4 1.15 sinks to the height of its end. This leg ends 70 m lower."""
    raster = write_raster(tmp_path / "a.tif", GROUND)
    plan = parse_plan(dump_plan(plan_on(raster, {"top": (0, 450)})))
    ground_m = start(field, plan, {"RTL_RETURN_ALT": plan.terrain.return_altitude_m})
    field.until(lambda: field.place.imag > 260)
    first = len(field.rows)
    field.station_set("RTL_RETURN_ALT", 30.0)
    field.until(lambda: abs(field.place) < 15)
    lowest_m = least_clearance_m(field.rows[first:], ground_m)
    print(f"at least {lowest_m:.1f} m above the ground")
    assert lowest_m > 26 and "on its way" not in str(field.problems)
