"""Tables, workbooks and YAML, as people save them."""

import io

import openpyxl
import pytest

from aoi_planner import read_site
from aoi_planner.core.errors import InputError
from support.files import EXPECTED, device_list, positions_of, read

CSV = "id,lat,lon\nserver,47.5,8.25\n007,47.625,-8.125\n"
ROWS = [("server", 47.5, 8.25), ("007", 47.625, -8.125)]


def table(header, *rows):
    return "\n".join((header, *rows)) + "\n"


def workbook(hidden=(), **sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cell, *_ in sheet:
            if cell.value == 7:
                cell.number_format = "000"
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("utf-8-sig"),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        CSV.encode("utf-16-be"),
        CSV.encode("utf-32"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", "\t"),
        CSV.replace(",", "   "),
        CSV.replace(",", " | "),
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\n" + CSV.replace(",", ";"),
        "Sites, latitude and longitude, 2026\n\n# A remark\n" + CSV.replace("\n", "\n,,\n"),
        "# " + CSV.replace(",", " "),
        table("Longitude, Latitude,Z,Name", "8.25, 47.5,3,Server", "-8.125,47.625,4,007"),
        table("ID;Lat (°N);Long. [deg]", "server;47,5;8,25", '="007";47,625;351,875'),
        table("Name Lat (deg) Lon (deg)", "server 47.5 N 8.25 E", "007 47.625 N 8.125 W"),
        table("Gerät;Breitengrad;Längengrad", "server;47,5;8,25", "007;47,625;-8,125"),
        table(
            "siteID,decimalLatitude,decimalLongitude,lat_error",
            *(f"{a},{b},{c},1" for a, b, c in ROWS),
        ),
        table("project_id,camera_id,lat,lon", *(f"1,{a},{b},{c}" for a, b, c in ROWS)),
        table("id,lat,lon,long name,x,y", *(f"{a},{b},{c},a 1,5,6" for a, b, c in ROWS)),
        table("id;lat;lon", "server;47°30'N;8°15'00\"E", "007;N 47 37 30;−8° 7.5′"),  # noqa: RUF001
        table("id,lat,lon", "server,47:30:00,8d15m0sE", "007,47º37'30''n,W8.125"),
        table("id,lat,ns,lon,ew", "server,47.5,N,8.25,E", "007,47.625,N,8.125,W"),
        table("id,lat/lon", 'server,"47.5, 8.25"', "007,47.625N 8.125W"),
        table(
            "id,lat,lon", ",deg,deg", "server,47.5,8.25", "007,47.625,-8.125,,", "007,47.625,-8.125"
        ),
        workbook(
            Notes=[["none"]],
            Sites=[["Title"], [], ["Id", "Lat", "Lon"], ROWS[0], (7, 47.625, "8.125 W")],
        ),
    ],
    ids=lambda content: repr(content[:24]),
)
def test_the_same_site_however_a_table_was_saved(tmp_path, content):
    assert read(tmp_path, "site.txt", content) == EXPECTED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.yaml",
            "server: {lat: 47.5, lon: 8.25}\ndevices: [{id: 007, lat: 47.625, lon: -8.125}]",
        ),
        ("b.yml", "- {id: server, lat: 47.5, lon: 8.25}\n- {name: 007, lat: 47.625, lon: -8.125}"),
        ("c.yaml", "server: {Latitude: 47.5, lng: 8.25}\n007: {at: {lat: 47.625, lon: 8.125W}}"),
        (
            "d.json",
            '[{"id": "server", "lat": 47.5, "lon": 8.25},\n\t'
            '{"id": "007", "lat": 47.625, "lon": -8.125}]',
        ),
    ],
)
def test_the_same_site_in_yaml_and_json(tmp_path, name, content):
    assert read(tmp_path, name, content) == EXPECTED


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Zürich", "Genève"], "cp1252"),
        (["Северная станция", "Южный датчик", "Большое озеро"], "cp1251"),
        (["北の観測所", "みなみのセンサー"], "cp932"),
    ],
)
def test_a_code_page_is_guessed_with_a_note_or_named(tmp_path, names, encoding):
    data = table("id,lat,lon", *(f"{name},47.{k},8" for k, name in enumerate(names))).encode(
        encoding
    )
    guessed, told = (
        device_list(tmp_path, "a.csv", data),
        device_list(tmp_path, "a.csv", data, encoding=encoding),
    )
    assert list(positions_of(guessed)) == list(positions_of(told)) == names
    assert "`encoding`" in guessed.notes[0]
    assert told.notes == ()


def test_a_header_may_name_the_hemisphere(tmp_path):
    place = read(tmp_path, "a.csv", "id,Lat (S),Lon (°W)\na,33.5,70.5")["a"]
    assert (place.lat, place.lon) == (-33.5, -70.5)


