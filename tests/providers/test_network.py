"""Tiles and rasters from a real HTTP server on loopback."""

import io
import re
import socket
import threading
from email.utils import formatdate
from time import time

import numpy as np
import pytest
import rasterio.shutil
from PIL import Image
from pyproj import Transformer
from support import oracle, rasters
from support.probes import BARE, collection, colour_at
from support.server import ranges_of

from ekm_viewer import Globe
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.network import http

TO_DEGREES = Transformer.from_crs(3857, 4326, always_xy=True)
LONS, LATS = np.array([[8.1, 179.999, -179.999, -70.3, 20], [46.2, 10, 10, -33.1, 80]])


def hills(lon, lat):
    return 1000 + 2000 * np.sin(np.radians(lon) * 40) + 900 * np.cos(np.radians(lat) * 50)


def tile_places(path, tms=False):
    zoom, x, y = map(int, re.findall(r"\d+", path.partition("?")[0])[-3:])
    y = 2**zoom - 1 - y if tms else y
    rows, columns = (np.indices((256, 256)) + 0.5) / 256
    side = 2 * np.pi * 6378137
    return TO_DEGREES.transform(
        ((x + columns) / 2**zoom - 0.5) * side, (0.5 - (y + rows) / 2**zoom) * side
    )


def png(rgb):
    file = io.BytesIO()
    Image.fromarray(np.asarray(rgb, np.uint8)).save(file, "PNG", compress_level=1)
    return file.getvalue()


def height_tile(path, encoding="terrarium", tms=False):
    heights = hills(*tile_places(path, tms))
    code = np.rint(
        (heights + 32768) * 256 if encoding == "terrarium" else (heights + 10000) * 10
    ).astype(int)
    return 200, {}, png(np.dstack([code >> 16, code >> 8 & 255, code & 255]))


def heights_from(folder, server, attributes='encoding="terrarium"'):
    return collection(
        folder,
        f'<Tiles url="{server.url}/{{z}}/{{x}}/{{y}}.png?key=SECRET" maxZoom="9" {attributes}/>',
    )


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE_S", 0.01)


@pytest.mark.parametrize(("encoding", "scheme"), [("terrarium", "xyz"), ("terrain-rgb", "tms")])
def test_tiles_give_heights_and_then_come_from_the_disk(
    open_sampler, server, tmp_path, encoding, scheme
):
    server.answer = lambda path, _: height_tile(path, encoding, scheme == "tms")
    path = heights_from(tmp_path, server, f'encoding="{encoding}" scheme="{scheme}"')
    sample_heights = open_sampler(path)
    assert not server.requests
    found = sample_heights(LONS, LATS)
    assert found.orthometric_m == pytest.approx(hills(LONS, LATS), abs=0.3)
    assert "SECRET" not in found.sources[0]
    assert all(headers["User-Agent"].startswith("ekm-viewer/") for *_, headers in server.requests)
    assert len({path for _, path, _ in server.requests}) == len(server.requests)
    server.requests.clear()
    assert open_sampler(path)(LONS, LATS).orthometric_m.tolist() == found.orthometric_m.tolist()
    assert not server.requests


def test_imagery_tiles_are_drawn_in_place(open_studio, server):
    def answer(path, _):
        lon, lat = tile_places(path)
        return 200, {}, png(np.dstack([(lon > 8) * 255, (lat > 45) * 255, lon * 0]))

    server.answer = answer
    studio = open_studio(f"{server.url}/{{z}}/{{x}}/{{y}}.png", size=(160, 90))
    picture = studio.picture(Camera(8, 45, 400e3)) > 127
    assert not picture[:, :79, 0].any()
    assert picture[:, 81:, 0].all()
    assert picture[:43, 70:90, 1].all()
    assert not picture[47:, 70:90, 1].any()


@pytest.mark.parametrize("last_zoom", [-1, 0])
def test_a_server_without_any_tile_is_told_of(server, tmp_path, caplog, last_zoom):
    server.answer = lambda path, _: (
        (404, {}, b"") if int(path.split("/")[1]) > last_zoom else height_tile(path)
    )
    with Globe(heights_from(tmp_path, server), base=False, cache_dir=tmp_path) as globe:
        globe.heights(8.1, 46.2)
    assert caplog.text.count("had none of the tiles") == (last_zoom < 0)
    assert "SECRET" not in caplog.text


