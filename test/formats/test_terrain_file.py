"""Rasters in any system and unit give the same ground, and a void is never level ground."""

import numpy as np
import pytest

from aoi_planner import InputError, plan_patrol, read_site
from aoi_planner.planning.ranges.sight import range_in_sight_m
from support.files import saved
from support.hills import (
    above_the_ground_m,
    cycle_rows,
    hills,
    plan_on,
    rasterio,
    site_on,
    write_raster,
)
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
        ({"unit": "m a.s.l."}, ""),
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
    other = write_raster(tmp_path / "w.tif", lambda x, y: 0.95 * hills(x, y))
    assert 190 <= top_m(site_on([south, north], TOP)) <= 192.5
    assert 190 <= top_m(site_on([south, north, other], TOP)) <= 192.5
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


def hole(x, y, width_m=1.0):
    """How much of the fill is in each cell of a hole south of the server, with a blurred edge."""
    return np.clip((100 - np.maximum(abs(x), abs(y + 400))) / width_m, 0, 1)


def is_a_void(site, north_m=-400):
    return np.isnan(site.terrain.at([at(0, north_m)])[0])


@pytest.mark.parametrize("width_m", [1, 20, 45])
@pytest.mark.parametrize("fill", [0, -99, -9999, -32768])
def test_a_void_whose_edge_resampling_has_blurred_is_void_with_its_edge(tmp_path, fill, width_m):
    def blurred(x, y):
        return 60 + (fill - 60) * hole(x, y, width_m) - 500

    site = site_on(write_raster(tmp_path / "a.tif", blurred), {})
    found_m = site.terrain.at([at(0, north_m) for north_m in range(-550, -250, 5)])
    assert is_a_void(site)
    assert np.nanmin(found_m) > 59 and np.isnan(found_m).mean() < 0.8


@pytest.mark.parametrize("sea_m", [200, 1400])
def test_a_hole_of_zeros_and_a_sea_in_one_window_are_each_judged_alone(tmp_path, sea_m):
    def coast(x, y):
        land_m = np.clip(100 - (y - sea_m + 400) / 4, 0, 100)
        return np.where(hole(x, y) > 0, 0, land_m) - 500

    site = site_on(
        write_raster(tmp_path / "a.tif", coast), {"buoy": (0, sea_m + 50), "in": (0, -400)}
    )
    assert list(plan_patrol(site, skip_unreachable=True, algorithm="greedy").unserved) == ["in"]


@pytest.mark.parametrize(("fill", "scale"), [(-9999, 0.01), (-32768, 0.001), (-999, 0.1)])
def test_an_undeclared_fill_is_a_void_under_any_scale(tmp_path, fill, scale):
    path = write_raster(
        tmp_path / "a.tif", lambda x, y: np.where(hole(x, y), fill, 8 / scale) - 500
    )
    with rasterio.open(path, "r+") as file:
        file.scales = [scale]
    site = site_on(path, {})
    assert is_a_void(site) and site.terrain.at([SERVER]) == pytest.approx([8])


def test_a_clipped_edge_that_begins_on_low_ground_is_a_void(tmp_path):
    def clipped(x, y):
        return (
            np.where(y < -400, 0, 3 + 150 * np.exp(-((x / 200) ** 2) - ((y + 500) / 300) ** 2))
            - 500
        )

    with pytest.raises(InputError, match="'d' is beyond the terrain model"):
        plan_on(write_raster(tmp_path / "a.tif", clipped), {"d": (0, -500)})


@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_long_straight_edge_on_low_ground_is_a_void(tmp_path, turn):
    path = write_raster(
        tmp_path / "a.tif", lambda x, y: 9 * (((x + 1j * y) / turn).real < 400) - 500
    )
    with pytest.raises(InputError, match="'d' is beyond the terrain model"):
        plan_on(path, {"d": (500 * turn.real, 500 * turn.imag)})


def test_single_missing_cells_of_a_laser_scan_are_filled(tmp_path):
    def scan(x, y):
        return np.where(np.random.default_rng(0).random(x.shape) < 0.001, np.nan, hills(x, y))

    path = write_raster(tmp_path / "a.tif", scan, cell_m=2, area=(-300, -300, 300, 900))
    assert 190 <= top_m(site_on(path, TOP)) <= 192.5


