"""A raster is tested against its own values, other rasters and the elevations that are given."""

import numpy as np
import pytest

from aoi_planner import InputError, plan_patrol, read_site
from aoi_planner.cli.summary import summary
from aoi_planner.formats.documents.plan_document import dump_plan, parse_plan
from support.files import saved
from support.hills import (
    above_the_ground_m,
    cycle_rows,
    hill,
    hills,
    plan_on,
    rasterio,
    site_on,
    write_raster,
)
from support.sites import SERVER, at

SITE = {"top": (0, 600), "hollow": (600, 0)}
SURVEY = (-300, -300, 300, 500)


def rough(x, y):
    """Ridges and valleys of several sizes."""
    noise = np.random.default_rng(1)
    waves = [(noise.normal(size=2) / size_m, size_m) for size_m in np.geomspace(25, 500, 24)]
    return sum(size_m / 9 * np.sin(a * x + b * y + size_m) for (a, b), size_m in waves)


def rises(shape, x, y):
    return shape(x + 0.5, y) - shape(x - 0.5, y), shape(x, y + 0.5) - shape(x, y - 0.5)


def shade(east, north):
    return np.maximum(0, 255 * (0.707 + (east - north) / 2) / np.sqrt(1 + east**2 + north**2))


def slope(east, north):
    return np.degrees(np.arctan(np.hypot(east, north)))


def aspect(east, north):
    return np.degrees(np.arctan2(-east, -north)) % 360


@pytest.mark.parametrize("shape", [hill(0, 600, 160, 200), rough], ids=["hill", "rough"])
@pytest.mark.parametrize(
    ("picture", "dtype", "words"),
    [
        (shade, "uint8", "a hillshade"),
        (shade, "int16", "a hillshade"),
        (lambda *rise: shade(*rise) / 255, "float32", "a hillshade"),
        (slope, "float32", "a map of slopes"),
        (aspect, "float32", "a map of aspects"),
    ],
)
def test_a_picture_of_the_ground_is_refused(tmp_path, shape, picture, dtype, words):
    def values(x, y):
        return picture(*rises(shape, x, y)) - 500

    with pytest.raises(InputError, match=f"it is a picture .* looks like {words}"):
        site_on(write_raster(tmp_path / "a.tif", values, cell_m=30, dtype=dtype), SITE)


def test_a_picture_is_told_by_its_palette_its_label_or_its_name(tmp_path):
    def low(name, **how):
        return write_raster(tmp_path / name, lambda x, y: y / 100 - 480, **how)

    with rasterio.open(low("a.tif", dtype="uint8"), "r+") as file:
        file.write_colormap(1, {0: (0, 0, 0, 255), 20: (0, 255, 0, 255)})
    with rasterio.open(low("b.tif"), "r+") as file:
        file.set_band_description(1, "Canopy height")
    low("dem_slope.tif")
    for name, cause in (("a", "a picture"), ("b", "holds 'Canopy height'"), ("dem_slope", "slope")):
        with pytest.raises(InputError, match=cause):
            site_on(tmp_path / f"{name}.tif", SITE)
    assert plan_on(low("north_slope_dem.tif"), SITE).devices


@pytest.mark.parametrize("level_m", [-6, 0.5, 3, 40, 180, 250])
@pytest.mark.parametrize("dtype", ["float32", "int16"])
@pytest.mark.parametrize("noise_m", [0.2, 2])
def test_flat_noisy_land_is_no_picture_and_has_no_void(tmp_path, level_m, dtype, noise_m):
    def flat(x, y):
        return (
            np.round(level_m + 0.5 + np.random.default_rng(2).normal(0, noise_m, x.shape), 2) - 500
        )

    plan = plan_on(
        write_raster(tmp_path / "a.tif", flat, cell_m=30, dtype=dtype), SITE, algorithm="greedy"
    )
    assert len(plan.terrain.hazards) == 1


def test_eight_bits_are_elevations_if_they_are_low_or_the_user_says_so(tmp_path):
    def stored(base_m):
        path = tmp_path / f"{base_m}.tif"
        return write_raster(path, lambda x, y: hills(x, y) / 4 + base_m - 500, dtype="uint8")

    assert plan_on(stored(25), SITE).devices
    with pytest.raises(InputError, match="say so with terrain_unit='m'"):
        site_on(stored(150), SITE)
    assert plan_patrol(site_on(stored(150), SITE, "m")).devices