def test_a_404_is_a_gap_that_coarser_data_fills(open_sampler, open_layers, server, tmp_path):
    server.answer = lambda path, _: (404, {}, b"") if path.startswith("/9/") else height_tile(path)
    found = open_sampler(heights_from(tmp_path, server))(8.1, 46.2).orthometric_m
    assert found == pytest.approx(hills(8.1, 46.2), abs=0.5)
    server.answer = lambda *_: (404, {}, b"")
    assert (
        colour_at(open_layers(f"{server.url}/none/{{z}}/{{x}}/{{y}}"), 8, 46).tolist()
        == BARE.tolist()
    )


def test_tiles_are_asked_for_only_within_their_bounds(open_sampler, server, tmp_path):
    server.answer = lambda path, _: height_tile(path)
    sample_heights = open_sampler(
        heights_from(tmp_path, server, 'encoding="terrarium" bounds="7,45,9,47"')
    )
    assert sample_heights(-70, -33).sources == [None]
    assert not server.requests
    assert sample_heights(8.1, 46.2).orthometric_m == pytest.approx(hills(8.1, 46.2), abs=0.3)


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_respected(open_sampler, server, tmp_path, as_date):
    def answer(path, _):
        if len(server.requests) == 1:
            return 429, {"Retry-After": formatdate(time() + 2, usegmt=True) if as_date else 1}, b""
        return height_tile(path)

    server.answer = answer
    found = open_sampler(heights_from(tmp_path, server))(8.1, 46.2).orthometric_m
    assert found == pytest.approx(hills(8.1, 46.2), abs=0.3)
    assert server.requests[1][0] - server.requests[0][0] >= 0.99


@pytest.mark.parametrize(
    ("answer", "tries", "message"),
    [
        ((503, {}, b""), 4, "no answer after 4 tries .HTTP 503"),
        ((200, {"Content-Length": 900}, b"half"), 4, "no answer after 4 tries"),
        ((401, {}, b""), 1, "refused .HTTP 401"),
        ((403, {}, b""), 2, "refused .HTTP 403"),  # The tile, and a probe of zoom 0.
        ((429, {"Retry-After": 3600}, b""), 1, "asks for a pause"),
        ((200, {}, b"<html>Log in</html>"), 1, 'a page: "Log in"'),
    ],
)
def test_a_failing_server_is_an_error_and_is_not_cached(
    open_sampler, server, tmp_path, answer, tries, message
):
    server.answer = lambda *_: answer
    path = heights_from(tmp_path, server)
    with pytest.raises(InputError, match=f"{server.url}/9/.*{message}") as caught:
        open_sampler(path)(8.1, 46.2)
    assert len(server.requests) == tries
    assert "SECRET" not in str(caught.value)
    server.answer = lambda path, _: height_tile(path)
    assert open_sampler(path)(8.1, 46.2).orthometric_m == pytest.approx(hills(8.1, 46.2), abs=0.3)


