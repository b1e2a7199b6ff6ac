"""The ways in which a table says where its places are."""

import pytest
from pyproj import Transformer

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.table import read_table

X, Y = Transformer.from_crs(4326, 32719, always_xy=True).transform(-70.5, -33.25)


@pytest.fixture
def places(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return list(read_table(tmp_path / "a.csv").places.values())

    return read


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (S),Longitude (W)\n33.25,70.5",
        "Lat °S,Lon ºW\n33.25,70.5",
        "lat_s,LonW\n33.25,70.5",
        "South latitude,West longitude\n33.25,70.5",
        "lat (degS),lon (positive west)\n33.25,70.5",
        "Lat (N+/S-),Lon (E+ W-)\n-33.25,-70.5",
        "Lat (negative = south),Lon (- for W)\n-33.25,-70.5",
        "Lat (D M S),Lon (W)\n33 15 0 S,70.5 W",
        "lat,N/S,lon,E/W\n33.25,S,70.5,W",
        "lat,,lon,\n33.25,S,70.5,W",
        "lat,lon,Hemisphere\n33.25,70.5,SW",
        "lat,lon,aspect\n-33.25,-70.5,E",
        "GPSLatitude,GPSLongitude,GPSLatitudeRef,GPSLongitudeRef\n33.25,-70.5,South,West",
        'GPSLatitude,GPSLongitude\n"33 deg 15\' 0.00"" S","70 deg 30\' 0.00"" W"',
        'GPSPosition\n"33 deg 15\' 0.00"" S, 70 deg 30\' 0.00"" W"',
        "latitude,longitude\ndegrees_north,degrees_east\n-33.25,-70.5",
        "latitude,longitude\n[°S],(deg W)\n33.25,70.5",
        "lat,lon\n-,W\n-33.25,70.5",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min\n-33,14,59.99999,-70,30",
        "lat,lat_min,lon,lon_min\n-33.25,-34,-70.5,-71",
        "location-long,location-lat\n-70.5,-33.25",
        "POINT_X,POINT_Y\n-70.5,-33.25",
        'decimalLatitude\tdecimalLongitude\tnote\n-33.25\t-70.5\t"Big" tree',
        "Широта;Долгота\n-33,25;-70,5",
        "緯度,経度\n-33.25,-70.5",
        "Breddegrad,Lengdegrad\n-33.25,-70.5",
        "siteLat,siteLon,lat_err,lon_err\n-33.25,-70.5,1,1",
        "x (m),y (m),site_lon,site_lat\n1,2,-70.5,-33.25",
        "id,WKT\n1,POINT Z (-70.5 -33.25 9)",
        f"geom\nSRID=32719;POINT({X} {Y})",
        f"Easting (EPSG:32719),Northing\n{X},{Y}",
        f"# CRS: EPSG:32719\nx [km],y [km]\n{X / 1000},{Y / 1000}",
        f"x,y,epsg\n{X},{Y},32719",
        "lon,lat,x,y,epsg\n-70.5,-33.25,1,2,32719",
    ],
)
def test_a_place_is_read_as_its_header_means_it(places, caplog, text):
    assert places(text) == [pytest.approx((-70.5, -33.25), abs=1e-7)]
    assert not caplog.messages


@pytest.mark.parametrize("missing", ["NA", "N/A", "#N/A", "NaN", "null", "None", "-", "-9999"])
def test_a_missing_value_is_as_an_empty_cell(places, caplog, missing):
    assert places(f"lon,lat\n{missing},{missing}\n1,2") == [(1, 2)]
    assert "line 2: no place" in caplog.text


def test_a_minus_sign_under_a_west_header_is_not_turned(places, caplog):
    assert places("lon (W),lat\n-70.5,1") == [(-70.5, 1)]
    assert "taken to mean W" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x (m),y (m)\n12.5,40", r"'x \(m\)' is in m"),
        ("x_km,y_km\n12.5,40", "is in km"),
        ("x,y\nft,ft\n12.5,40", "is in ft"),
        ("lon [rad],lat [rad]\n0.1,0.8", "is in rad"),
        ("Easting,Northing\n12.5,40", "not in degrees"),
        ("x (north),y (east)\n12.5,40", "cannot be a longitude"),
        ("EPSG:32719\nx,y\n12.5,40", "look like degrees"),
        ("lon (W),lat\n1,2\n-1,2", "only some"),
        ("lon,E/W,lat\n-1,E,2", "is not E"),
        ("lon,E/W,lat\n1,O,2", "not a hemisphere"),
        ("start_lon,start_lat,end_lon,end_lat\n1,2,3,4", "several columns"),
        ('wkt\n"LINESTRING (1 2, 3 4)"', "lines or areas"),
    ],
)
def test_what_may_not_be_degrees_east_and_north_is_refused(places, text, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        places(text)
