import pytest
from hypothesis import given
from hypothesis import strategies as st

from ekm_viewer.base.errors import InputError
from ekm_viewer.navigation.places import format_position, parse_position


@pytest.mark.parametrize(
    "text",
    [
        "46°51′10″N 121°45′37″W",
        "46°51'10\"N121°45'37\"W",
        "121º 45’ 37” west, 46º 51’ 10” north",
        "46° 51' 10'' n / 121° 45' 37'' w",
        "46 51 10 N, 121 45 37 W",
        "N46 51.167 W121 45.617",
        "N 46° 51,167' W 121° 45,617'",
        "46:51:10N 121:45:37W",
        "-121 45 37 46 51 10",
        "−121°45′37″, 46.85278°",
        "46.85278N,121.76028W",
        "46,85278 N, 121,76028 W",
        "-121,76028 46,85278",
        "-121,76028; 46,85278",
        "-121.76028,46.85278",
        "(46.85278, -121.76028)",
        "238.23972\t46.85278\n",
        "46.85278 N -121.76028",
        "lat 46.85278 lon -121.76028",
        "Longitude: -121.76028, Latitude: 46.85278",
        "lat=46.85278,lng=-121.76028",
    ],
)
def test_mount_rainier_reads_alike_however_it_is_pasted(text):
    assert parse_position(text) == pytest.approx((-121.76028, 46.85278), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("8,47", (8, 47)),
        ("47 8", (47, 8)),
        ("lat 47 lon 8", (8, 47)),
        ("8E47S", (8, -47)),
        ("-0 30, -0 15", (-0.5, -0.25)),
        ("180,-90", (180, -90)),
    ],
)
def test_the_longitude_is_first_unless_something_says_otherwise(text, expected):
    assert parse_position(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("46 60 N 121 45 W", "60 or more.*Keep"),
        ("46°51′60″N 121°45′37″W", "60 or more.*Keep"),
        ("46N 47S", "two latitudes. Give"),
        ("lon 8 lon 9", "two longitudes. Give"),
        ("46N -121W", "sign and W. Keep"),
        ("lat 46 E, 8 N", "latitude cannot be E. Change"),
        ("95N 8E", "not on the globe. Give"),
        ("120,95", "not on the globe. Give"),
        ("457000 4372000", "not on the globe. Give"),
        ("8,47,10", "several ways. Put"),
        ("8.5,47,100", "two angles. Write"),
        ("8.5 47 30", "two angles. Write"),
        ("46.5 30 N 8 E", "two angles. Write"),
        ("Seattle", "two angles. Write"),
        ("nan,1", "two angles. Write"),
        ("", "two angles. Write"),
    ],
)
def test_a_bad_position_gives_the_cause_and_the_fix(text, message):
    with pytest.raises(InputError, match=f"not a position: .*{message}"):
        parse_position(text)


@pytest.mark.parametrize(
    ("lon", "lat", "dms", "text"),
    [
        (-121.76027778, 46.85277778, True, "46°51'10.00\"N 121°45'37.00\"W"),
        (238.25, -46.5, False, "46.500000°S 121.750000°W"),
        (8 + 3599.995 / 3600, -59.994 / 3600, True, "0°00'59.99\"S 9°00'00.00\"E"),
        (-1e-9, -1e-9, False, "0.000000°N 0.000000°E"),
    ],
)
def test_a_position_is_written_with_letters_and_carries(lon, lat, dms, text):
    assert format_position(lon, lat, dms) == text


@given(st.floats(-180, 180), st.floats(-90, 90), st.booleans())
def test_what_is_written_reads_back(lon, lat, dms):
    assert parse_position(format_position(lon, lat, dms)) == pytest.approx((lon, lat), abs=1.4e-6)