@pytest.mark.parametrize("offset_m", [48, -33, -500])
@pytest.mark.parametrize("is_first", [True, False])
def test_another_datum_is_aligned_and_named(tmp_path, offset_m, is_first):
    how = {"stored": lambda metres: metres + offset_m + 20, "area": SURVEY, "cell_m": 5}
    survey = write_raster(tmp_path / "survey.tif", lambda x, y: hills(x, y) + x / 50, **how)
    wide = write_raster(tmp_path / "wide.tif", lambda x, y: hills(x, y) + x / 50 + 20, cell_m=20)
    plan = plan_on([survey, wide] if is_first else [wide, survey], SITE)
    assert above_the_ground_m(cycle_rows(plan), lambda x, y: hills(x, y) + x / 50).min() > 29.5
    note = plan.terrain.source.notes[0]
    assert any(f" by {abs(offset_m) + error_m} m, to the datum of" in note for error_m in (-1, 0))


def test_a_datum_is_handed_on_through_a_raster_that_comes_later(tmp_path):
    first = write_raster(tmp_path / "a.tif", area=SURVEY)
    apart = write_raster(tmp_path / "b.tif", area=(400, -200, 900, 200), stored=lambda it: it - 40)
    plan = plan_on([first, apart, write_raster(tmp_path / "c.tif")], SITE)
    assert above_the_ground_m(cycle_rows(plan)).min() > 29.5


def test_a_surface_model_is_not_lowered_by_its_trees(tmp_path):
    bare = write_raster(tmp_path / "bare.tif", area=SURVEY)
    wooded = write_raster(tmp_path / "wooded.tif", lambda x, y: hills(x, y) + 20 * (x < 150))
    assert above_the_ground_m(cycle_rows(plan_on([bare, wooded], SITE))).min() > 29.5


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        (
            {"stored": lambda it: it / 0.3048},
            r"has [\d,]+ m.*b.tif seems to be in feet: pass terrain_unit=",
        ),
        ({"stored": lambda it: 2 * it}, "differ in scale: at .* has .* m and .* has .* m, but at"),
        ({"stored": lambda it: 652 - it}, "differ in scale"),
        ({"shape": lambda x, y: hills(x, y) + x / 3}, "differ in shape"),
    ],
)
def test_rasters_that_differ_in_scale_or_shape_are_refused(tmp_path, how, cause):
    rasters = [
        write_raster(tmp_path / "a.tif", area=SURVEY),
        write_raster(tmp_path / "b.tif", **how),
    ]
    with pytest.raises(InputError, match=f"a.tif and .*b.tif disagree: .*{cause}"):
        site_on(rasters, SITE)


def listed(folder, elevations, column="elevation_m", **how):
    """The server, the top and the hollow are at 500, 660 and 430 m. The others are at 500 m."""
    places = [SERVER, at(0, 600), at(600, 0), *(at(-300, -50 * k) for k in range(9))]
    rows = [f"{f'd{k}' if k else 'server'},{places[k]},{it}" for k, it in enumerate(elevations)]
    path = saved(folder, "a.csv", "\n".join([f"id,lat,lon,{column}", *rows]))
    return read_site(path, terrain=write_raster(folder / "a.tif", **how))


@pytest.mark.parametrize(
    ("elevations", "how", "cause"),
    [
        ((500, 660), {"stored": lambda it: it / 0.3048}, "660 m and .* 2,16. m.*terrain_unit='ft'"),
        ((500, ""), {"stored": lambda it: it / 0.3048}, "500 m and .* 1,640 m.*terrain_unit='ft'"),
        ((20, 69), {"stored": lambda it: it - 435}, "seems to be in feet"),
        ((1640, 2165, 1411), {}, "the device file seems to be in feet: name its column"),
        ((500, 660, 430), {"shape": lambda x, y: 0 * x}, "differ in shape: at 'd1'"),
    ],
)
def test_a_raster_that_the_device_file_contradicts_is_refused(tmp_path, elevations, how, cause):
    with pytest.raises(InputError, match=cause):
        listed(tmp_path, elevations, **how)


