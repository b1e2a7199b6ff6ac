"""Whatever is typed gives a usable value or our own error."""

import math
from dataclasses import astuple
from datetime import UTC, timedelta, timezone
from email.utils import format_datetime
from pathlib import Path
from time import time

import click
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.mutation import examples, mutated_text, outcome, words

from ekm_viewer import Camera, Globe, InputError, Style
from ekm_viewer.catalog import values
from ekm_viewer.catalog.class_table import classes
from ekm_viewer.catalog.table import parse_place
from ekm_viewer.cli.commands import commands
from ekm_viewer.geodesy.sun import parse_time, sun_ecef
from ekm_viewer.navigation.camera import Viewpoint
from ekm_viewer.navigation.places import parse_position
from ekm_viewer.network.headers import content_range, retry_after_s
from ekm_viewer.providers.kinds.tiles import tile_template

NOT_FINITE = (math.nan, math.inf, -math.inf)
VALUES = [
    (values.number, "-1.5e3", math.isfinite),
    (values.length_m, "25 km", lambda metres: 0 < metres < math.inf),
    (values.integer, "-12.0", lambda number: abs(number) <= 10**9),
    (values.nodata, "-9999", lambda number: not math.isinf(number)),
    (values.boolean, "yes", lambda truth: isinstance(truth, bool)),
    (values.unit, "US survey feet", values.METRES_PER_UNIT.get),
    (values.colour, "#ff8000", lambda colour: len(bytes(colour)) == 3),
    (values.bands, "4, 3, 2", lambda bands: len(bands) in (1, 3) and min(bands) > 0),
    (values.stretch, "0,3000", lambda ends: 0 < ends[1] - ends[0] < math.inf),
    (
        values.bounds,
        "170,-10,-170,10",
        lambda b: 0 < b[2] - b[0] <= 360 and -90 <= b[1] < b[3] <= 90,
    ),
    (classes, "1=water,2,10-19=Trees", lambda table: table.surfaces(np.arange(3)).max() <= 11),
    (values.encoding, "terrain-rgb", lambda found: found.value in ("terrarium", "terrain-rgb")),
    (values.ellipsoid, "3396190,3376200", lambda body: 0 < body.b_m <= body.a_m < math.inf),
    (lambda text: values.datum(text, Path()), "egm96", lambda d: isinstance(d, Path) or d.value),
]


@examples(200)
@given(st.data())
def test_values(data):
    parse, sample, is_usable = data.draw(st.sampled_from(VALUES))
    found = outcome(parse, data.draw(words | mutated_text(sample)))
    assert found is None or is_usable(found)


@examples(60)
@given(mutated_text("-107.1,38.95,300agl,0,-10"))
def test_cameras(text):
    if view := outcome(Viewpoint.parse, text):
        assert np.isfinite(astuple(view.camera)).all()
        assert view.camera.axes @ view.camera.axes.T == pytest.approx(np.eye(3))


@examples(60)
@given(mutated_text("2024-06-21T11:30:05.5-07:00", "0001-01-01 00:00+01", "99991231", "now"))
def test_times(text):
    if found := outcome(parse_time, text):
        assert found.utcoffset() == timedelta(0)
        assert np.linalg.norm(sun_ecef(found)) == pytest.approx(1)


@examples(100)
@given(mutated_text("-121.76,46.85", "46°51'10.5\"N 121°45'37\"W", "lat: 46,85; lon: 8 30"))
def test_places(text):
    if place := outcome(parse_position, text):
        assert (np.abs(place) <= (180, 90)).all()
    if place := outcome(parse_place, *text.partition(",")[::2]):
        assert (np.abs(place) <= (360, 90)).all()


@examples(60)
@given(mutated_text("https://{s}.example.org/${Z}/{x}/{-y}.png?key=1", "tiles\\{z}\\{x}_{y}.png"))
def test_tile_templates(text):
    if found := outcome(tile_template, text, Path()):
        assert all(field in str(found[0]) for field in ("{x}", "{y}", "{z}"))


@examples(80)
@given(mutated_text("120", "Wed, 21 Oct 2099 07:28:00 GMT", "Sun Nov  6 08:49:37 1994 +0100"))
def test_retry_after(text):
    assert 0 <= retry_after_s(text) <= 86400


@pytest.mark.parametrize("zone", [None, UTC, timezone(timedelta(hours=-7))])
def test_a_date_to_retry_after_is_read_in_its_zone(zone):
    date = parse_time("now").astimezone(zone or UTC) + timedelta(seconds=5000)
    wait_s = retry_after_s(format_datetime(date.replace(tzinfo=zone)))
    assert time() + wait_s == pytest.approx(date.timestamp(), abs=60)


@examples(60)
@given(mutated_text("bytes 0-131071/5000000"))
def test_content_range(text):
    assert content_range("bytes 42-1233/1234") == (42, 1234, 1234)  # The example of RFC 9110.
    if span := content_range(text):
        assert 0 <= span.start < span.stop <= span.size < 2**63


def test_no_option_takes_nan_or_infinity():
    context, tried = click.Context(commands), set()
    for name in commands.list_commands(context):
        for option in commands.get_command(context, name).params:
            if isinstance(option.type, click.types.FloatParamType):
                tried.add(option.opts[0])
                for value in NOT_FINITE:
                    with pytest.raises(click.BadParameter):
                        option.type.convert(str(value), option, context)
    assert tried >= {"--fov", "--fps", "--duration", "--cell-px", "--haze"}


@pytest.mark.parametrize("value", NOT_FINITE)
def test_the_python_interface_takes_neither(value, tmp_path):
    flight = tmp_path / "flight.json"
    flight.write_text('{"keyframes": [{"t":0,"lon":0,"lat":0,"alt":9,"heading":0,"pitch":0}]}')
    good = [0, 0, 1000, 0, 0, 60]
    with Globe(base=False) as globe:
        assert len(globe.flight(flight)) == 1
        for call in (
            *(lambda n=n: Camera(*good[:n], value, *good[n + 1 :]) for n in range(6)),
            *(lambda n=n: Style(**{n: value}) for n in ("haze", "exaggeration", "contours_m")),
            lambda: Style(tint_range_m=(0, value)),
            lambda: Style(tint_range_m=(value, 0)),
            lambda: globe.camera(f"0,0,{value}agl,0,0"),
            lambda: globe.camera(fov_deg=value),
            lambda: globe.camera(size=(value, 9)),
            *(
                lambda n=n: globe.flight(flight, **{n: value})
                for n in ("fps", "duration_s", "fov_deg")
            ),
            lambda: Globe(stretch=(0, value)),
            lambda: parse_position(f"{value},0"),
            lambda: parse_place("0", str(value)),
        ):
            with pytest.raises(InputError):
                call()
