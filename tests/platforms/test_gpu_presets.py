"""medium and high as a GPU gets them: BC1, MSAA and anisotropy. `make test-gpu-presets` runs this.

llvmpipe 26 can afford them. The product is kept from seeing that it is software, so it gives
nothing up and takes a GPU's paths throughout.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer
from support import broken, drivers, oracle, rasters
from support.studio import run

from ekm_viewer import Camera
from ekm_viewer.doctor import ideal

pytestmark = pytest.mark.gpu_presets

AS_A_GPU = "from ekm_viewer.render.gl import context; context._SOFTWARE = ()"
SETTINGS = """
import sys
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import choose_quality

graphics = Graphics.headless()
quality = choose_quality(sys.argv[1], graphics)
print(quality.name, quality.compress, quality.samples, quality.anisotropy, graphics.version)
"""
SIZE = (480, 270)
LON, LAT = 10, 20
each_preset = pytest.mark.parametrize("preset", ["medium", "high"])


@pytest.fixture
def env(tmp_path):
    mesa = Path(os.environ["EKM_NEW_MESA"])
    return {
        **drivers.environment("llvmpipe"),
        **broken.environment(tmp_path, AS_A_GPU),
        "LIBGL_ALWAYS_SOFTWARE": "0",
        "__EGL_VENDOR_LIBRARY_FILENAMES": str(mesa / "share/glvnd/egl_vendor.d/50_mesa.json"),
        "LD_LIBRARY_PATH": str(mesa / "lib"),
        "MESA_SHADER_CACHE_DIR": str(mesa / "shader-cache"),
    }


@pytest.fixture
def draw(env, tmp_path):
    """A plain picture of one image on the bare ellipsoid."""
    level = rasters.write(
        tmp_path / "0.tif", np.zeros((90, 180), "f4"), rasters.north_up(-180, 90, 2)
    )

    def draw_it(preset, image, camera):
        globe = {"sources": [level, image], "base": False, "datum": "ellipsoid", "quality": preset}
        place = camera.lon_deg, camera.lat_deg, camera.alt_m, camera.heading_deg, camera.pitch_deg
        view = {"camera": ",".join(map(str, place)), "size": SIZE, "style": {"plain": True}}
        return drivers.draw({"view": {**view, "globe": globe}}, tmp_path, env)[1]["view"]

    return draw_it


@pytest.mark.parametrize(
    ("preset", "settings"), [("auto", "medium True 4 8.0"), ("high", "high True 8 8.0")]
)
def test_the_driver_is_mesa_26_and_gets_the_settings_of_the_manual(env, preset, settings):
    command = [sys.executable, "-c", SETTINGS, preset]
    told = subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout
    assert told.startswith(settings)
    assert " Mesa 26." in told


@each_preset
def test_the_doctors_views_and_flight_pass(env, preset):
    done = run("doctor", "--quality", preset, env=env)
    assert done.returncode == 0, done.stdout
    assert f"1280x720 on {preset}:" in done.stdout
    assert "a GPU" not in done.stdout


@each_preset
def test_stripes_that_run_into_the_distance_keep_their_contrast(draw, tmp_path, preset):
    """A pixel is 4 to 7 times as long as it is wide there, so a filter that is as wide as it is
    long washes them out."""
    east_m = np.arange(1200) + 0.5 - 600
    stripes = np.tile(128 + 100 * np.sin(east_m * 2 * np.pi / 12), (3, 1200, 1)).round()
    crs = rasters.local_crs(LON, LAT)
    image = rasters.write(
        tmp_path / "a.tif", stripes.astype("u1"), rasters.north_up(-600, 1200, 1), crs
    )
    camera = Camera(LON, LAT, 120, 0, -12)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(
        *ideal.level_ground(camera, SIZE)
    )
    far = (y > 480) & (y < 840) & (np.abs(x) < 50)
    assert far.sum() > 1000
    wave, drawn = np.sin(x[far] * 2 * np.pi / 12), draw(preset, image, camera)[far, 1] - 128
    contrast = (drawn @ wave) / (wave @ wave) / 100
    assert 0.8 < contrast < 1.05


@each_preset
def test_the_limb_is_smooth(draw, orange, preset):
    """With one sample, a pixel on an edge is wrong by 1/√12 = 0.29 of the contrast."""
    camera = Camera(0, 0, 18e6, 0, -90)
    red = draw(preset, orange, camera)[..., 0]
    covered = red / red[SIZE[1] // 2, SIZE[0] // 2]  # BC1 has rounded the colour.
    # Seen from over the equator, the outline is an ellipse with these half axes.
    radii = np.array([oracle.GEOD.b, oracle.GEOD.a]) * oracle.focal_px(camera, SIZE)
    radii /= np.sqrt((oracle.GEOD.a + camera.alt_m) ** 2 - oracle.GEOD.a**2)
    rows, columns = (
        ((np.arange(8 * side) + 0.5) / 8 - side / 2) / radius
        for side, radius in zip(SIZE[::-1], radii, strict=True)
    )
    expected = (np.hypot(rows[:, None], columns) < 1).reshape(SIZE[1], 8, -1, 8).mean(axis=(1, 3))
    edge = (expected > 0) & (expected < 1)
    error = np.std((covered - expected)[edge])
    assert error < 0.2
    assert abs(covered.sum() - expected.sum()) < edge.sum() / 2


@each_preset
def test_imagery_is_bc1_on_the_screen(draw, tmp_path, preset):
    """Its colours have 5, 6 and 5 bits, and thirds between: steps of 255 / 31 / 3 in red."""
    red = np.linspace(100, 140, 41).repeat(100)
    values = np.stack([np.tile(one, (400, 1)) for one in (red, 0 * red + 90, 0 * red + 60)])
    corner, crs = rasters.north_up(-2050, 200, 1), rasters.local_crs(LON, LAT)
    image = rasters.write(tmp_path / "a.tif", values.astype("u1"), corner, crs)
    camera = Camera(LON, LAT, 2000 / np.tan(np.radians(30)), 0, -90)
    drawn = draw(preset, image, camera)[SIZE[1] // 2, :, 0]
    assert np.abs(drawn - np.linspace(100.5, 139.5, SIZE[0])).max() < 6
    levels = (np.unique(drawn, return_counts=True)[1] >= 8).sum()
    assert levels <= 20  # Uncompressed, there are 40.


@each_preset
def test_a_descent_streams_to_the_end(env, preset):
    options = "--quality", preset, "--size", "320x180", "--duration", 8, "--json"
    done = run("bench", "descent", *options, env=env)
    assert (done.returncode, done.stderr) == (0, "")
    report = json.loads(done.stdout)
    assert report["quality"] == preset
    assert report["triangles"]["median"] > 0
