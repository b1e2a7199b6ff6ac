"""render --flight."""

import json

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image
from support import rasters
from support.studio import run

from ekm_viewer import Camera, Globe, InputError
from ekm_viewer.cli.film import check_film, write_film


def frames_in(folder):
    return [np.asarray(Image.open(path)) for path in sorted(folder.iterdir())]


@pytest.mark.thorough
def test_frames_are_fully_loaded_and_the_same_in_every_run(tmp_path):
    start = {"t": 5, "lon": -107.1, "lat": 38.9, "alt": 9000, "heading": 0, "pitch": -40}
    end = {**start, "t": 6, "lat": 38.93, "alt": 4600, "pitch": -15}
    (tmp_path / "f.json").write_text(json.dumps({"version": 1, "keyframes": [start, end]}))
    options = "--flight", "f.json", "--fps", 2, "--size", "160x90", "--cache-dir", "cache", "--json"
    for name in ("cold", "warm"):
        done = run("render", *options, "-o", name, cwd=tmp_path)
        assert json.loads(done.stdout) == {"output": name, "frames": 3, "fps": 2}
        assert "3/3" in done.stderr
    frames = frames_in(tmp_path / "cold")
    assert np.array_equal(frames, frames_in(tmp_path / "warm"))
    assert np.abs(frames[0].astype(int) - frames[1]).mean() > 5
    with Globe() as globe:
        still = globe.render(Camera(-107.1, 38.93, 4600, 0, -15), size=(160, 90))
    assert np.array_equal(frames[2], still)


def test_a_track_is_followed_and_drawn_in_an_mp4(tmp_path):
    rasters.gpx(tmp_path / "walk.gpx", [(-107.12, 38.95), (-107.1, 38.96), (-107.09, 38.98)])
    options = "--duration", 1, "--fps", 3, "--size", "160x90", "--plain"
    done = run("render", "--flight", "walk.gpx", *options, "-o", "out/a.mp4", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a.mp4"]
    facts, *frames = imageio_ffmpeg.read_frames(str(tmp_path / "out/a.mp4"))
    assert (facts["size"], facts["fps"], facts["codec"], len(frames)) == ((160, 90), 3, "h264", 4)
    for frame in frames:
        red, _, blue = np.frombuffer(frame, np.uint8).reshape(90, 160, 3).astype(int).T
        assert (red - blue > 90)[60:100, 25:65].any()


def test_a_film_that_fails_leaves_the_old_one(tmp_path):
    def frames():
        yield np.zeros((16, 16, 3), np.uint8)
        raise InputError("a source failed")

    (path := tmp_path / "a.mp4").write_text("old")
    with pytest.raises(InputError, match="a source failed"):
        write_film(path, frames(), (16, 16), 30)
    assert [other.read_text() for other in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "size", "words"),
    [
        ("a.mp4", (161, 90), "--size 162x90"),
        ("a.png", (160, 90), "a folder or an .mp4"),
        ("a.avi", (160, 90), "a folder or an .mp4"),
        (".", (160, 90), "a longer film"),
    ],
)
def test_an_output_that_would_mislead_is_refused_first(tmp_path, name, size, words):
    (tmp_path / "frame_000010.png").touch()
    with pytest.raises(InputError, match=words):
        check_film(tmp_path / name, size, 10)


def test_an_mp4_says_what_its_colours_mean_and_keeps_them(tmp_path):
    """IMAGEIO_FFMPEG_EXE has it try another ffmpeg."""
    colour = np.array([200, 60, 30], np.uint8)
    write_film(path := tmp_path / "a.mp4", [np.tile(colour, (16, 16, 1))] * 2, (16, 16), 30)
    facts, *frames = imageio_ffmpeg.read_frames(str(path))
    assert facts["pix_fmt"].startswith("yuv420p(tv, bt709/bt709/iec61966-2-1")
    assert np.abs(np.frombuffer(frames[0], np.uint8).reshape(-1, 3) - colour.astype(int)).max() <= 3
