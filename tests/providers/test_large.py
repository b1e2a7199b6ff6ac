"""Large files and large folders."""

import threading

import numpy as np
import pytest
from support import rasters

from ekm_viewer.catalog.description import Datum
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.providers.grid import pyramid
from ekm_viewer.providers.raster import dataset
from ekm_viewer.providers.raster.pixels import FilePyramid
from ekm_viewer.render.renderer import appearance


@pytest.fixture
def opened(monkeypatch):
    names, real = [], dataset.rasterio.open

    def record(path, mode="r", **options):
        if mode == "r":
            names.append(path.name)
        return real(path, mode, **options)

    monkeypatch.setattr(dataset.rasterio, "open", record)
    return names


def test_a_folder_is_indexed_once_and_its_files_open_on_demand(open_sampler, tmp_path, opened):
    def write(x, y, extra=0):
        columns = x * 16 + np.tile(np.arange(16, dtype=np.float32), (16, 1))
        rasters.write(
            tmp_path / f"{x}_{y}.tif",
            columns + extra,
            rasters.north_up(x * 0.16, y * 0.16 + 0.16, 0.01),
        )

    for x, y in np.ndindex(20, 15):
        write(x, y)
    open_sampler(tmp_path)
    assert len(set(opened)) > 300
    opened.clear()
    sample_heights = open_sampler(tmp_path, datum=Datum.ELLIPSOID)
    assert set(opened) == {"egm96.tif"}
    lons = np.linspace(1.5, 1.7, 41)
    assert sample_heights(lons, 1.12).ellipsoidal_m == pytest.approx(lons * 100 - 0.5, abs=0.001)
    assert len(set(opened)) < 100

    write(10, 7, extra=500)
    opened.clear()
    sample_heights = open_sampler(tmp_path)
    assert set(opened) == {"egm96.tif", "10_7.tif"}
    assert sample_heights(1.68, 1.2).orthometric_m == pytest.approx(667.5, abs=0.01)


@pytest.mark.parametrize("role", ["imagery", "heights"])
def test_a_file_without_overviews_shows_at_once_and_then_sharpens(
    open_studio, tmp_path, monkeypatch, role
):
    monkeypatch.setattr(pyramid, "SLOW_PIXELS", 1 << 20)
    stripes = np.tile(np.where(np.arange(2048) % 4 == 0, 40, 240), (2048, 1))  # The mean is 190.
    values = stripes.astype(np.uint8 if role == "imagery" else np.float32)
    path = rasters.write(tmp_path / "large.tif", values, rasters.north_up(-1, 1, 1 / 1024))
    go_on, read = threading.Event(), FilePyramid.read

    def held(self, area, context):
        assert "large" not in str(self._address) or go_on.wait(120)
        return read(self, area, context)

    monkeypatch.setattr(FilePyramid, "read", held)
    studio, camera = open_studio(path, size=(96, 54), screen_error_px=0.0), Camera(0, 0, 600e3)
    loop = studio.loop

    def middle(frame):
        loop.draw(frame)
        if role == "imagery":
            return loop.renderer.picture()[27, 48, 0]
        return loop.renderer.positions(frame)[27, 48, 2] - 17.16

    try:
        for _ in range(600):  # No chunk of the file can be read yet.
            finished, frame = loop.streamer.finished, loop.prepare(camera)
            if frame.parts and middle(frame) == pytest.approx(240, abs=1):
                break
            loop.streamer.wait(finished + 8, 0.05)
        assert middle(frame) == pytest.approx(240, abs=1)
        assert not frame.progress.full_detail
    finally:
        go_on.set()
    sharp = loop.settle(camera, still=False)
    assert middle(sharp) == pytest.approx(190, abs=1)
    assert appearance(sharp) != appearance(frame)
    assert [file.name for file in tmp_path.iterdir()] == ["large.tif"]

    monkeypatch.setattr(
        FilePyramid,
        "read",
        lambda self, area, context: (
            read(self, area, context) if "large" not in str(self._address) else 1 / 0
        ),
    )
    assert open_studio(path, size=(96, 54)).loop.settle(camera).progress.full_detail
