"""The lights of cities."""

import numpy as np
from support import rasters
from support.landscapes import Texels, solar_time

from ekm_viewer import Camera, Style
from ekm_viewer.render.gl.program import Unit
from ekm_viewer.render.passes.terrain import TerrainPass
from ekm_viewer.streaming.channels import CHANNELS, NIGHT

PARIS, CAIRO, SAHARA = (2.35, 48.86), (31.24, 30.05), (10, 24)


def test_cities_shine_at_night_and_deserts_do_not(open_studio):
    studio = open_studio(base=True, style=Style(time=solar_time(20, 0)), size=(48, 48))

    def middle(place):
        return studio.picture(Camera(*place, 600_000, fov_deg=20))[22:26, 22:26].mean(axis=(0, 1))

    for red, _, blue in map(middle, (PARIS, CAIRO)):
        assert red > max(120, blue + 25)
    assert middle(SAHARA).max() < 50
    studio.loop.change(style=Style(time=solar_time(20, 12)))
    by_day = middle(CAIRO)
    studio.loop.change(style=Style(time=solar_time(20, 0), plain=True))
    assert np.abs(by_day - middle(CAIRO)).max() < 70  # They are off by day.


def test_close_up_they_keep_to_the_land(open_layers):
    texels = Texels(open_layers(base=True), time=solar_time(139.8, 0))
    across = np.linspace(-0.02, 0.02, 15)
    assert texels(NIGHT, 9, 139.72 + across, 35.69).mean() > 120  # Tokyo.
    assert not texels(NIGHT, 9, 139.88 + across, 35.52).any()  # Its bay.


def test_with_everything_on_a_fragment_keeps_to_sixteen_samplers(open_studio, tmp_path):
    grid = rasters.north_up(2, 49, 0.5)
    data = [
        str(rasters.write(tmp_path / f"{name}.tif", np.eye(2, dtype="f4"), grid)) for name in "abc"
    ]
    style = Style(time=solar_time(0, 0), contours_m=100)
    studio = open_studio(base=True, data=data, style=style, size=(16, 16))
    studio.picture(Camera(*PARIS, 1000))
    (program,) = studio.loop.renderer._pass(TerrainPass)._programs.values()
    channels = (f"u_{one.name}{ending}" for one in CHANNELS for ending in ("", "_pages"))
    samplers = {*channels, *(f"u_{unit.name.lower()}" for unit in Unit)} & set(program._uniforms)
    of_vertices = {"u_instances", "u_transmittance_lut", "u_sky_view_lut"}
    assert 14 < len(samplers - of_vertices) <= 16
