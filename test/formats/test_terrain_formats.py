"""Rasters are read as agencies hand them out, and no file makes a request to a server."""

import gzip
import shutil
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from aoi_planner import InputError, Position, plan_patrol, read_site
from support.files import saved, zipped
from support.hills import EAST_M, NORTH_M, hills, rasterio, site_on, write_raster
from support.sites import SERVER, at

TOP = {"top": (0, 600)}
DATA = Path(__file__).parents[1] / "data/terrain"
HALVES = {"south": (-700, -700, 700, 300), "north": (-700, 300, 700, 1300)}


def top_m(paths, **reading):
    return (
        plan_patrol(site_on(paths, TOP, reading=reading), algorithm="greedy").devices[0].altitude_m
    )


def tiles(folder, suffix="tif", **how):
    folder.mkdir()
    for name, area in HALVES.items():
        write_raster(folder / f"{name}.{suffix}", area=area, **how)
    return folder


def contents(folder):
    return {f"download/{path.name}": path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("cell_m", [1, 2.5, 20])
def test_tiles_that_abut_leave_no_gap(tmp_path, cell_m):
    assert 189.5 <= top_m(tiles(tmp_path / "tiles", cell_m=cell_m)) <= 192.5


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326", "EPSG:32631"])
@pytest.mark.parametrize("shared", [0, 1, 6])
def test_tiles_of_one_steep_raster_give_its_ground_and_are_not_shifted(tmp_path, crs, shared):
    whole = write_raster(tmp_path / "a.tif", lambda x, y: 900 + (x + y) / 3, crs, 30)
    (tmp_path / "tiles").mkdir()
    with rasterio.open(whole) as file:
        for row, column in np.ndindex(4, 4):
            part = tuple((25 * k, min(100, 25 * k + 25 + shared)) for k in (row, column))
            values, place = file.read(window=part), file.window_transform(part)
            about = {"height": len(values[0]), "width": len(values[0, 0]), "transform": place}
            with rasterio.open(
                tmp_path / f"tiles/{row}{column}.tif", "w", **file.meta | about
            ) as tile:
                tile.write(values)
    sites = [site_on(path, TOP) for path in (whole, tmp_path / "tiles")]
    assert plan_patrol(sites[1], algorithm="greedy").terrain.source.notes == ()
    places = SERVER.all_moved(np.mgrid[-1000:1000:7, -1000:1000:7].reshape(2, -1).T)
    whole_m, tiled_m = (site.terrain.around(places)[0] for site in sites)
    assert abs(tiled_m - whole_m).max() < 0.1


@pytest.mark.parametrize("how", [{}, {"suffix": "asc", "driver": "AAIGrid"}], ids=["tif", "asc"])
@pytest.mark.parametrize("packing", ["zip", "zips in a zip", "zips in a folder", "tar.gz"])
def test_archives_are_read_with_their_side_files(tmp_path, how, packing):
    members = contents(folder := tiles(tmp_path / "tiles", **how))
    zips = {
        f"{half}.zip": zipped({k: it for k, it in members.items() if half in k}) for half in HALVES
    }
    if packing == "tar.gz":
        with tarfile.open(path := tmp_path / "a.tar.gz", "w:gz") as archive:
            archive.add(folder, "tiles")
    elif packing == "zips in a folder":
        (path := tmp_path / "zips").mkdir()
        for name, content in zips.items():
            saved(path, name, content)
    else:
        extras = {"readme.pdf": "%PDF", "__MACOSX/._south.tif": "x", "../../out.txt": "x"}
        path = saved(tmp_path, "a.zip", zipped((members if packing == "zip" else zips) | extras))
    assert 190 <= top_m(path) <= 192.5


def test_a_gzipped_raster_is_read(tmp_path):
    packed = gzip.compress(write_raster(tmp_path / "a.tif").read_bytes())
    assert 190 <= top_m(saved(tmp_path, "b.tif.gz", packed)) <= 192.5


def test_masks_and_pictures_beside_the_tiles_are_passed_over_but_a_damaged_tile_is_not(tmp_path):
    folder = tiles(tmp_path / "tiles")
    write_raster(folder / "a_num.tif", lambda x, y: x % 9 - 499)
    write_raster(folder / "a_preview.tif", count=3, dtype="uint8")
    write_raster(folder / "a_hillshade.tif", lambda x, y: x / 100 - 320)
    plan = plan_patrol(site_on(folder, TOP))
    assert 190 <= plan.devices[0].altitude_m <= 192.5
    assert ["preview" in it or "hillshade" in it for it in plan.terrain.source.notes] == [True] * 2
    saved(folder, "east.tif", "cut short")
    with pytest.raises(InputError, match=r"tiles/east\.tif: it is no raster"):
        top_m(folder)


def test_a_bad_archive_is_named(tmp_path, monkeypatch):
    whole = zipped(contents(tiles(tmp_path / "tiles")))
    for content, cause in (
        (whole[:999], "cannot be unpacked"),
        (zipped({"a.pdf": "x"}), "no raster"),
    ):
        with pytest.raises(InputError, match=f"a.zip: it .*{cause}"):
            top_m(saved(tmp_path, "a.zip", content))
    monkeypatch.setattr("aoi_planner.formats.terrain.tiles.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        top_m(saved(tmp_path, "a.zip", whole))


def test_a_tile_that_is_added_to_the_folder_is_used(tmp_path):
    folder = tiles(tmp_path / "tiles")
    shutil.move(folder / "north.tif", tmp_path)
    site = site_on(folder, TOP)
    with pytest.raises(InputError, match="beyond the terrain model"):
        plan_patrol(site)
    saved(folder, "state.json", "{}")
    assert site.terrain.current() is site.terrain
    shutil.move(tmp_path / "north.tif", folder)
    assert 190 <= plan_patrol(site).devices[0].altitude_m <= 192.5


@pytest.mark.parametrize("name", ["elevation.nc", "two_variables.nc", "two_variables.nc:elevation"])
def test_netcdf_in_degrees_is_read(tmp_path, name):
    devices = saved(tmp_path, "a.csv", "id,lat,lon\nserver,47.0168,8.0132\na,47.0169,8.0237")
    terrain = read_site(devices, terrain=DATA / name).terrain
    assert terrain.at([Position(47.0169, 8.0237)]) == pytest.approx([500])


def test_a_variable_that_is_not_there_is_answered_with_those_that_are():
    with pytest.raises(InputError, match="variables 'elevation', 'source': name the one"):
        site_on(DATA / "two_variables.nc:height", TOP)


@pytest.mark.parametrize(
    ("header", "separator", "mark", "encoding"),
    [
        ("X Y Z", " ", ".", "utf-8"),
        ("", ",", ".", "utf-8-sig"),
        ("x;y;z", ";", ",", "utf-16"),
        ("", "\t", ",", "cp1252"),
    ],
)
def test_xyz_is_read_with_the_system_that_is_given(tmp_path, header, separator, mark, encoding):
    x, y = (
        axis.ravel() for axis in np.meshgrid(np.arange(-600, 601, 20), np.arange(-600, 1201, 20))
    )
    rows = np.column_stack([x + round(EAST_M), y + round(NORTH_M), 50 + hills(x, y)])
    lines = [separator.join(f"{it:.2f}".replace(".", mark) for it in row) for row in rows]
    path = saved(tmp_path, "a.xyz", "\r\n".join(filter(None, [header, *lines])).encode(encoding))
    assert 190 <= top_m(path, terrain_crs="EPSG:32632") <= 192.5
    with pytest.raises(InputError, match=r"no coordinate system.*pass terrain_crs="):
        top_m(path)
    with pytest.raises(InputError, match=r"covers 47\.\d+,14\.\d+ to .*: check `terrain_crs`"):
        top_m(path, terrain_crs="32633")


@pytest.mark.parametrize(
    ("header", "order", "scale"),
    [("Northing,Easting,Elevation_ft", "yxz", 1 / 0.3048), ("X,Y,StdDev,Elevation", "xyyz", 1)],
)
def test_xyz_goes_by_its_header_in_any_order_of_points(tmp_path, header, order, scale):
    x, y = np.random.default_rng(0).permutation(
        np.mgrid[-600:601:20, -600:1201:20].reshape(2, -1), 1
    )
    values = {"x": x + round(EAST_M), "y": y + round(NORTH_M), "z": scale * (500 + hills(x, y))}
    rows = np.column_stack([values[name] for name in order])[1:]
    np.savetxt(path := tmp_path / "a.csv", rows, "%.2f", ",", header=header, comments="")
    assert 190 <= top_m(path, terrain_crs="32632") <= 192.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3 4\n2 3 4 5", "4 columns: give it a header"),
        ("0 0 1\n10 0 1\n14 10 1\n30 13 2\n39 20 2", "no regular grid"),
        ("0 0 1\n10 0 n/a\n0 10 1", "not all of its rows are 3 numbers"),
        ("x y depth\n0 0 1\n1 1 2", "holds 'depth'"),
        ("<!DOCTYPE html>", "a web page"),
    ],
)
def test_xyz_in_doubt_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        top_m(saved(tmp_path, "a.xyz", text), terrain_crs="32632")


