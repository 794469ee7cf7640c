"""GeoPackages and shapefiles, written by GDAL."""

import numpy as np
import pytest
from shapely.geometry import Point, Polygon

from aoi_planner import InputError, Position, read_site
from aoi_planner.formats.fence_file import with_zones
from aoi_planner.formats.settings import ZoneSettings
from aoi_planner.model.heights import Height, Reference
from support.files import saved, zipped
from support.zone_files import SITE, SQUARE, corners, corners_of

raw = pytest.importorskip("pyogrio.raw")
POINTS = [Point(423975, 5205649), Point(424075, 5205649)]  # In UTM 32N, from 47 N and 8 E.


def write(path, shapes, crs, layer=None, **fields):
    raw.write(
        str(path),
        np.array([shape.wkb for shape in shapes], dtype=object),
        [np.array(it, dtype=object if isinstance(it[0], str) else None) for it in fields.values()],
        list(fields),
        layer=layer,
        geometry_type=shapes[0].geom_type,
        crs=crs,
    )
    return path


def as_zip(path):
    parts = {f"data/{part.name}": part.read_bytes() for part in path.parent.glob(f"{path.stem}.*")}
    return saved(path.parent, "packed.zip", zipped(parts))


@pytest.mark.parametrize("pack", [lambda path: path, as_zip])
@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_devices_are_read_in_the_declared_system(tmp_path, name, pack):
    path = write(tmp_path / name, POINTS, "EPSG:32632", name=["server", "Föhre"], hold=[np.nan, 7])
    site = read_site(pack(path))
    assert site.server.distance_m(Position(47, 8)) < 1
    assert site.server.distance_m(site.devices["Föhre"]) == pytest.approx(100, abs=0.1)
    assert site.holds_s == {"Föhre": 7}
    with pytest.raises(InputError, match=r"has it in .*zone 32N, which crs='EPSG:32633' contra"):
        read_site(path, crs="EPSG:32633")


def test_a_shapefile_without_its_system_needs_one(tmp_path):
    path = write(tmp_path / "a.shp", POINTS, "EPSG:32632", name=["server", "a"])
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="declares no coordinate system"):
        read_site(path)
    assert read_site(path, crs="EPSG:32632").server.distance_m(Position(47, 8)) < 1
    with pytest.raises(InputError, match=r"pass the \.shp"):
        read_site(path.with_suffix(".dbf"))
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"can be read: .*\.shx"):
        read_site(path)


def test_every_layer_gives_zones_and_one_gives_the_devices(tmp_path):
    path = tmp_path / "a.gpkg"
    write(path, [Polygon(SQUARE)], "EPSG:4326", "areas", name=["Yard"], floor=["90 m AGL"])
    write(path, POINTS[1:], "EPSG:32632", "masts", name=["Mast"], radius_km=[0.05])
    write(path, POINTS, "EPSG:32632", "gauges", id=[7, 8])
    yard, mast = with_zones(SITE, [path], (), ZoneSettings(encoding="cp1252")).zones
    assert (corners(yard), yard.floor) == (corners_of(SQUARE), Height(90, Reference.GROUND))
    assert (mast.name, mast.radius_m) == ("Mast", 50)
    assert mast.points[0].distance_m(SITE.server) == pytest.approx(100, abs=1)
    with pytest.raises(InputError, match=r"several layers have points \('masts', 'gauges'\)"):
        read_site(path, (47, 8))
    assert list(read_site(path, (47, 8), sheet="gauges").devices) == ["7", "8"]
