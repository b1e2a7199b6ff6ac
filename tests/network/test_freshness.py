"""The rules of RFC 9111, with lifetimes worked out from its sections."""

import math

import pytest

from ekm_viewer.network.freshness import Freshness

NOW = 784111777
DATE = "Sun, 06 Nov 1994 08:49:37 GMT"
IN_AN_HOUR = "Sun, 06 Nov 1994 09:49:37 GMT"
AN_HOUR_AGO = "Sun, 06 Nov 1994 07:49:37 GMT"
WEEK = 604800


def fresh_for(headers, delay_s=0):
    return max(Freshness.of(headers, NOW - delay_s, NOW).fresh_until_s - NOW, 0)


@pytest.mark.parametrize(
    ("control", "expected"),
    [
        ("max-age=60", 60),
        ('Public, MAX-AGE="60"', 60),
        ("max-age=60, max-age=900", 60),
        ("s-maxage=900, max-age=60, private", 60),
        ("s-maxage=5", WEEK),
        ('x="no-store, max-age=1", max-age=60', 60),
        ("x-max-age=1, x-no-cache", WEEK),
        ('no-cache="Set-Cookie", max-age=60', 60),
        ('no-cache="Set-Cookie", no-cache, max-age=60', 0),
        ("max-age=60, no-store", 0),
        ("max-age=60, must-revalidate", 60),
        ("max-age=-60", 0),
        ("max-age=1e3", 0),
        ("max-age", 0),
        ("max-age=000000000000060", 60),
        pytest.param("max-age=" + "9" * 5000, 2**31, id="vast"),
    ],
)
def test_directives_give_the_lifetime(control, expected):
    assert fresh_for({"cache-control": control}) == expected


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Expires": IN_AN_HOUR}, 3600),
        ({"Expires": "Sunday, 06-Nov-94 09:49:37 GMT"}, 3600),
        ({"Expires": "Sun Nov  6 09:49:37 1994"}, 3600),
        ({"Expires": f"{IN_AN_HOUR}, {AN_HOUR_AGO}"}, 3600),
        ({"Expires": "Sun, 06 Nov 1994 09:50:37 GMT", "Date": IN_AN_HOUR}, 60),
        ({"Expires": AN_HOUR_AGO, "Cache-Control": "max-age=60"}, 60),
        ({"Expires": "0"}, 0),
        ({"Expires": "", "Last-Modified": AN_HOUR_AGO}, 0),
        ({"Expires": IN_AN_HOUR, "Age": "600, 5"}, 3000),
        ({"Expires": IN_AN_HOUR, "Age": "-600"}, 3600),
        ({"Cache-Control": "max-age=4000", "Date": AN_HOUR_AGO, "Age": "10"}, 400),
        ({"Last-Modified": AN_HOUR_AGO, "Date": DATE}, 360),
        ({"Last-Modified": "Tue, 06 Nov 1984 08:49:37 GMT"}, WEEK),
        ({"Last-Modified": IN_AN_HOUR}, 0),
        ({"Vary": "Accept, *", "Expires": IN_AN_HOUR}, 0),
        ({"Vary": "Accept-Encoding"}, WEEK),
    ],
)
def test_dates_and_ages_give_the_lifetime(headers, expected):
    assert fresh_for(headers) == expected


def test_the_time_in_transit_adds_to_the_age():
    assert fresh_for({"Cache-Control": "max-age=60", "Age": "20"}, delay_s=7) == 33


@pytest.mark.parametrize(
    ("control", "until_s"),
    [
        ("max-age=0, proxy-revalidate, s-maxage=0", math.inf),
        ("max-age=60, must-revalidate", NOW + 60),
        ("max-age=60, no-cache", math.inf),
    ],
)
def test_only_a_directive_forbids_a_stale_copy_offline(control, until_s):
    assert Freshness.of({"Cache-Control": control}, NOW, NOW).offline_until_s == until_s


def test_a_304_restarts_the_age_unless_it_is_of_another_version():
    headers = {"Cache-Control": "max-age=60", "Date": DATE, "Age": "50", "ETag": '"a"'}
    old, later = Freshness.of(headers, NOW, NOW), NOW + 1000
    same, other = (Freshness.of({"ETag": tag}, later, later) for tag in ('W/"a"', '"b"'))
    assert old.updated(same).fresh_until_s == later + 60
    assert old.updated(other).fresh_until_s == NOW + 10