def test_a_stalled_server_times_out(open_sampler, server, tmp_path, monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_S", (5, 0.05))
    done = threading.Event()
    server.answer = lambda *_: (done.wait(60), (200, {}, b""))[1]
    with pytest.raises(NetworkError, match="ReadTimeout"):
        open_sampler(heights_from(tmp_path, server))(8.1, 46.2)
    done.set()


def test_an_expired_tile_is_fetched_anew_but_serves_when_the_server_is_down(
    open_sampler, server, tmp_path
):
    path = heights_from(tmp_path, server)
    server.answer = lambda path, _: (200, {"Cache-Control": "max-age=0"}, height_tile(path)[2])
    first = open_sampler(path)(8.1, 46.2).orthometric_m
    server.requests.clear()
    server.answer = lambda *_: (503, {}, b"")
    assert open_sampler(path)(8.1, 46.2).orthometric_m == first
    assert server.requests


@pytest.fixture
def cog(tmp_path):
    def make(base):
        values = (base + np.random.default_rng(0).uniform(0, 1, (2048, 2048))).astype(np.float32)
        plain = rasters.write(
            tmp_path / "plain.tif", values, rasters.north_up(10, 1, 1 / 2048), nodata=-1
        )
        rasterio.shutil.copy(
            plain, tmp_path / "cog.tif", driver="COG", compress="none", blocksize=256
        )
        return (tmp_path / "cog.tif").read_bytes()

    return make


def test_a_cog_is_read_in_ranges_cached_and_never_stale(open_sampler, server, cog, tmp_path):
    url, data = f"{server.url}/dem.tif?key=SECRET", cog(700)
    server.answer = ranges_of(data)
    found = open_sampler(url)(10.6, 0.4)
    assert found.orthometric_m == pytest.approx(
        oracle.bilinear(tmp_path / "plain.tif", 10.6, 0.4), abs=0.1
    )
    assert found.sources == ["dem.tif"]
    assert server.sent_bytes < len(data) / 2
    server.requests.clear()
    assert open_sampler(url)(10.6, 0.4).orthometric_m == found.orthometric_m
    assert len(server.requests) == 1
    server.answer = ranges_of(cog(900), "b")
    assert open_sampler(url)(10.6, 0.4).orthometric_m == pytest.approx(
        found.orthometric_m + 200, abs=0.01
    )


def test_a_cog_is_drawn_by_the_workers_and_its_faults_are_named(
    open_studio, open_layers, server, cog
):
    data, camera = cog(700), Camera(10.5, 0.5, 30e3)
    server.answer = ranges_of(data)
    positions = open_studio(f"{server.url}/a.tif", size=(64, 36)).positions(camera)
    assert positions[18, 32, 2] == pytest.approx(700.5 + oracle.geoid(10.5, 0.5)[0], abs=1)
    studio = open_studio(f"{server.url}/b.tif", size=(64, 36))
    server.answer = lambda *_: (500, {}, b"")
    with pytest.raises(NetworkError, match=r"b\.tif.*HTTP 500"):
        studio.positions(camera)
    server.answer = lambda *_: (404, {}, b"")
    with pytest.raises(InputError, match=r"c\.tif: no such file"):
        open_layers(f"{server.url}/c.tif")


def test_a_server_without_ranges_serves_too(open_sampler, server):
    server.answer = lambda *_: (200, {}, rasters.ELK.read_bytes())
    found = open_sampler(f"{server.url}/elk.tif")(-107.1, 38.96).orthometric_m
    assert found == pytest.approx(oracle.bilinear(rasters.ELK, -107.1, 38.96), abs=0.1)


def test_local_sources_open_no_socket(open_studio, monkeypatch):
    opened = []
    monkeypatch.setattr(socket.socket, "connect", lambda _, address: opened.append(address))
    assert open_studio(rasters.ELK, base=True, size=(64, 36)).picture(Camera(0, 0, 1e7)).any()
    assert not opened


def test_a_coarser_zoom_stands_in_without_steps_between_its_tiles(open_sampler, server, tmp_path):
    server.answer = lambda path, _: (
        (404, {}, b"") if int(path.split("/")[1]) > 7 else height_tile(path)
    )
    lons = np.linspace(-0.02, 0.02, 41)  # Across the edge of a tile at every zoom.
    found = open_sampler(heights_from(tmp_path, server))(lons, 10.8).orthometric_m
    assert found == pytest.approx(hills(lons, 10.8), abs=0.3)


def test_a_folder_of_tiles_is_found_framed_and_ends_in_a_slope(open_layers, open_sampler, tmp_path):
    (tmp_path / "13" / "4096").mkdir(parents=True)
    (tmp_path / "13/4096/4095.png").write_bytes(png(np.full((256, 256, 3), (132, 0, 0))))  # 1024 m.
    path = collection(tmp_path, '<Tiles url="{z}/{x}/{y}.png" encoding="terrarium"/>')
    assert open_layers(path).sources[0][1].report.extent == pytest.approx(
        (0, 0, 0.04395, 0.04395), abs=1e-5
    )
    found = open_sampler(path)(
        np.linspace(0.02, 0.09, 160), 0.02
    ).orthometric_m  # In steps of 49 m.
    assert (found[0], found[-1]) == pytest.approx((1024, 0), abs=0.01)
    assert np.abs(np.diff(found)).max() < 49
