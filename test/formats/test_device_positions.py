"""Positions that are easy to misread: grids, signs, packed angles and other programs' exports."""

import json

import pytest

from aoi_planner import InputError, Position
from support.files import device_list, read, zipped

SYDNEY, BERN = Position(-33.8567, 151.2153), Position(47.0, 8.0)


@pytest.mark.parametrize(
    ("header", "row", "options", "expected"),
    [
        ("zone,easting,northing", "56H,334900,6252300", {}, SYDNEY),
        ("zone,easting,northing", "56 south,334900,6252300", {}, SYDNEY),
        ("zone,easting,northing", "56S,334900,6252300", {}, SYDNEY),
        ("zone,easting,northing", "56H,334900,6252300", {"crs": "EPSG:28356"}, SYDNEY),
        ("zone,easting,northing", "56,334900,6252300", {"crs": "EPSG:32756"}, SYDNEY),
        ("zone,easting,northing", "3,334900,6252300", {"crs": "EPSG:32756"}, SYDNEY),
        ("UTM-Zone,UTM-Ch,UTM-East,UTM-North", "56,H,334900,6252300", {}, SYDNEY),
        ("x,y,utm_zone,hemisphere", "334900,6252300,56,S", {}, SYDNEY),
        ("zone,band,x,y", "32,S,500000,4000000", {}, Position(36.14472, 9)),
        ("zone,x,y", "32N,423975,5205649", {}, BERN),
        ("zone,x,y", "32T,423.975,5.205.649", {}, BERN),
        ("utm", "32T 423975 5205649", {}, BERN),
        ("zone,lat,lon", "12,47,8", {}, BERN),
        ("zone,x,y", "12,8,47", {"crs": "EPSG:4326"}, BERN),
        ("mgrs", "32TMT2397505649", {}, BERN),
        ("Grid reference", "32t mt 2397 0564", {}, BERN),
        ("position", "56HLH3490052300", {}, SYDNEY),
        ("lat,lon", "470000N,0080000E", {}, BERN),
        ("lat,lon", "S335124.1,E1511255.1", {}, SYDNEY),
        ("lat,ns,lon,ew", "0030.000,N,00030.000,W", {}, Position(0.5, -0.5)),
        ("lat,lon", "51 30 0,0 -30 0", {}, Position(51.5, -0.5)),
        ("lat,lon", "51-30-0,-0°30'", {}, Position(51.5, -0.5)),
        (
            "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec",
            "0,0,-36,0,-30,-36",
            {},
            Position(-0.01, -0.51),
        ),
        ("lat_deg,lat_min,lon_deg,lon_min", "-1,-30,-0,30", {}, Position(-1.5, -0.5)),
        ("latitude,longitude,poi_latitude,poi_longitude", "47,8,1,2", {}, BERN),
        ("x,y,epsg", "423975,5205649,25832", {"crs": "EPSG:32632"}, BERN),
        ("x,y,lat,lon", "423975,5205649,47,8", {"crs": "EPSG:32632"}, BERN),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_position_is_read_right(tmp_path, header, row, options, expected, delimiter):
    text = f"id,{header}\na,{row}\n".replace(",", delimiter)
    assert read(tmp_path, "a.csv", text, **options)["a"].distance_m(expected) < 5


@pytest.mark.parametrize(
    ("header", "row", "options", "cause"),
    [
        ("square,easting,northing", "SP,46100,08200", {"crs": "EPSG:27700"}, "'square' holds grid"),
        ("ref,easting,northing", "SP,46100,8200", {"crs": "EPSG:27700"}, "'ref' holds grid"),
        ("zone,100km,x,y", "32T,MT,23975,05649", {}, "'100km' holds grid"),
        ("grid ref", "SP 46100 08200", {}, "national grid"),
        ("lat,lon", "47,8", {"crs": "EPSG:32632"}, "look like degrees"),
        ("x,y", "8.1,47.1\nb,8.2,47.2", {"origin": "47,8"}, "look like degrees"),
        ("zone,x,y", "56H,334900,6252300", {"crs": "EPSG:32656"}, "56H, which .* contradicts"),
        ("zone,x,y", "55,334900,6252300", {"crs": "EPSG:32756"}, "55, which .* contradicts"),
        ("hemisphere,x,y", "S,334900,6252300", {"crs": "EPSG:32656"}, "contradicts"),
        ("zone,x,y", "56,334900,6252300", {}, "north or south"),
        ("zone,x,y", "32S,500000,4000000", {}, "north or south"),
        ("zone,x,y", "32C,500000,5205649", {}, "does not lie in the band"),
        ("zone,x,y", "32T,5205649,423975", {}, "swapped"),
        ("zone,x,y", "32T,423975,5205649\nb,,423975,5205649", {}, "line 3: '' is not a UTM zone"),
        ("x,y,epsg", "423975,5205649,32633", {"crs": "EPSG:32632"}, "zone 33N, which"),
        ("wkt", "SRID=32633;POINT(423975 5205649)", {"crs": "EPSG:32632"}, "zone 33N, which"),
        ("x,y,lat,lon", "423975,5205649,47,8", {"crs": "EPSG:32633"}, "km from its own"),
        ("old_mgrs,mgrs", "32TMT2397505649,32TMT2397505640", {}, "several columns"),
        ("mgrs", "32TMT2305", {}, "square of 1 km"),
        ("mgrs", "32TMT239750564", {}, "not an MGRS reference"),
        ("mgrs", "32TAA2397505649", {}, "no square of MGRS"),
        ("mgrs", "32SMT2397505649", {}, "no square of MGRS"),
        ("mgrs", "32TMT2397505649", {"crs": "EPSG:32633"}, "leave out"),
        ("lat,lon", "470000N,12030E", {}, "leading zeros"),
        ("lat,lon", "51 30 0,1 -30 0", {}, "not in degrees"),
    ],
)
def test_a_position_in_doubt_is_refused(tmp_path, header, row, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.csv", f"id,{header}\na,{row}\n", **options)


def test_each_row_has_its_own_utm_zone(tmp_path):
    text = "id,zone,x,y\na,32T,423975,5205649\nb,56H,334900,6252300\nc,32S,500000,4000000"
    found = read(tmp_path, "a.csv", text)
    assert found["a"].distance_m(BERN) < 1 and found["b"].distance_m(SYDNEY) < 1
    assert found["c"].lat == pytest.approx(36.1447, abs=1e-4)


def test_a_declared_system_is_not_overruled(tmp_path):
    crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
    text = json.dumps({"type": "Point", "coordinates": [423975, 5205649], "crs": crs})
    with pytest.raises(InputError, match="contradicts"):
        read(tmp_path, "a.json", text, crs="EPSG:32732")


def test_a_masked_position_is_skipped_and_named(tmp_path):
    found = device_list(tmp_path, "a.csv", "id,lat,lon\na,47.0N,8.0E\nlost,47.002N,*****E")
    assert found.notes == ("skipped 1 without a position: 'lost' (line 3)",)


PLACE, GATEWAY = {"latitude": 47.0, "longitude": 8.0}, {"latitude": 1.5, "longitude": 2.5}
THINGS = {"ids": {"device_id": "a", "dev_eui": "01"}, "name": "Soil", "locations": {"user": PLACE}}


@pytest.mark.parametrize(
    "document",
    [
        [THINGS],
        THINGS,
        {"end_devices": [THINGS | {"locations": {"frm-payload": GATEWAY, "user": PLACE}}]},
        [{"end_device": THINGS}],
        {
            "end_device_ids": {"device_id": "a"},
            "uplink_message": {"rx_metadata": [{"location": GATEWAY}], "locations": {"gps": PLACE}},
        },
        {"totalCount": 1, "result": [{"devEui": "01", "name": "a", "tags": PLACE}]},
        [{"device": {"devEUI": "01", "name": "a"}, "location": PLACE}],
        {
            "id": "7",
            "dev_eui": "01",
            "name": "a",
            "hotspots": [{"name": "g", **GATEWAY}],
            "decoded": {"payload": PLACE},
        },
        [
            {"deviceInfo": {"devEui": "01", "deviceName": "a"}, "object": it}
            for it in (GATEWAY, PLACE, {})
        ],
        [{"dev_eui": "01", "dev_id": "a", "lat": 47, "lng": 8}],
    ],
)
def test_the_exports_of_lorawan_consoles_are_read(tmp_path, document):
    assert read(tmp_path, "a.json", json.dumps(document)) == {"a": BERN}


def test_a_stream_of_lorawan_devices_is_read_and_one_without_a_place_named(tmp_path):
    text = json.dumps(THINGS, indent=1) + "\n" + json.dumps({"ids": {"device_id": "b"}})
    found = device_list(tmp_path, "a.json", text)
    assert [device.id for device in found.devices] == ["a"]
    assert found.notes == ("skipped 1 without a position: 'b' (device 2)",)


def test_a_station_counts_with_its_latest_epoch(tmp_path):
    def station(code, lat, dates=""):
        channel = "<Channel><Latitude>1</Latitude><Longitude>1</Longitude></Channel>"
        place = f"<Latitude>{lat}</Latitude><Longitude>8</Longitude>"
        return f'<Station code="{code}" {dates}>{channel}{place}</Station>'

    moved = station("ONE", 47, 'startDate="2009"') + station("ONE", 46, 'endDate="2009"')
    text = (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">'
        f'<Network code="XX">{moved}{station("TWO", 47.1)}</Network>'
        f'<Network code="YY">{station("TWO", 47.2)}</Network></FDSNStationXML>'
    )
    found = read(tmp_path, "a.xml", text)
    assert found == {"ONE": BERN, "XX.TWO": Position(47.1, 8), "YY.TWO": Position(47.2, 8)}


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("Grid\tLat/Lon hddd°mm.mmm'\nDatum\tWGS 84\n\nHeader\tName", "MapSource.*as GPX"),
        ("OziExplorer Waypoint File Version 1.1\nWGS 84\n1,a,47.1,8.1", "OziExplorer.*as GPX"),
        ("$GPGGA,1,4700.000,N,00800.000,E", "NMEA.*as GPX"),
        (b"MsRcf\0", "Garmin.*as GPX"),
        ("# SUA\nTYPE=CTA\nTITLE=A\nPOINT=N470000 E0080000", "Newport-Peace.*OpenAir"),
        (b"%PDF-1.4", "PDF.*CSV"),
        ("<osm/>", "OpenStreetMap.*GeoJSON"),
        ('{"type": "Topology", "arcs": [], "objects": {}}', "TopoJSON.*GeoJSON"),
        ('{"geometryType": "esriGeometryPoint", "features": []}', "Esri JSON.*GeoJSON"),
        (zipped({"content.xml": ""}), "OpenDocument.*xlsx"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_format_that_is_not_read_is_named_with_what_to_export(tmp_path, content, advice):
    with pytest.raises(InputError, match=advice):
        read(tmp_path, "a", content)