@pytest.mark.parametrize(("driver", "name"), [("ENVI", "a.img"), ("netCDF", "a.nc")])
def test_a_file_that_is_cut_short_is_not_read_as_zeros(tmp_path, driver, name):
    from rasterio.shutil import copy

    copy(write_raster(tmp_path / "whole.tif"), path := tmp_path / name, driver=driver)
    assert 190 <= top_m(site_on(path, TOP)) <= 192.5
    path.write_bytes(path.read_bytes()[:300_000])
    with pytest.raises(InputError, match="it is cut short, at 300,000 of 360,000 bytes"):
        site_on(path, TOP)


@pytest.mark.parametrize("place", ["band", "tag", "prj"])
def test_feet_are_found_wherever_they_are_stated(tmp_path, place):
    with rasterio.open(path := write_raster(tmp_path / "a.tif", **IN_FEET), "r+") as file:
        file.set_band_description(1, "Elevation (ft)" if place == "band" else "3 ft DEM")
        file.update_tags(VERTICAL_UNITS="US survey feet" if place == "tag" else "")
    saved(tmp_path, "a.prj", f"Units METERS\nZunits {'FEET' if place == 'prj' else 'NO'}\n")
    assert 190 <= top_m(site_on(path, TOP)) <= 192.5


def test_a_name_that_speaks_of_feet_asks_for_the_unit(tmp_path):
    with pytest.raises(InputError, match="its name speaks of feet"):
        site_on(write_raster(tmp_path / "dem_ft.tif"), TOP)
    with pytest.raises(InputError, match=r"has 500 m and .* has 1,640 m"):
        site_on(write_raster(tmp_path / "feet.tif", **IN_FEET), TOP, elevations_m={"server": 500})
    for name in ("dem_3ft.tif", "ft_collins.tif"):
        assert 190 <= top_m(site_on(write_raster(tmp_path / name), TOP)) <= 192.5


