"""The command line, mostly in a process of its own."""

import json
import os
from unittest.mock import Mock

import numpy as np
import pytest
from PIL import Image
from pyproj import Transformer
from support import oracle, rasters
from support.studio import run

from ekm_viewer.cli import main

HEADLESS = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY")}


def headless(tmp_path, **variables):
    return {"cwd": tmp_path, "env": {**HEADLESS, "EKM_CACHE_DIR": str(tmp_path / "c"), **variables}}


def test_render_frames_the_users_files(tmp_path):
    dem = rasters.moved(rasters.ELK, tmp_path / "dem.tif", 25, -30)
    photo = rasters.marker(tmp_path / "photo.tif", 25, -30, 20, 30)
    options = "-o", "out/a.png", "--positions", "a.npy", "--size", "320x200", "--plain"
    done = run("render", dem, photo, *options, **headless(tmp_path))
    assert (done.returncode, done.stderr) == (0, "")
    picture, positions = np.asarray(Image.open(tmp_path / "out/a.png")), np.load(tmp_path / "a.npy")
    assert (picture.shape, positions.shape, positions.dtype) == ((200, 320, 3), (200, 320, 3), "f8")
    assert picture[100, 160].tolist() == [255, 255, 255]
    assert positions[100, 160, :2] == pytest.approx([25, -30], abs=1e-3)
    assert np.isfinite(oracle.bilinear(dem, *positions.reshape(-1, 3).T[:2])).mean() > 0.1
    assert positions[0, 160, 1] > positions[-1, 160, 1]


@pytest.mark.thorough
def test_render_works_on_plain_gl_3_3_from_above_the_ground(tmp_path):
    lacking = "-GL_ARB_clip_control -GL_EXT_texture_compression_s3tc"
    done = run(
        *("render", "-o", "a.png", "--positions", "a.npy", "--size", "161x91", "--json"),
        *("--camera", "-107.1,38.95,300agl,0,-5"),
        **headless(tmp_path, MESA_GL_VERSION_OVERRIDE="3.3", MESA_EXTENSION_OVERRIDE=lacking),
    )
    ground = oracle.bilinear(rasters.ELK, -107.1, 38.95) + oracle.geoid(-107.1, 38.95)
    assert json.loads(done.stdout)["camera"][2] == pytest.approx(ground[0] + 300, abs=0.1)
    sky = np.isnan(np.load(tmp_path / "a.npy")[..., 0])
    assert sky[0].all()
    assert not sky[-1].any()
    red, _, blue = np.asarray(Image.open(tmp_path / "a.png"))[0, 80].tolist()
    assert blue > red + 50


def test_height_prints_json_alone(tmp_path):
    done = run("height", "--at", "-107.1,38.96", "--at", "0,0", "--json", **headless(tmp_path))
    elk, sea = json.loads(done.stdout)
    assert elk["orthometric"] == pytest.approx(
        oracle.bilinear(rasters.ELK, -107.1, 38.96)[0], abs=0.1
    )
    assert elk["source"] == "elk_mountains_dem.tif"
    assert sea == {
        "lon": 0,
        "lat": 0,
        "ellipsoidal": 17.16,
        "orthometric": 0,
        "source": "etopo5.tif",
    }


@pytest.mark.parametrize("flags", [[], ["--no-draw"]])
def test_bench_reports_a_flight(tmp_path, flags):
    still = {"lon": 10, "lat": 46, "alt": 9000, "heading": 0, "pitch": -30}
    flight = {"version": 1, "keyframes": [{"t": 0, **still}, {"t": 0.3, **still}]}
    (tmp_path / "f.json").write_text(json.dumps(flight))
    done = run("bench", "f.json", "--size", "160x90", "--json", *flags, **headless(tmp_path))
    report = json.loads(done.stdout)
    assert report["renderer"]
    assert report["frames"] >= 1
    assert report["full_detail_share"] == 1
    assert 0 < report["first_frame_s"] <= report["first_view_s"]
    assert 100 < report["peak_rss_mb"] < 1000
    for name in ("frame_ms", "plan_ms", "upload_ms", "triangles"):
        assert 0 <= report[name]["median"] <= report[name]["p99"] <= report[name]["max"]
    assert 0 < report["plan_ms"]["median"] <= report["frame_ms"]["median"]
    assert report["triangles"]["median"] > 100


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gone.tif", ["gone.tif", "no such file", "Check the path"]),
        ("render broken.xml -o a.png", ["broken.xml, line 2", "broken XML"]),
        ("render empty.tif -o a.png", ["empty.tif", "empty"]),
        ("height notes.tif --at 0,0", ["notes.tif", "not a raster"]),
        ("render -o a.png --camera 1,2,3", ["--camera", "LON,LAT,ALT"]),
        ("render -o a.png --camera 1,2,nan,0,0", ["--camera", "altitude"]),
        ("render -o a.png --size 0x5", ["--size", "1280x720"]),
        ("render -o a.doc", ["a.doc", ".png"]),
        ("render -o notes.tif/a.png --size 8x8", ["a.png", "cannot be written"]),
        ("height --at 46,-107", ["46,-107", "longitude first"]),
        ("bench nowhere", ["nowhere", "descent"]),
    ],
)
def test_bad_input_exits_2_with_a_short_message(tmp_path, monkeypatch, capfd, arguments, words):
    (tmp_path / "broken.xml").write_text("<MapCollection>\n<Map</MapCollection>")
    (tmp_path / "empty.tif").touch()
    (tmp_path / "notes.tif").write_text("hello")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["ekm-viewer", *arguments.split()])
    status, (printed, message) = main._run(), capfd.readouterr()
    assert (status, printed) == (2, "")
    assert len(message.splitlines()) == 1
    assert all(word in message for word in words)
    assert not (tmp_path / "a.png").exists()


