import json
import math
from dataclasses import astuple

import numpy as np
import pytest
from support import oracle

from ekm_viewer.base.errors import InputError
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Keyframe
from ekm_viewer.navigation.flight_file import read_flight, write_flight
from ekm_viewer.navigation.recorder import FlightRecorder


def apart_m(a, b):
    return np.linalg.norm(oracle.ecef(*astuple(a)[:3]) - oracle.ecef(*astuple(b)[:3]))


def flown(time_s):
    """A curve of 2 s across 180°, a minute's rest, and 2 s more."""
    t = min(time_s, 2) + max(time_s - 62, 0)
    lon = (179.99 + 0.01 * t + 180) % 360 - 180
    return Camera(lon, 60 + 0.003 * math.sin(t), 3000 - 400 * t, (340 + 20 * t) % 360, 5 * t - 40)


@pytest.mark.parametrize("rate", [5, 30, 144])
def test_a_replay_follows_what_was_flown_and_rests_where_it_rested(tmp_path, rate):
    recorder, moving = FlightRecorder(), np.linspace(0, 2, 2 * rate + 1)
    for time_s in [*moving, *(62 + moving)]:
        recorder.add(1234.5 + time_s, flown(time_s))
    write_flight(tmp_path / "f.json", recorder.keyframes())
    flight = read_flight(tmp_path / "f.json")
    assert flight.duration_s == recorder.duration_s == 64
    assert len(recorder.keyframes()) <= 42
    for time_s in [*np.linspace(0, 2, 37), *np.linspace(62, 64, 37)]:
        camera = flight.camera_at(time_s)
        # At 750 m/s, stopping within a keyframe of 0.2 s strays by 4/27 of its way.
        assert apart_m(camera, flown(time_s)) < (25 if abs(abs(time_s - 32) - 30) < 0.2 else 3)
        assert abs((camera.heading_deg - flown(time_s).heading_deg + 180) % 360 - 180) < 0.6
    for time_s in np.linspace(2, 62, 25):
        assert astuple(flight.camera_at(time_s)) == pytest.approx(astuple(flown(2)), abs=1e-7)


def test_times_rise_even_for_frames_at_one_instant():
    recorder, here, there = FlightRecorder(), Camera(0, 0, 100), Camera(50, 50, 100)
    assert (recorder.keyframes(), recorder.duration_s) == ([], 0)
    for time_s, camera in [(7, here), (7, here), (8, here), (9, here), (9, there), (12, there)]:
        recorder.add(time_s, camera)
    expected = [(0, here), (2, here), (2.001, there), (5, there)]
    assert recorder.keyframes() == [Keyframe(*pair) for pair in expected]


def test_a_written_flight_has_a_line_for_each_keyframe_and_keeps_its_precision(tmp_path):
    camera = Camera(-math.pi * 50, math.e * 10, math.pi * 1000, 100 / 3, -100 / 7, 1 + 1 / 300)
    write_flight(tmp_path / "f.json", [Keyframe(0, camera), Keyframe(1e-7, camera)])
    text = (tmp_path / "f.json").read_text()
    assert (json.loads(text)["version"], len(text.splitlines())) == (1, 4)
    read = read_flight(tmp_path / "f.json").camera_at(0)
    assert apart_m(read, camera) < 1e-5
    assert astuple(read)[3:] == pytest.approx(astuple(camera)[3:], abs=1e-6)
    with pytest.raises(InputError, match=r"f\.json.*no keyframes"):
        write_flight(tmp_path / "f.json", [])
    assert (tmp_path / "f.json").read_text() == text