def test_a_contour_at_255_m_on_a_steep_slope_is_no_void(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: (y // 30) * 25 - 245, cell_m=30)
    site = site_on(path, {})
    assert not np.isnan(site.terrain.at([at(0, north_m) for north_m in range(-90, 90, 10)])).any()


@pytest.mark.parametrize(
    ("north_m", "words"), [(-400, "too near"), (-800, "cut off from the server by")]
)
def test_a_strip_without_data_is_a_void_with_its_place(tmp_path, north_m, words):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.where(abs(y + 400) < 40, np.nan, 0))
    with pytest.raises(InputError, match=rf"'d' is {words} a void in the terrain at 47\.39"):
        plan_on(path, {"d": (0, north_m)})


def coast(server_m):
    return lambda x, y: np.maximum(server_m - y / 10, -2000) - 500


@pytest.mark.parametrize(
    ("server_m", "name", "reading", "buoy_m", "note"),
    [
        (20, "a.tif", {}, 11, "taken for a sea bed, under water at 0 m"),
        (-4, "a.tif", {}, 31, "under water at -4 m"),
        (-40, "a.tif", {}, 31, "under water at -40 m"),
        (-40, "a.tif", {"server_elevation_m": -38}, -28, "all ground is taken to be dry"),
        (-200, "a.tif", {}, -28, "all ground is taken to be dry"),
        (-200, "gebco_2024.tif", {}, 31, "taken for a sea bed"),
        (68, "a.tif", {"server_elevation_m": 20}, 11, "under water at 48 m"),
        (20, "a.tif", {"water_level_m": -500}, -28, ""),
        (400, "a.tif", {"water_level_m": 372}, 3, ""),
    ],
)
def test_ground_below_the_sea_is_water_unless_it_is_known_to_be_dry(
    tmp_path, server_m, name, reading, buoy_m, note
):
    site = site_on(
        write_raster(tmp_path / name, coast(server_m)), {"buoy": (0, 600)}, reading=reading
    )
    plan = plan_patrol(site)
    assert plan.devices[0].altitude_m == pytest.approx(buoy_m, abs=1.5)
    assert note in " ".join(plan.terrain.source.notes)


def test_a_deep_sea_is_water_and_no_void(tmp_path):
    path = write_raster(
        tmp_path / "a.tif", lambda x, y: np.minimum(20, 100 - 2 * y) - 500, cell_m=30
    )
    assert plan_on(path, {"buoy": (0, 900)}).devices[0].altitude_m == pytest.approx(11, abs=1)


def test_a_sea_at_zero_that_the_ground_runs_out_to_is_ground(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: np.maximum(-500, -480 - y / 10))
    plan = plan_on(path, {"buoy": (0, 600)})
    assert plan.devices[0].altitude_m == pytest.approx(11, abs=0.1)
    assert "a level area at 0 m is taken for the sea" in plan.terrain.source.notes[0]


@pytest.mark.parametrize(
    ("how", "unit", "cause"),
    [
        ({"declared": None}, "", "a.tif: it has no coordinate system"),
        ({"crs": FEET_GRID}, "", "grid is not in metres: say what .* `terrain_unit`"),
        ({"unit": "ft"}, "m", "contradicts"),
        ({"count": 3, "dtype": "uint8"}, "", "a picture"),
        ({"count": 3, "dtype": "uint16"}, "m", "a picture"),
        ({"unit": "degree"}, "m", "its unit is 'degree', so it holds no elevations"),
        ({"declared": 'LOCAL_CS["site",UNIT["metre",1]]'}, "", "system is local.* terrain_crs="),
        ({"area": (5000, 5000, 6000, 6000)}, "", "at the server, 47.39.*a.tif covers 47.44"),
        ({"stored": lambda metres: 0 * metres}, "", "at the server.*a.tif has a void there"),
        ({"stored": lambda metres: 20 * metres}, "", "higher than any ground: if they are feet"),
        ({"cell_m": 1e5, "area": (-2e5, -2e5, 2e5, 2e5)}, "", "cells of 100 km are too coarse"),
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


def test_a_raster_of_tiny_cells_is_refused_unless_it_has_overviews(tmp_path, monkeypatch):
    monkeypatch.setattr("aoi_planner.formats.terrain.raster.MAX_FINE_CELLS", 1_000_000)
    path = write_raster(tmp_path / "a.tif", cell_m=0.1, area=(-70, -70, 70, 70), tiled=True)
    with pytest.raises(InputError, match="1,960,000 of its cells of 10 cm, over the limit"):
        plan_on(path, {"near": (0, 20)})
    with rasterio.open(path, "r+") as file:
        file.build_overviews([2])
    assert plan_on(path, {"near": (0, 20)}).devices[0].altitude_m == pytest.approx(31, abs=0.2)


def test_a_wide_margin_gets_the_ground_that_it_needs_or_is_named(tmp_path):
    wide = write_raster(tmp_path / "a.tif", cell_m=30, area=(-4000, -4000, 4000, 4000))
    assert plan_on(wide, TOP, margin_m=1000, ceiling_m=400).devices[0].altitude_m > 190
    with pytest.raises(InputError, match="too near for margin_m=1000"):
        plan_on(write_raster(tmp_path / "b.tif", area=(-900, -900, 900, 900)), TOP, margin_m=1000)


def test_a_replaced_raster_is_read_anew_and_a_half_written_one_once_it_is_whole(tmp_path):
    site = site_on(path := write_raster(tmp_path / "a.tif"), TOP)
    assert 190 <= top_m(site) <= 192.5
    area = (-2500, -2000, 1500, 2500)
    whole = write_raster(tmp_path / "b.tif", lambda x, y: hills(x, y) / 2, area=area).read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=r"a\.tif: it is no raster that can be read"):
        top_m(site)
    path.write_bytes(whole)
    assert 110 <= top_m(site) <= 112.5
    with pytest.raises(InputError, match="it has changed while it was being read"):
        site.terrain.at([at(1400, 1400)])


@pytest.mark.parametrize("range_m", [600, 10_000, 15_000, 50_000])
@pytest.mark.parametrize("ridge_m", [150, 510])
def test_a_narrow_ridge_hides_a_device_whatever_its_range(tmp_path, range_m, ridge_m):
    path = write_raster(tmp_path / "a.tif", lambda x, y: 90.0 * (abs(x - ridge_m) < 6))
    found_m = range_in_sight_m(site_on(path, {}).terrain, SERVER, range_m, 30.0)
    assert ridge_m - 20 < found_m < ridge_m + 20
