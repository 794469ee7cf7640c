"""The simulated vehicle is as harsh as PX4: the ground, returns, missed waypoints and the fence."""

from dataclasses import replace

import pytest

from aoi_planner.core.errors import InputError
from aoi_planner.mavlink.dialect import mav
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.sim.commander import HOLD, LAND, MISSION, RETURN
from aoi_planner.sim.ground import SampledGround
from support.bench import Bench
from support.hills import ground_of, site_on, write_raster
from support.sites import SERVER, at, circle, in_order


def flying(offsets, ground=None, heights_m=(), laps=1, brakes=True, **sim):
    bench = Bench(sim=sim, ground=ground)
    bench.drop = lambda message: True  # Our client stays out of these tests.
    mission = replace(
        Px4Mission(in_order(offsets, hold_s=0.0), laps, SERVER), brakes_at_waypoints=brakes
    )
    items = list(mission.items)
    for seq, height_m in enumerate(heights_m, 2):
        items[seq] = items[seq]._replace(z=height_m)
    bench.station_upload(items)
    bench.run(1)
    assert bench.station_command(mav.MAV_CMD_MISSION_START, 0) == mav.MAV_RESULT_ACCEPTED
    return bench


def highest_until_landed_m(bench):
    heights_m = []
    bench.until(
        lambda: (
            heights_m.append(bench.vehicle.airframe.height_m) or not bench.vehicle.commander.armed
        )
    )
    return max(heights_m)


def test_a_raster_gives_the_ground_on_all_sides_of_the_vehicle(tmp_path):
    terrain = site_on(write_raster(tmp_path / "hills.tif"), {}).terrain

    def elevations(places):
        return terrain.around(places)[0]

    sampled, true = SampledGround(elevations, at(0, 450)), ground_of(home=at(0, 450))
    for place in (0j, 150j, -130 + 70j, 600 - 450j, -1e-15 + 128j):
        assert sampled(place) == pytest.approx(true(place), abs=0.3)
    assert sampled(9000 + 0j) == sampled(128j)  # Beyond the raster, the last height holds.
    with pytest.raises(InputError, match="no elevation"):
        SampledGround(elevations, at(9000, 0))


def test_it_flies_into_a_hill_and_arms_no_more():
    bench = flying({"a": (0, 1000)}, ground_of())
    bench.until(lambda: not bench.vehicle.commander.armed)
    assert bench.vehicle.airframe.is_wrecked and bench.place.imag == pytest.approx(341, abs=3)
    assert bench.station_command(mav.MAV_CMD_MISSION_START, 0) != mav.MAV_RESULT_ACCEPTED


def test_it_lands_on_the_ground_where_it_is():
    bench = flying({"a": (600, 0)}, ground_of())
    bench.until(lambda: bench.place.real > 590)
    bench.station_mode(LAND)
    bench.until(lambda: not bench.vehicle.commander.armed)
    airframe = bench.vehicle.airframe
    assert not airframe.is_wrecked and airframe.height_m == pytest.approx(-70, abs=1)


@pytest.mark.parametrize(
    ("north_m", "changes", "height_m"),
    [
        (0, {}, 30),
        (8, {}, 30),
        (11, {}, 90),
        (15, {"RTL_MIN_DIST": 30.0}, 30),
        (0, {"RTL_CONE_ANG": 0}, 90),
        (8, {"RTL_CONE_ANG": 10}, 45),
    ],
)
def test_a_return_climbs_as_it_was_seen_to_on_px4(north_m, changes, height_m):
    bench = flying({"a": (0, north_m + 0.1)}, return_altitude_m=90)
    bench.vehicle.parameters.values |= changes
    bench.until(lambda: bench.vehicle.airframe.height_m > 29)
    bench.station_mode(HOLD)
    bench.vehicle.airframe.place = north_m * 1j
    bench.station_mode(RETURN)
    assert highest_until_landed_m(bench) == pytest.approx(height_m, abs=1.5)


@pytest.mark.parametrize(
    ("version", "brakes", "is_missed"),
    [("main", False, True), ("main", True, False), ("1.15", False, False)],
)
def test_main_misses_the_end_of_a_steep_climb_unless_it_brakes(version, brakes, is_missed):
    bench = flying({"a": (0, 100)}, None, [76.0], 8, brakes, px4_version=version)
    bench.until(lambda: bench.place.imag > 150 or not bench.vehicle.commander.armed, 1500)
    assert bench.vehicle.commander.armed is is_missed


def test_after_a_miss_it_drifts_along_the_leg_until_it_gets_another_item():
    bench = flying({"a": (0, 100)}, heights_m=[76.0])
    bench.vehicle.navigator.forced_misses = 1
    bench.until(lambda: bench.place.imag > 150)
    assert (bench.vehicle.commander.mode, bench.vehicle.navigator.seq) == (MISSION, 2)
    assert bench.vehicle.airframe.height_m == pytest.approx(99, abs=3)
    assert bench.speed_mps == pytest.approx(0.9, abs=0.1)
    bench.station(mav.MAVLink_mission_set_current_message(1, 1, 2))
    bench.until(lambda: bench.vehicle.navigator.seq == 3, 60)


def test_a_mission_sinks_with_its_home():
    bench = flying({"a": (-1000, 0)}, ground_of())
    bench.until(lambda: bench.place.real < -100)
    home = at(500, 0)
    bench.station_command(mav.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, home.lat, home.lon, 488 - 35)
    bench.until(lambda: bench.vehicle.airframe.is_wrecked)
    assert abs(bench.vehicle.commander.home - 500) < 1


@pytest.mark.parametrize(
    ("action", "mode", "is_wrecked"),
    [
        (1, MISSION, False),
        (2, HOLD, False),
        (3, RETURN, False),
        (4, MISSION, True),
        (5, LAND, False),
    ],
)
def test_a_breach_of_the_fence_sets_off_its_action(action, mode, is_wrecked):
    bench = flying({"a": (0, 1000)})
    bench.vehicle.parameters.values["GF_ACTION"] = action
    bench.station_fence(circle(0, 200, 50))
    bench.until(lambda: bench.place.imag > 150)
    bench.run(8)
    assert (bench.vehicle.commander.mode, bench.vehicle.airframe.is_wrecked) == (mode, is_wrecked)


@pytest.mark.parametrize(("current_a", "at_first_s"), [(0, 0), (5, 300), (30, 1800)])
def test_the_time_remaining_begins_with_an_assumed_current(current_a, at_first_s):
    bench = flying({"a": (0, 5000)}, battery_s=900, current_a=current_a)
    bench.run(400)
    first, *_, last = (m.time_remaining for m in bench.heard if m.get_type() == "BATTERY_STATUS")
    assert first == at_first_s and last == pytest.approx(500 * bool(current_a), abs=4)
