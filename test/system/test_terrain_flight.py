"""A patrol over a hill with a replan, on PX4 with AOI_PX4_DIR. Its SIH has no valleys."""

from dataclasses import replace

import pytest

from aoi_planner.flight.status import RequestKind
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from aoi_planner.planning.planner import make_plan
from aoi_planner.planning.settings import PlanSettings
from support.hills import above_the_ground_m, hill, site_on, write_raster
from support.launched import needs_px4
from support.sites import SERVER, at

SITE = {"top": (0, 500), "behind": (60, 850), "flank": (-170, 430), "foot": (330, 300)}


def ground(x, y):
    return hill(0, 500, 110, 170)(x, y) + hill(230, 620, 70, 120)(x, y)


@needs_px4
@pytest.mark.parametrize("field", ["px4"], indirect=True)
def test_the_track_keeps_the_least_height_and_the_mai_is_as_predicted(field, tmp_path):
    site = site_on(write_raster(tmp_path / "a.tif", ground), SITE)
    settings = PlanSettings(max_loops=1)
    first = make_plan(site, settings)
    moved = replace(site, devices={**site.devices, "behind": at(300, 850)})
    second = parse_plan(dump_plan(make_plan(moved, settings, earlier=first)))
    rows = []

    def fly_until(condition):
        def noted():
            if SERVER.distance_m((fix := field.fix).position) > 15:
                rows.append((fix.position.lon, fix.position.lat, fix.height_m))
            return condition()

        field.until(noted, 1500)

    field.connect(None)
    field.until(lambda: field.fix)
    returns_m = first.terrain.return_altitude_m, second.terrain.return_altitude_m
    field.station_set("RTL_RETURN_ALT", max(returns_m))
    field.load(parse_plan(dump_plan(first)))
    field.await_readiness()
    assert field.ask(RequestKind.START)[0]
    fly_until(lambda: field.place.imag > 330)
    field.offer(second)
    fly_until(lambda: field.status.plan_id == second.id)
    replanned_s = field.fix.time_s
    fly_until(lambda: field.fix.time_s > replanned_s + 15)
    assert field.ask(RequestKind.PAUSE)[0]
    fly_until(lambda: field.fix.time_s > replanned_s + 30)
    assert field.ask(RequestKind.START)[0]
    fly_until(lambda: field.visited.count("server") == 3)

    done_s = {
        name: [it.time_s for it in field.visits if it.stop_id == name] for name in (*SITE, "server")
    }
    measured_s = max(done_s["server"][-1] - done_s[name][-2] for name in SITE)
    heights_m = [above_the_ground_m([row, row], ground)[0] for row in rows[::5]]
    print(f"MAI {second.mai_s:.1f} s predicted, {measured_s:.1f} s measured;", end=" ")
    print(f"from {min(heights_m):.1f} to {max(heights_m):.1f} m above the ground")
    assert min(heights_m) > 27 and max(heights_m) < 123
    assert measured_s == pytest.approx(second.mai_s, rel=0.05)
