"""Rasters in any system and unit give the same ground, and a void is never level ground."""

import numpy as np
import pytest

from aoi_planner import InputError, plan_patrol, read_site
from support.files import saved
from support.hills import above_the_ground_m, cycle_rows, hills, plan_on, site_on, write_raster
from support.sites import SERVER, at

TOP = {"top": (0, 600)}
IN_FEET = {"stored": lambda metres: metres / 0.3048}
FEET_GRID = "+proj=utm +zone=32 +datum=WGS84 +units=ft"


def top_m(site):
    return plan_patrol(site, algorithm="greedy").devices[0].altitude_m


@pytest.mark.parametrize(
    ("how", "unit"),
    [
        ({}, ""),
        ({"crs": "EPSG:4326"}, ""),
        ({"crs": "EPSG:2056", "dtype": "int16", "compress": "deflate"}, ""),
        ({"cell_m": 1, "area": (-600, -600, 600, 1200)}, ""),
        ({"unit": "ft", **IN_FEET}, ""),
        ({"declared": "EPSG:32632+6360", **IN_FEET}, ""),
        ({"crs": FEET_GRID, **IN_FEET}, "ft"),
        ({"crs": FEET_GRID}, "m"),
    ],
)
def test_the_top_of_the_hill_has_its_height(tmp_path, how, unit):
    site = site_on(write_raster(tmp_path / "a.tif", **how), TOP, unit)
    assert 190 <= top_m(site) <= 192.5


def test_an_srtm_tile_is_read(tmp_path):
    lat, lon = np.meshgrid(np.linspace(48, 47, 1201), np.linspace(8, 9, 1201), indexing="ij")
    slope = np.round(500 + 11_120 * (lat - SERVER.lat).clip(-0.02, 0.02)) + 0 * lon
    path = saved(tmp_path, "N47E008.hgt", slope.astype(">i2").tobytes())
    assert 90 <= top_m(site_on(path, TOP)) <= 98


def test_tiles_are_joined_and_the_first_counts_where_they_overlap(tmp_path):
    south = write_raster(tmp_path / "s.tif", area=(-1500, -1500, 1500, 500))
    north = write_raster(tmp_path / "n.tif", area=(-1500, 500, 1500, 1500))
    wrong = write_raster(tmp_path / "w.tif", lambda x, y: 900 + 0 * x)
    assert 190 <= top_m(site_on([south, north], TOP)) <= 192.5
    assert 190 <= top_m(site_on([south, north, wrong], TOP)) <= 192.5
    with pytest.raises(InputError, match=r"'top' is beyond the terrain model .*add a raster"):
        plan_on(south, TOP)


@pytest.mark.parametrize(
    ("fill", "nodata"),
    [(-9999, -9999), (-32768, None), (0, None), (np.nan, None), (-1, -1), (9999, None)],
)
def test_a_route_goes_round_a_void_and_a_device_in_it_is_named(tmp_path, fill, nodata):
    def holed(x, y):
        return np.where(np.hypot(x, y + 400) < 100, fill - 500.0, hills(x, y))

    path = write_raster(tmp_path / "a.tif", holed, nodata=nodata)
    plan = plan_on(path, {"beyond": (0, -800), "within": (0, -400)}, skip_unreachable=True)
    assert plan.unserved["within"].startswith("too near a void in the terrain at 47.39")
    tower = above_the_ground_m(cycle_rows(plan), lambda x, y: 999.0 * (np.hypot(x, y + 400) < 110))
    assert tower.min() > 0
    assert plan.warnings == ("a straight return would cross ground that the terrain model lacks",)


def test_a_sea_at_zero_that_the_ground_runs_out_to_is_ground(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.maximum(-500, -480 - y / 10))
    assert plan_on(path, {"buoy": (0, 600)}).devices[0].altitude_m == pytest.approx(11, abs=0.1)


@pytest.mark.parametrize(
    ("how", "unit", "cause"),
    [
        ({"declared": None}, "", "a.tif: it has no coordinate system"),
        ({"crs": FEET_GRID}, "", "grid is not in metres: say what .* `terrain_unit`"),
        ({"unit": "ft"}, "m", "contradicts"),
        ({"count": 3, "dtype": "uint8"}, "", "a picture"),
        ({"area": (5000, 5000, 6000, 6000)}, "", "no elevation at the server, 47.39"),
        ({"stored": lambda metres: 0 * metres}, "", "no elevation at the server"),
    ],
)
def test_a_raster_in_doubt_is_refused(tmp_path, how, unit, cause):
    with pytest.raises(InputError, match=cause):
        top_m(site_on(write_raster(tmp_path / "a.tif", **how), TOP, unit))


def test_what_is_no_raster_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.tif: it is no raster"):
        site_on(saved(tmp_path, "a.tif", "id,lat,lon"), TOP)
    with pytest.raises(InputError, match="no such file"):
        site_on(tmp_path / "absent.tif", TOP)


@pytest.mark.parametrize(
    ("column", "high", "warns"), [("elevation", 525, True), ("Alt (ft)", 525, False)]
)
def test_the_device_files_elevations_warn_of_a_hill(tmp_path, column, high, warns):
    text = f"id,lat,lon,{column}\nserver,{SERVER},500\nmast,{at(0, 600)},{high}\nb,{at(9, 9)},n/a"
    plan = plan_patrol(read_site(saved(tmp_path, "a.csv", text)))
    assert ["'mast' stands 25 m above the server" in it for it in plan.warnings] == [True] * warns
    terrain = write_raster(tmp_path / "a.tif")
    assert not plan_patrol(read_site(tmp_path / "a.csv", terrain=terrain)).warnings