@pytest.mark.parametrize(
    ("command", "work"), [("info", "data_options.DataOptions.open"), ("doctor", "doctor.examine")]
)
def test_an_unforeseen_end_of_file_is_told_with_its_cause(monkeypatch, capfd, command, work):
    monkeypatch.setattr(f"ekm_viewer.cli.{work}", Mock(side_effect=EOFError("data too short")))
    monkeypatch.setattr("sys.argv", ["ekm-viewer", command])
    assert main._run() == 1
    (message,) = capfd.readouterr().err.splitlines()
    assert "EOFError: data too short" in message


def test_render_never_writes_over_a_source(tmp_path):
    values = np.full((3, 8, 8), 99, np.uint8)
    photo = rasters.write(tmp_path / "a.png", values, rasters.north_up(0, 1, 0.1), driver="PNG")
    before = photo.read_bytes()
    assert run("render", "a.png", "-o", "a.png", **headless(tmp_path)).returncode == 2
    assert photo.read_bytes() == before


def test_a_missing_driver_or_display_exits_1_with_the_fix(tmp_path):
    no_driver = headless(tmp_path, __EGL_VENDOR_LIBRARY_FILENAMES=str(tmp_path / "none.json"))
    for done, fix in [
        (run("render", "-o", "a.png", **no_driver), "apt-get install libegl1"),
        (run(**headless(tmp_path)), "ekm-viewer render"),
    ]:
        assert done.returncode == 1
        assert len(done.stderr.splitlines()) == 1
        assert fix in done.stderr


def test_height_adds_columns_to_a_table(tmp_path):
    (tmp_path / "in.csv").write_text("Name;Lat;Lon\nSea;0,0;0,0\nElk;38,96;-107,1\n", "utf-16")
    done = run("height", "--points", "in.csv", "-o", "out.csv", **headless(tmp_path))
    header, sea, elk = (tmp_path / "out.csv").read_text("utf-16").splitlines()
    assert (done.returncode, done.stderr) == (0, "")
    assert header == "Name;Lat;Lon;ellipsoidal;orthometric;source"
    assert sea == "Sea;0,0;0,0;17,160;0,000;etopo5.tif"
    orthometric = float(elk.split(";")[4].replace(",", "."))
    assert orthometric == pytest.approx(oracle.bilinear(rasters.ELK, -107.1, 38.96)[0], abs=0.1)


def test_info_tells_how_a_source_was_understood(tmp_path):
    values = np.full((40, 50), 5000, np.float32)
    rasters.write(
        tmp_path / "a.tif", values, rasters.north_up(3e6, 1.7e6, 10), "EPSG:2232", nodata=-1
    )
    done = run("info", "a.tif", "--json", **headless(tmp_path))
    report = json.loads(done.stdout)
    own = report["sources"][0]
    assert [own[key] for key in ("role", "units", "datum", "size")] == [
        "heights",
        "us-ft",
        "egm96",
        [50, 40],
    ]
    assert own["crs"].startswith("EPSG:2232")
    assert own["nodata"].startswith("-1")
    assert own["resolution_m"] == pytest.approx(3.048, rel=0.01)
    to_degrees = Transformer.from_crs(2232, 4326, always_xy=True)
    assert own["extent"] == pytest.approx(
        to_degrees.transform_bounds(3e6, 1.7e6 - 400, 3e6 + 500, 1.7e6), abs=2e-5
    )
    assert report["renderer"]
    assert "assumed to be in US survey feet" in done.stderr
    text = run("info", "a.tif", **headless(tmp_path)).stdout
    assert len(own["assumptions"]) == 3
    assert all(assumption in text for assumption in own["assumptions"])


@pytest.mark.thorough
def test_centimetre_imagery_on_a_border_stays_under_a_gigabyte(tmp_path):
    dem = rasters.moved(rasters.ELK, tmp_path / "dem.tif", 10, 45)
    photo = rasters.marker(tmp_path / "photo.tif", 10, 45, 0.02)
    alt = float((oracle.bilinear(dem, 10, 45) + oracle.geoid(10, 45))[0]) + 10
    keyframes = [{"t": 0, "lon": 10, "lat": 45, "alt": alt, "heading": 90, "pitch": -20}]
    (tmp_path / "f.json").write_text(json.dumps({"version": 1, "keyframes": keyframes}))
    done = run("bench", "f.json", dem, photo, "--json", **headless(tmp_path))
    assert json.loads(done.stdout)["peak_rss_mb"] < 1000