def test_devices_without_ids_are_numbered_and_so_are_others_on_request(tmp_path):
    assert list(read(tmp_path, "a.csv", "lat,lon\n1,2\n3,4\n")) == ["1", "2"]
    assert list(read(tmp_path, "a.csv", CSV + "007,47,8", id_column="#")) == ["server", "2", "3"]


def test_options_name_or_number_the_columns(tmp_path):
    rows = [f"{b} {c} {a} 1" for a, b, c in ROWS]
    named = {"lat_column": "P", "lon_column": "q", "id_column": "r"}
    assert read(tmp_path, "a", table("p q r id", *rows), **named) == EXPECTED
    assert (
        read(tmp_path, "a", table(*rows), lat_column="1", lon_column="2", id_column="3") == EXPECTED
    )


def test_rows_without_a_position_are_counted_and_named(tmp_path):
    found = device_list(tmp_path, "a.csv", CSV + "b,None,None\nc,,\nd,47,\ne,0,0\nf,NaN,NaN\n")
    assert positions_of(found) == EXPECTED
    assert found.notes == (
        "skipped 5 without a position: 'b' (line 4), 'c' (line 5), 'd' (line 6), 'e' (line 7), "
        "'f' (line 8)",
    )


def test_a_server_entry_without_a_position_is_named_as_the_cause(tmp_path):
    (tmp_path / "a.csv").write_text("id,lat,lon\nserver,,8.25\n007,47.625,-8.125\n")
    with pytest.raises(InputError, match=r"line 2: the server's position is empty"):
        read_site(tmp_path / "a.csv")


def test_a_column_gives_holds(tmp_path):
    found = device_list(tmp_path, "a.csv", "id;lat;lon;Hold (s)\na;1;2;2,5\nb;1;3;\nc;1;4;0")
    assert [device.hold_s for device in found.devices] == [2.5, None, 0]


@pytest.mark.parametrize(
    ("row", "options", "lat", "lon"),
    [
        ("500000;0,5", {"crs": "EPSG:32631"}, 0.0000045, 3),
        ("2'600'000;1 200 000", {"crs": "2056"}, 46.951083, 7.438632),
        ("500,000.0;4.982.950,4", {"crs": "EPSG:32632"}, 45, 9),
        ("8.5;47.5", {"crs": "EPSG:4326"}, 47.5, 8.5),
        ("0;1105.74", {"origin": "1,10"}, 1.01, 10),
    ],
)
def test_projected_and_local_coordinates(tmp_path, row, options, lat, lon):
    place = read(tmp_path, "a.csv", f"id;Easting (m);Northing (m)\na;{row}", **options)["a"]
    assert (place.lat, place.lon) == pytest.approx((lat, lon), abs=2e-5)


