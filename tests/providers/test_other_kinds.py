"""Procedural heights, plug-ins and other bodies."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support import oracle, rasters
from support.probes import collection
from support.studio import run

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera

PLUGIN = """
import numpy as np

class Cone:
    bounds = (9, 19, 11, 21)
    resolution_m = 500

    def __init__(self, attributes, role, folder):
        self.top = float(attributes["top"])

    def sample(self, lon, lat, spacing_m):
        return self.top - 1000 * np.hypot(lon - 10, lat - 20)
"""
PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "cone"
version = "1"
[project.entry-points."ekm_viewer.sources"]
Cone = "cone:Cone"
"""


def test_an_installed_plug_in_adds_a_kind_of_source(tmp_path):
    (tmp_path / "cone").mkdir()
    (tmp_path / "cone" / "__init__.py").write_text(PLUGIN)
    (tmp_path / "pyproject.toml").write_text(PROJECT)
    install = (
        "install",
        "--no-index",
        "--no-build-isolation",
        "--target",
        tmp_path / "site",
        tmp_path,
    )
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}

    def height(element):
        return run(
            "height", collection(tmp_path, element), "--at", "10.3,20.4", "--json", env=environment
        )

    (found,) = json.loads(height('<cone Top="2000"/>').stdout)
    assert (found["orthometric"], found["source"]) == (pytest.approx(1500, abs=0.05), "Cone")
    for element, message in [
        ("<Cone/>", "line 1: the plug-in <Cone> failed (KeyError"),
        ("<Cones/>", "Did you mean 'Cone'"),
    ]:
        done = height(element)
        assert done.returncode == 2
        assert message in done.stderr


def test_procedural_heights_are_seeded_fill_gaps_and_say_that_they_are_synthetic(
    open_sampler, tmp_path
):
    lons, lats = np.append(np.linspace(20, 21, 40), -107.1), 38.96

    def sample_heights(seed):
        body = f'<Procedural seed="{seed}" amplitude="1000" resolution="200"/>'
        body += f'<Raster path="{rasters.ELK}"/>'
        return open_sampler(collection(tmp_path, body))(lons, lats)

    first, again, other = sample_heights(1), sample_heights(1), sample_heights(2)
    assert first.orthometric_m.tolist() == again.orthometric_m.tolist()
    assert np.abs(first.orthometric_m - other.orthometric_m).mean() > 30
    assert 0 < first.orthometric_m[:-1].min() < first.orthometric_m[:-1].max() - 100 < 900
    assert "synthetic" in first.sources[0]
    assert first.sources[-1] == "elk_mountains_dem.tif"
    assert open_sampler(rasters.ELK)(20, lats).sources == [None]


def test_procedural_heights_have_no_step_at_a_border(open_sampler):
    sample_heights, hair = open_sampler(procedural_seed=5), 1e-9
    along = np.linspace(0, 0.1, 12)
    for one, other in [
        ((along, 45 - hair), (along, 45 + hair)),
        ((180 - hair, along), (hair - 180, along)),
    ]:
        assert sample_heights(*one).orthometric_m == pytest.approx(
            sample_heights(*other).orthometric_m, abs=0.3
        )


def test_a_collection_can_name_its_ellipsoid(open_studio, tmp_path):
    values = np.full((50, 50), -7000, np.float32)
    rasters.write(tmp_path / "hellas.tif", values, rasters.north_up(60, -30, 0.4), "IAU_2015:49900")
    path = collection(tmp_path, '<Raster path="hellas.tif"/>', root='ellipsoid="3396190,3376200"')
    studio = open_studio(path, base=True, style=Style())
    low = studio.positions(Camera(70, -40, -6900, 0, -30))
    assert low[400, 480, 2] == pytest.approx(-7000, abs=0.1)
    far = Camera(0, 0, 2e7)
    ground = np.isfinite(studio.positions(far)[..., 0])
    width = 2 * oracle.focal_px(far, studio.size) * np.tan(np.arcsin(3396190 / 23396190))
    assert ground[270].sum() == pytest.approx(width, abs=1.5)
    assert not studio.picture(far)[~ground].any()  # No air.


def test_a_lunar_dem_of_radii_gives_heights(open_sampler, tmp_path):
    values = np.full((90, 180), 2000, np.int16)
    dem = rasters.write(tmp_path / "ldem.tif", values, rasters.north_up(0, 90, 2), "IAU_2015:30100")
    with rasters.rasterio.open(dem, "r+") as dataset:
        dataset.scales, dataset.offsets = [0.5], [1737400]
    assert open_sampler(dem, base=True)(10, 10).ellipsoidal_m == pytest.approx(1000)
