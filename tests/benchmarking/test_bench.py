import csv
import json

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image
from pyproj import Geod
from support import rasters
from support.studio import run

from ekm_viewer import Globe, InputError
from ekm_viewer.benchmarking import plot
from ekm_viewer.benchmarking.flights import built_in_flight
from ekm_viewer.cli.bench import bench


def test_descent_ends_200_m_above_the_ground():
    flight = built_in_flight("descent", 60)
    end = flight.camera_at(flight.duration_s)
    with Globe() as globe:
        ground_m = globe.heights(end.lon_deg, end.lat_deg).ellipsoidal_m
    assert end.alt_m - ground_m == pytest.approx(200, abs=2)


def test_mach2_keeps_its_speed_and_its_height_over_the_sierra():
    flight = built_in_flight("mach2", 60)
    cameras = map(flight.camera_at, np.linspace(0, 30, 301))
    lon, lat, alt_m = np.array([(c.lon_deg, c.lat_deg, c.alt_m) for c in cameras]).T
    assert Geod(ellps="WGS84").line_lengths(lon, lat) == pytest.approx(68, rel=1e-3)
    with Globe(rasters.sample("sierra_nevada_90m.tif"), base=False) as globe:
        above_m = alt_m - globe.heights(lon, lat).ellipsoidal_m
    assert above_m.mean() == pytest.approx(1000, abs=20)
    assert above_m == pytest.approx(1000, abs=300)


def test_a_warm_flight_is_replayed_plotted_and_profiled(tmp_path, orange):
    view = {"lat": 20, "alt": 5e6, "heading": 0, "pitch": -90}
    keyframes = [{"t": t, "lon": t, **view} for t in (0, 9)]
    (tmp_path / "f.json").write_text(json.dumps({"version": 1, "keyframes": keyframes}))
    options = "--no-base --plain --size 64x36 --duration 0.1 --warm --loaded --json"
    outputs = "--plot", "out/f.png", "--profile", "out/f"
    done = run("bench", "f.json", orange, *options.split(), *outputs, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["full_detail_share"] == 1
    assert 0 < report["loaded_frame_ms"]["median"] <= report["loaded_frame_ms"]["p99"]
    rows = csv.DictReader((tmp_path / "out/f.csv").read_text().splitlines())
    flown = [row for row in rows if row["count:flight s"]]
    assert len(flown) == report["frames"]
    assert float(flown[-1]["count:flight s"]) == pytest.approx(0.1)
    with Image.open(tmp_path / "out/f.png") as picture:
        assert picture.convert("L").getextrema() == (0, 255)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--profile f", "not a profile"),
        ("--profile .", "needs a name"),
        ("--plot f.json", "no name for a plot"),
        ("--plot f.json/a.png", "cannot be written"),
    ],
)
def test_bad_options_are_refused_before_the_flight(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.json").write_text("mine")
    result = CliRunner().invoke(bench, ["f.json", *options.split()])
    assert isinstance(result.exception, InputError)
    assert words in str(result.exception)
    assert (tmp_path / "f.json").read_text() == "mine"


def test_a_plot_without_matplotlib_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(plot, "find_spec", lambda _: None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        plot.check_plot(tmp_path / "a.png")