def test_well_known_text(tmp_path):
    content = table("WKT,name", *(f"POINT ({c} {b}),{a}" for a, b, c in ROWS))
    assert read(tmp_path, "a.csv", content, crs="EPSG:4326") == EXPECTED


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("a.csv", "", {}, "empty"),
        ("a.csv", "id,lat,lon\n", {}, "no positions"),
        ("a.csv", "id,x,y\na,1,2\n", {}, "'x' and 'y' may not be degrees: pass crs="),
        ("a.csv", "id,p,q\na,1,2\n", {}, "no latitude and longitude .* 'p', 'q'"),
        ("a.csv", "a,47.1,8.1\n", {}, "line 1 is not a header"),
        ("a.csv", "id,lat1,lon1,lat2,lon2\na,1,1,2,2\n", {}, "several columns .*`lat_column`"),
        ("a.csv", CSV + "b,north,8\n", {}, "line 4: latitude 'north'"),
        ("a.csv", CSV + "b,47°61',8\n", {}, "line 4: latitude"),
        ("a.csv", CSV + "b,-47N,8\n", {}, "line 4: .*both a minus and N"),
        ("a.csv", CSV + "b,47,1,8,1\n", {}, "line 4 has 5 fields"),
        ("a.txt", "id z lat lon\na 47 8\n", {}, "line 2 has 3 fields"),
        ("a.csv", CSV + "b,120,30\n", {}, "line 4: latitude 120 .*swapped"),
        ("a.csv", CSV + "b,8E,47N\n", {}, "line 4: .*swapped"),
        ("a.csv", CSV + "b,47.5,8.26\nc,8.24,47.5\n", {}, "line 5: 'c' .*swapped"),
        ("a.csv", CSV + "b,5200000,460000\n", {}, "line 4: .*`crs`"),
        ("a.csv", CSV + ",47,8\n", {}, "line 4: the id is empty"),
        ("a.csv", CSV + "007,47.3,8\n", {}, "line 4: '007' is at .*, but line 3 .*rename one"),
        ("a.csv", CSV, {"id_column": "tag"}, "id_column='tag' is not one of the columns"),
        ("a.csv", CSV, {"crs": "EPSG:0"}, "not a coordinate system"),
        ("a.csv", CSV, {"encoding": "rot13"}, "not a text encoding"),
        ("a.csv", "x;y\n681,200;3535287", {"crs": "32612"}, "line 2: the comma"),
        ("a.csv", "x;y\n3535287;681200", {"crs": "32612"}, "line 2: .*swapped"),
        ("a.csv", "id,lat,lon,hold\na,1,2,-1", {}, "line 2: hold '-1'"),
        ("a.csv", b"\x89ABC\0\0\0\r" + bytes(range(200)), {}, "not .*text"),
        ("a.csv", CSV.encode() + "é,1,2\n".encode() + b"\xff,1,3", {}, "line 5 has a byte"),
        ("a.xls", b"\xd0\xcf\x11\xe0", {}, "save it as .xlsx"),
        ("a.xlsx", b"PK\x03\x04 cut off", {}, "damaged zip"),
        ("a.xlsx", workbook(A=[("lat", "lon")], B=[("x", "y")]), {}, "several sheets .*`sheet`"),
        ("a.xlsx", workbook(A=[("lat", "lon"), (1, "x2")]), {}, "row 2 of sheet 'A': longitude"),
        ("a.yaml", "devices: [", {}, "not valid YAML"),
        ("a.yaml", "just text", {}, "expected a list"),
        ("a.yaml", "- {id: a, lat: [47], lon: 8}", {}, "line 1: .*single value"),
        ("a.yaml", "a: {lat: 47, lon: 8}\na: {lat: 48, lon: 8}", {}, "line 2: 'a' is at"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_is_refused_in_one_line_with_its_place_and_cause(
    tmp_path, name, content, options, cause
):
    with pytest.raises(InputError, match=f"{name}: .*{cause}") as caught:
        read(tmp_path, name, content, **options)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        "Latitude,Min,Sec,Longitude,Min,Sec\n-33,30,0,-70,15,0",
        "LATDEG,LATMIN,NS,LONDEG,LONMIN,EW\n33,30,South,70,15,West\nNA,NA,NA,NA,NA,NA",
        "Lat (ºS),Longitud Oeste\n33.5,70.25",
        "lat,lon\ndeg S,deg W\n33.5,70.25",
        "latitude,longitude\ndegrees_north,degrees_east\n-33.5,-70.25",
        "Camera Lat,size,Camera Long,Camera Direction\n-33.5,N,-70.25,E",
        'n,"Coordinates (lon, lat)"\na,"-70.25, -33.5"',
        '"tag"\t"lat"\t"lon"\t"note"\n"1"\t7\t-33.5\t-70.25\t',
        "id,lat,lon\n1,-33.5,-70.25,",
    ],
)
def test_an_angle_may_be_spread_over_columns_and_headers(tmp_path, content):
    (place,) = read(tmp_path, "a", content).values()
    assert (place.lat, place.lon) == (-33.5, -70.25)


@pytest.mark.parametrize(
    "header", ["Sensor's latitude,lon,aspect", "Lat (negative for south),Lon (negative for west),x"]
)
def test_other_letters_and_words_are_no_hemisphere(tmp_path, header):
    (place,) = read(tmp_path, "a", f"{header}\n33.5,70.25,W").values()
    assert (place.lat, place.lon) == (33.5, 70.25)


def test_no_row_is_lost_in_silence(tmp_path):
    numbered = {"id_column": "1", "lat_column": "2", "lon_column": "3"}
    assert list(read(tmp_path, "a", "a,1.5,2.5\nspare,,\nc,1.6,2.5", **numbered)) == ["a", "c"]
    assert list(read(tmp_path, "a", "id,kind,lat,lon\na,via,1,2")) == ["a"]
    assert "commented out: line 4" in device_list(tmp_path, "a", CSV + "# 1,47.5,8.3").notes[0]
    with pytest.raises(InputError, match="is a quote left open"):
        read(tmp_path, "a", 'id,lat,lon,note\na,1.5,2.5,"big oak\nb,1.6,2.5,x')


def test_a_hidden_sheet_is_read_only_when_it_is_named(tmp_path):
    header = ("id", "lat", "lon")
    content = workbook(hidden=["old"], old=[header, ("gone", 1, 2)], new=[header, *ROWS])
    assert read(tmp_path, "a.xlsx", content) == EXPECTED
    assert list(read(tmp_path, "a.xlsx", content, sheet="old")) == ["gone"]


@pytest.mark.parametrize("content", ["null", "true", "false", "5", '"text"'])
def test_json_that_is_one_value_is_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"a\.json: "):
        read(tmp_path, "a.json", content)