@pytest.mark.parametrize(
    ("elevations", "column", "note", "warning"),
    [
        ((503, 655, 436), "elevation_m", "", ""),
        ((1640, 2165, 1411), "Elevation (ft)", "", ""),
        ((0, 0, 0), "alt", "", ""),
        ((547, 707, 477), "alt", "lies 47 m below the device file's elevations", ""),
        ((200, 360, 130), "alt", "", "lies 300 m above"),
        ((30, 30, 30), "alt", "", "elevations are not used"),
        ((2, 10, 3), "alt", "", "elevations are not used"),
        ((500, 660, 430, 500, 5000, 500), "alt", "", "at 'd4', the device file has 5,000 m"),
    ],
)
def test_a_lesser_difference_is_only_named(tmp_path, elevations, column, note, warning):
    plan = plan_patrol(listed(tmp_path, elevations, column), algorithm="greedy")
    for words, found in ((note, plan.terrain.source.notes), (warning, plan.warnings)):
        assert [words in text for text in found] == [True] * bool(words)


@pytest.mark.parametrize(
    ("given_m", "cause"),
    [(50, "has 50 m and .* has 500 m. No datum"), (152, "seems to be in feet")],
)
def test_a_raster_that_the_servers_elevation_contradicts_is_refused(tmp_path, given_m, cause):
    with pytest.raises(InputError, match=cause):
        site_on(write_raster(tmp_path / "a.tif"), SITE, reading={"server_elevation_m": given_m})


@pytest.mark.parametrize(("floor_ft", "is_passed"), [(2000, False), (2150, True)])
def test_a_floor_is_passed_beneath_only_if_both_elevations_allow_it(tmp_path, floor_ft, is_passed):
    zone = f"AC R\nAN Shelf\nAL {floor_ft}ft AMSL\nAH FL95\nV X=47:24:00 N 008:32:44 E\nDC 0.05"
    site = read_site(
        saved(tmp_path, "a.csv", f"id,lat,lon\nserver,{SERVER}\na,{at(0, 600)}"),
        fence=saved(tmp_path, "a.txt", zone),
        terrain=write_raster(tmp_path / "a.tif", lambda x, y: 0 * x),
        server_elevation_m=420,
    )
    assert bool(plan_patrol(site).passed_zones) is is_passed


@pytest.mark.parametrize(
    ("shape", "reading", "warns"),
    [
        (lambda x, y: 20 * (np.hypot(x, y) < 40) + x / 8, {}, True),
        (lambda x, y: 20 * (np.hypot(x - 50, y) < 200), {}, True),
        (lambda x, y: 20 + 0 * x, {"server_elevation_m": 500}, True),
        (lambda x, y: 20 * (np.hypot(x, y) < 40), {"server_elevation_m": 520}, False),
        (lambda x, y: -np.hypot(x, y) / 5, {}, False),
        (hill(0, 0, 20, 150), {}, False),
    ],
)
def test_a_pad_that_may_be_on_trees_is_named(tmp_path, shape, reading, warns):
    plan = plan_patrol(site_on(write_raster(tmp_path / "a.tif", shape), SITE, reading=reading))
    assert ["flies 20 m too low" in warning for warning in plan.warnings] == [True] * warns


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({}, "cells of 10 m, elevations in metres (assumed)"),
        ({"unit": "ft", "stored": lambda it: it / 0.3048}, "cells of 10 m, elevations in feet the"),
        ({"unit": "cm", "stored": lambda it: it * 100}, "elevations in cm the"),
    ],
)
def test_the_summary_and_the_plan_document_describe_the_raster(tmp_path, how, words):
    unused = write_raster(tmp_path / "far.tif", area=(9000, 9000, 9500, 9500))
    plan = parse_plan(dump_plan(plan_on([unused, write_raster(tmp_path / "a.tif", **how)], SITE)))
    text = " ".join(summary(plan).split())
    assert "a.tif: cells" in text and words in text and "far.tif" not in text
    assert "from 430 m to 660 m" in text
