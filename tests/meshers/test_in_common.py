"""What holds whichever mesher draws. tests/scene has their accuracy."""

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few
from support.studio import MESHERS

from ekm_viewer import Globe, InputError
from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.scene import stills

SIZE = (320, 180)
SMALL = {"size": SIZE}
COLOURED = Style(plain=True, level_colours=True)
FINE = ("clipmap:error=0.25", "adaptive:error=0.25", "sectors:side=3", "patches:cell=3")
"""Their surfaces agree to a fraction of a pixel."""
UNUSUAL = (
    "adaptive:error=32",
    "adaptive:error=0.5,edges=projected",
    "sectors:side=48,triangles=1",
    "sectors:side=48,triangles=16384",
    "patches:cell=48,size=16,far=1.5,power=0.25",
    "patches:cell=20,size=128,far=2,strip=row",
)


@pytest.mark.parametrize(
    "style",
    few(
        [Style(), Style(colour="height", contours_m=100, exaggeration=2), Style(colour="slope")],
        usual=[1],
    ),
    ids=["lit", "contours", "slope"],
)
def test_all_meshers_shade_the_ground_alike(open_studio, orange, tmp_path, style):
    dem = rasters.mountains(tmp_path / "dem.tif", 180, 45)
    studio = open_studio(dem, orange, style=style, **SMALL)
    camera = studio.above_ground(179.97, 44.96, 4000, 30, -35)
    first, *others = (studio.picture(camera).astype(int) for _ in studio.meshers(FINE))
    assert first.std(axis=(0, 1)).max() > 15
    for mesher, picture in zip(MESHERS[1:], others, strict=True):
        assert np.abs(picture - first).mean() < 2, mesher


def test_imagery_has_no_seam_on_the_far_side_of_a_pole(open_studio):
    studio = open_studio(base=True, **SMALL)
    for camera in (Camera(33, 88, 9e6), Camera(-100, -80, 2e6, 180, -45, 20)):
        first, *others = (studio.picture(camera).astype(int) for _ in studio.meshers(FINE))
        for mesher, picture in zip(MESHERS[1:], others, strict=True):
            ground = first.any(axis=2) & picture.any(axis=2)
            assert np.percentile(np.abs(picture - first)[ground], 99.8) < 25, mesher


def test_wireframe_and_level_colours_show_each_mesh(open_studio, orange):
    studio = open_studio(rasters.ELK, orange, **SMALL)
    camera = Camera(-107.1, 38.94, 4400, 0, -25)
    for mesher in studio.meshers(
        ["adaptive:error=3", "sectors:side=30", "patches:cell=20,size=16"]
    ):
        studio.loop.change(style=Style(plain=True, wireframe=True))
        assert 0.05 < (studio.picture(camera)[..., 2] > 100).mean() < 0.9, mesher
        studio.loop.change(style=COLOURED)
        _, counts = np.unique(studio.picture(camera) @ [1, 256, 65536], return_counts=True)
        assert (counts > 1000).sum() >= 3, mesher


@pytest.mark.parametrize(
    ("lon", "lat"), few([(45, 35.26), (180, -45)], usual=[1]), ids=["cube corner", "border"]
)
def test_no_setting_opens_a_crack(open_studio, tmp_path, lon, lat):
    dem = rasters.mountains(tmp_path / "dem.tif", lon, lat)
    studio = open_studio(dem, style=COLOURED, **SMALL)
    for height, pitch in ((200, -25), (2500, -50)):
        camera = studio.above_ground(lon - 0.02, lat - 0.015, height, 45, pitch)
        for mesher in studio.meshers(UNUSUAL):
            sky = studio.picture(camera)[..., 1] == 0
            assert not oracle.holes(camera, SIZE, sky).any(), (mesher, height)


def test_a_finer_setting_costs_triangles_and_buys_accuracy(open_studio):
    studio = open_studio(rasters.ELK, **SMALL)
    camera = Camera(-107.1, 38.94, 5500, 0, -35)
    for name in ("clipmap:error", "adaptive:error", "sectors:side", "patches:cell"):
        fine, coarse = (
            (
                studio.loop.settle(camera).triangles,
                oracle.pixel_errors(camera, SIZE, studio.positions(camera), rasters.ELK).mean(),
            )
            for _ in studio.meshers([f"{name}=4", f"{name}=32"])
        )
        assert fine[0] > 2 * coarse[0], name
        assert fine[1] < coarse[1] / 1.5, name


def test_a_still_does_not_depend_on_where_the_viewer_has_been(open_studio):
    studio = open_studio(rasters.ELK, style=COLOURED, **SMALL)
    camera = Camera(-107.1, 38.95, 4000, 20, -15)
    first = [studio.picture(camera) for _ in studio.meshers()]
    studio.loop.settle(Camera(-106.5, 39.3, 500, 200, -15))
    studio.loop.settle(camera, still=False)  # What is out of view loads too.
    for mesher, picture in zip(studio.meshers(), first, strict=False):
        studio.picture(Camera(-107.1, 38.95, 3900, 30, -15))
        assert (studio.picture(camera) == picture).all(), mesher


def test_a_tiled_still_is_whole_and_true(open_studio, monkeypatch):
    monkeypatch.setattr(stills, "_MAX_WHOLE_PX", 100)
    monkeypatch.setattr(stills, "_TILE_PX", (160, 90))
    studio = open_studio(rasters.ELK, **SMALL)
    camera = Camera(-107.1, 38.94, 6000, 0, -45)
    for mesher in studio.meshers(MESHERS[1:]):
        positions = stills.positions(studio.loop, camera)
        pixels = oracle.pixel_of(camera, SIZE, *np.moveaxis(positions, -1, 0))
        assert np.abs(pixels - np.indices(SIZE[::-1])[::-1] - 0.5).max() < 0.05, mesher
        assert np.percentile(oracle.pixel_errors(camera, SIZE, positions, rasters.ELK), 99) <= 2


@pytest.mark.parametrize("reversed_depth", [True, False], ids=["reversed", "sliced"])
def test_a_frozen_mesh_is_seen_from_outside(open_studio, reversed_depth):
    studio = open_studio(rasters.ELK, reversed_depth=reversed_depth, **SMALL)
    loop, frozen = studio.loop, Camera(-107.1, 38.965, 4800, 0, -90)
    # One is far above. The other is much closer to the ground than the frozen camera is.
    above, close = Camera(-107.1, 38.96, 14_000), studio.above_ground(-107.1, 38.965, 150, 0, -70)
    for mesher in studio.meshers():
        triangles = loop.settle(frozen).triangles
        loop.change(frozen=frozen)
        assert loop.settle(above).triangles == triangles, mesher
        positions = studio.positions(above)
        assert 0.002 < np.isfinite(positions[..., 0]).mean() < 0.2, mesher
        middle = oracle.pixel_of(above, SIZE, -107.1, 38.965, oracle.elk_ground(-107.1, 38.965)[0])
        assert positions[int(middle[1]), int(middle[0]), :2] == pytest.approx(
            [-107.1, 38.965], abs=5e-4
        )
        assert np.isfinite(studio.positions(close)).all(), mesher
        loop.change(frozen=None)
    assert np.isfinite(studio.positions(above)).all()


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("roam", "clipmap, adaptive, sectors, patches"),
        ("sectors:error=1", "side, triangles"),
        ("sectors:triangles=100", "64, 256, 1024"),
        ("adaptive:error=nan", "from 0.25 to 32"),
        ("patches:cell", "from 1 to 48"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_right_ones(text, advice):
    with pytest.raises(InputError, match=advice):
        Globe(mesher=text)
