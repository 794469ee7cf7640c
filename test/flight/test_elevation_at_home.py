"""The vehicle's own height above the sea at home tests the raster."""

import pytest

from aoi_planner import plan_patrol
from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.model.vehicle_state import VehicleState
from support.bench import Bench
from support.hills import site_on, write_raster


def offered(folder, raster_m, vehicle_m, unit=""):
    path = write_raster(folder / "a.tif", lambda x, y: raster_m - 500 - x / 20)
    plan = parse_plan(dump_plan(plan_patrol(site_on(path, {"low": (300, 0)}, unit))))
    bench = Bench({"elevation_m": vehicle_m, "return_altitude_m": 40.0})
    bench.reach(VehicleState.IDLE)
    bench.client.offer(plan)
    (line,) = [it for it in bench.ask(RequestKind.CHECK)[1].splitlines() if " ground:" in it]
    return bench, line


def test_a_raster_in_feet_gets_no_mission_and_no_start(tmp_path):
    bench, line = offered(tmp_path, 2756, 846)
    assert line.startswith("FAIL") and "2,756 at home" in line and "846 m above the sea" in line
    assert "terrain_unit='ft'" in line
    assert not bench.ask(RequestKind.START)[0]
    assert not bench.vehicle.navigator.items and not bench.commands


@pytest.mark.parametrize(
    ("raster_m", "vehicle_m", "unit", "verdict"),
    [
        (840, 846, "", "PASS"),
        (888, 840, "", "WARN"),
        (20, 840, "", "WARN"),
        (2756, 840, "m", "WARN"),
        (1600, 488, "", "WARN"),  # A simulator that was not told its elevation.
    ],
)
def test_any_other_difference_is_a_datum_and_is_named(tmp_path, raster_m, vehicle_m, unit, verdict):
    bench, line = offered(tmp_path, raster_m, vehicle_m, unit)
    assert line.startswith(verdict) and f"{raster_m:,} m" in line and f"{vehicle_m} m" in line
    assert bench.ask(RequestKind.START)[0]
