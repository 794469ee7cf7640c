import pytest

from aoi_planner.formats.device_file import read_devices
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.geodesy import Position

EXPECTED = {"server": Position(47.1, 8.1), "007": Position(47.2, -8.2)}
CSV = "id,lat,lon\nserver,47.1,8.1\n007,47.2,-8.2\n"


def read(tmp_path, name, content):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_devices(path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("plain.csv", CSV),
        ("bom.csv", CSV.encode("utf-8-sig")),
        ("utf16.csv", CSV.replace("\n", "\r\n").encode("utf-16")),
        ("tabs.tsv", CSV.replace(",", "\t")),
        ("any.txt", "\nLongitude, Latitude,Z,Name\n8.1, 47.1,3,Server\n,,,\n-8.2,47.2,4,007\n"),
        ("a.yaml", "server: {lat: 47.1, lon: 8.1}\ndevices: [{id: 007, lat: 47.2, lon: -8.2}]"),
        ("b.yml", "- {id: server, lat: 47.1, lon: 8.1}\n- {name: 007, lat: 47.2, lon: -8.2}"),
        ("c.yaml", "server: {latitude: 47.1, longitude: 8.1}\n007: {lat: 47.2, lon: -8.2}"),
    ],
)
def test_the_same_site_in_each_form(tmp_path, name, content):
    assert read(tmp_path, name, content) == EXPECTED


def test_devices_without_an_id_column_are_numbered(tmp_path):
    assert list(read(tmp_path, "a.csv", "lat,lon\n1,2\n3,4\n")) == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "id,x,y\na,1,2\n", "lat or latitude.*'x'"),
        ("a.csv", "id,lat,latitude,lon\na,1,1,2\n", "one field"),
        ("a.csv", CSV + "b,north,8\n", "line 4: latitude 'north'"),
        ("a.csv", CSV + "b,47\n", "line 4: longitude ''"),
        ("a.csv", CSV + "b,47,1,8,1\n", "line 4 has 5 fields"),
        ("a.csv", CSV + "b,95,8\n", "line 4: latitude 95"),
        ("a.csv", CSV + "b,0,0\n", "line 4: position 0,0"),
        ("a.csv", CSV + "b,nan,8\n", "line 4: .*not a number"),
        ("a.csv", CSV + ",47,8\n", "line 4: the id is empty"),
        ("a.csv", CSV + "007,47.3,8\n", "line 4: '007' is already listed"),
        ("a.csv", b"id,lat,lon\nZ\xfcrich,47,8\n", "UTF-8"),
        ("a.yaml", "devices: [", "not valid YAML"),
        ("a.yaml", "just text", "expected a list"),
        ("a.yaml", "- {id: a, lat: 47}", "line 1: .*lon"),
        ("a.yaml", "- {id: a, lat: [47], lon: 8}", "line 1: .*single value"),
        ("a.yaml", "a: {lat: 47, lon: 8}\na: {lat: 48, lon: 8}", "line 2: 'a' is already listed"),
    ],
)
def test_a_bad_file_is_refused_in_one_line_with_its_place_and_cause(tmp_path, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}") as caught:
        read(tmp_path, name, content)
    assert "\n" not in str(caught.value)
