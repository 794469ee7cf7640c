"""No change of height leads into a zone that a plan passes beneath or over."""

from dataclasses import replace

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.model.heights import Height, Reference
from aoi_planner.model.vehicle_state import VehicleState
from support.sites import at, box, circle, plan_for
from support.watched import WatchedBench

SITE = {"a": (0, 900)}
SHELF = replace(box(-300, 300, 300, 600, "shelf"), floor=Height(60, Reference.GROUND))
YARD = replace(box(-300, 300, 300, 600, "yard"), ceiling=Height(60, Reference.GROUND))


def planned(zone, altitude_m):
    return plan_for(SITE, zones=[zone], altitude_m=altitude_m)


def heights_within(bench, seconds):
    """Flies on, and returns each height that the vehicle has over the zone's ground."""
    heights_m = []
    for _ in range(2 * seconds):
        bench.run(0.5)
        if abs(bench.place.real) < 300 and 300 < bench.place.imag < 600:
            heights_m.append(bench.vehicle.airframe.height_m)
    return heights_m


def test_a_climb_waits_until_the_vehicle_has_come_out_from_beneath_a_zone():
    bench = WatchedBench().fly(planned(SHELF, 30))
    bench.until(lambda: bench.place.imag > 350)
    bench.client.offer(higher := planned(SHELF, 100))
    assert max(heights_within(bench, 150)) < 35
    assert bench.status.plan_id == higher.of_vehicle("uav1").id
    assert bench.vehicle.airframe.height_m > 95


@pytest.mark.parametrize("offered_m", [330, 350, 370])
def test_a_climb_that_has_waited_long_begins_as_soon_as_the_vehicle_is_clear(offered_m):
    """Tries that came ever more seldom could each find the vehicle beneath the zone again."""
    bench = WatchedBench().fly(planned(SHELF, 30))
    bench.until(lambda: bench.place.imag > offered_m)
    bench.client.offer(higher := planned(SHELF, 100))
    bench.until(lambda: bench.status.plan_id == higher.of_vehicle("uav1").id)
    assert 600 < bench.place.imag < 630


def test_a_descent_waits_until_the_vehicle_has_passed_over_a_zone():
    bench = WatchedBench().fly(planned(YARD, 100))
    bench.until(lambda: bench.place.imag > 320)
    bench.client.offer(planned(YARD, 10))
    assert min(heights_within(bench, 60)) > 95


def test_the_vehicle_descends_before_it_passes_beneath_a_zone():
    bench = WatchedBench().fly(plan_for(SITE, altitude_m=150))
    bench.until(lambda: bench.place.imag > 150)
    bench.client.offer(planned(SHELF, 30))
    assert max(heights_within(bench, 200)) < 35


def test_a_plan_is_not_lifted_into_a_zone_that_it_passes_beneath():
    bench = WatchedBench().fly(flown := planned(SHELF, 100))
    bench.client.offer(replace(planned(SHELF, 30), start_up_heights=True))
    assert not heights_within(bench, 100)
    assert bench.status.plan_id == flown.of_vehicle("uav1").id
    assert "does not pass beneath 'shelf' at 100 m" in bench.status.problem


def test_a_vehicle_does_not_take_off_through_a_zone_that_the_plan_passes_over():
    bench = WatchedBench(home=at(60, 0))
    bench.client.offer(planned(replace(circle(60, 0, 20, "pen"), ceiling=YARD.ceiling), 100))
    bench.until(lambda: "stands in the no-fly zone 'pen'" in bench.status.problem, 30)
    assert not bench.vehicle.commander.armed


def test_the_check_warns_of_a_return_that_climbs_into_a_zone():
    bench = WatchedBench()
    bench.vehicle.parameters.values["RTL_RETURN_ALT"] = 70.0
    bench.load(planned(SHELF, 30))
    bench.reach(VehicleState.READY)
    assert "a return may climb into 'shelf'" in bench.ask(RequestKind.CHECK)[1]
