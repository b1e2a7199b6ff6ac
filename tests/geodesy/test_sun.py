from datetime import UTC, datetime

import numpy as np
import pytest
from support import oracle

from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.sun import parse_time, sun_ecef
from ekm_viewer.navigation.camera import Camera


def test_the_sun_over_golden_is_as_in_nrels_worked_example():
    """The figures are those that open implementations of NREL's SPA quote from its report."""
    sun = 1.496e11 * sun_ecef(parse_time("2003-10-17T12:30:30-07:00"))
    lon, lat = np.degrees([np.arctan2(sun[1], sun[0]), np.arctan2(sun[2], np.hypot(*sun[:2]))])
    east, north, up = oracle.east_north_up(Camera(-105.1786, 39.742476, 1830), lon, lat, 1.496e11)
    zenith_deg = np.degrees(np.arctan2(np.hypot(east, north), up))
    # The example includes refraction at 820 hPa and 11 °C, here by the tangent law.
    refraction_deg = 0.00452 * 820 / 284 * np.tan(np.radians(zenith_deg))
    assert zenith_deg - refraction_deg == pytest.approx(50.11162, abs=0.01)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(194.34024, abs=0.01)


def test_the_sun_is_as_in_meeuss_examples():
    """As quoted from 25.a and 28.a: the declination, and an equation of time of 13 m 42.6 s."""
    x, y, z = sun_ecef(datetime(1992, 10, 13, tzinfo=UTC))
    assert np.degrees(np.arcsin(z)) == pytest.approx(-7.78507, abs=0.002)
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(180 - 822.6 / 240, abs=0.01)
    assert np.linalg.norm([x, y, z]) == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        "2024-06-21",
        "2024-06-21T12:00",
        " 2024-06-21 12:00:00z ",
        "2024-06-21 12:00 UTC",
        "2024-06-21T05:00-07:00",
        "2024-06-22 00:45+1245",
        "20240621T1200Z",
    ],
)
def test_a_time_reads_alike_however_it_is_written(text):
    assert parse_time(text) == datetime(2024, 6, 21, 12, tzinfo=UTC)


def test_now_is_the_present():
    assert datetime.now(UTC) <= parse_time("Now") <= datetime.now(UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("21/06/2024", ""),
        ("", ""),
        ("2024-06-21+02:00", ""),
        ("2024-02-30", "day"),
        ("2024-06-21T25:00", "hour"),
        ("0001-01-01T00:00+05:00", "out of range"),
    ],
)
def test_a_bad_time_gives_the_cause_and_the_fix(text, cause):
    with pytest.raises(InputError, match=f"not a time.*{cause}.*Write 2024"):
        parse_time(text)