def test_a_declared_system_counts_before_the_given_one(tmp_path):
    assert 190 <= top_m(write_raster(tmp_path / "a.tif"), terrain_crs="EPSG:2056") <= 192.5


@pytest.fixture
def address():
    """That of a server on this machine, which no test may ask for anything."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def handle(self):
            asked.append(self.rfile.readline())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
    assert not asked


def vrt(source, relative=0):
    corner = f"{EAST_M - 1500}, 10, 0, {NORTH_M + 1500}, 0, -10"
    name = f'<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>'
    return (
        f'<VRTDataset rasterXSize="300" rasterYSize="300"><SRS>EPSG:32632</SRS>'
        f'<GeoTransform>{corner}</GeoTransform><Metadata><MDI key="a">http://a.example</MDI>'
        f'</Metadata><VRTRasterBand dataType="Float32" band="1"><SimpleSource>{name}'
        "<SourceBand>1</SourceBand></SimpleSource></VRTRasterBand></VRTDataset>"
    )


def wcs(address):
    return (
        f"<WCS_GDAL><ServiceURL>{address}/?</ServiceURL><CoverageName>a</CoverageName></WCS_GDAL>"
    )


def test_a_vrt_of_local_files_plans_and_follows_them(tmp_path):
    write_raster(tmp_path / "a.tif")
    saved(tmp_path, "inner.vrt", vrt("a.tif", 1))
    site = site_on(saved(tmp_path, "outer.vrt", vrt(tmp_path / "inner.vrt")), TOP)
    assert 190 <= plan_patrol(site).devices[0].altitude_m <= 192.5
    write_raster(tmp_path / "a.tif", lambda x, y: hills(x, y) / 2)
    assert 110 <= plan_patrol(site).devices[0].altitude_m <= 112.5


@pytest.mark.parametrize(
    "files",
    [
        lambda at: {"a.vrt": vrt(f"{at}/a.tif")},
        lambda at: {"a.tif": vrt(f"/vsicurl/{at}/a.none")},
        lambda at: {"a.vrt": vrt(f"/vsicurl_streaming/{at}/a.tif")},
        lambda at: {"a.vrt": vrt(f"/vsizip//vsicurl/{at.removeprefix('http://')}/a.zip/a.tif")},
        lambda at: {"a.vrt": vrt(f'NETCDF:"{at}/a.nc":z')},
        lambda at: {"a.vrt": vrt("b.vrt", 1), "b.vrt": vrt(f"{at}/a.tif")},
        lambda at: {"a.vrt": vrt("b.xml", 1), "b.xml": wcs(at)},
        lambda at: {"a.xml": wcs(at)},
        lambda at: {"a.zip": zipped({"a.vrt": vrt(f"{at}/a.tif")})},
        lambda at: {"real.tif": None, "real.tif.msk": wcs(at)},
        lambda at: {"real.tif": None, "real.tif.ovr": vrt(f"{at}/a.tif")},
    ],
)
def test_a_raster_that_points_to_a_server_is_refused_without_a_request(tmp_path, address, files):
    paths = [
        saved(tmp_path, name, content) if content else write_raster(tmp_path / name)
        for name, content in files(address).items()
    ]
    with pytest.raises(InputError, match="nothing is downloaded"):
        top_m(paths[0])


def test_a_driver_for_servers_is_not_tried_on_a_file_that_we_do_not_know(tmp_path, address):
    service = f"<Service name='TMS'><ServerUrl>{address}/${{z}}/${{x}}/${{y}}</ServerUrl></Service>"
    page = f"<WMT_MS_Capabilities version='1.1.1'>{service}</WMT_MS_Capabilities>"
    with pytest.raises(InputError, match=r"no raster that can be read: .*not recognized"):
        top_m(saved(tmp_path, "a.xml", page))


def test_a_vrt_that_names_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="among its own sources"):
        top_m(saved(tmp_path, "a.vrt", vrt("a.vrt", 1)))


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.vrt"])
@pytest.mark.parametrize("packed", [True, False])
def test_zones_that_point_to_a_server_are_refused_without_a_request(
    tmp_path, address, name, packed
):
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>{address}/a.json</SrcDataSource></OGRVRTLayer>"
    text = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    path = saved(tmp_path, *(("a.zip", zipped({name: text})) if packed else (name, text)))
    devices = saved(tmp_path, "a.csv", f"id,lat,lon\nserver,{SERVER}\na,{at(0, 99)}")
    for how in ({"path": devices, "fence": path}, {"path": path}):
        with pytest.raises(InputError, match=path.name):
            read_site(**how)
