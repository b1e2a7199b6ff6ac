import io
import struct

import numpy as np
import pytest
from PIL import Image
from support import oracle, rasters

from ekm_viewer.sampling.bc1 import encode_bc1
from ekm_viewer.streaming.blocks import block_table, floor_table, range_table


def test_a_plane_has_no_error_and_a_spike_has_its_height():
    heights = np.add.outer(np.arange(257), 2 * np.arange(257)).astype(np.float32)
    heights[34, 66] += 500  # On the grid of stride 2, but on no sparser one.
    table = block_table(heights)
    assert table[0, 0].tolist() == [0] * 8 + [2]
    assert table[1, 2, [0, 1, 2, 3, 8]].tolist() == [250, 500, 500, 500, 502]
    assert range_table(heights)[2, 4].tolist() == [32 + 128, 34 + 132 + 500]
    # At stride 2, six samples round the spike are off by half of it; beyond, only the spike is.
    assert table[1, 2, 4:8] * 32**2 == pytest.approx([6 * 250**2] + [500**2] * 3)
    assert floor_table(-heights)[4, 7:9].tolist() == [-(40 + 128), -(34 + 132 + 500)]
    assert np.count_nonzero(table[..., :8].any(axis=-1)) == 1


def test_bc1_blocks_decode_to_the_picture():
    rows, columns = np.indices((256, 256))
    rgba = np.dstack([rows, columns, (rows + columns) // 2, rows * 0 + 255]).astype(np.uint8)
    header = struct.pack(
        "<4s7I44x2I4s20x20x", b"DDS ", 124, 0x1007, 256, 256, 0, 0, 0, 32, 4, b"DXT1"
    )
    decoded = np.asarray(Image.open(io.BytesIO(header + encode_bc1(rgba).tobytes())), float)
    assert np.abs(decoded - rgba).max() < 10


@pytest.mark.parametrize(
    ("lon", "lat", "geoid"), [(0, 0, 17.16), (78.75, 4.75, -106.99), (147.25, -8.25, 85.39)]
)
def test_the_geoid_is_added_to_heights(open_sampler, lon, lat, geoid):
    found = open_sampler(base=True)(lon, lat)
    assert found.ellipsoidal_m - found.orthometric_m == pytest.approx(geoid, abs=0.02)


def test_queries_agree_with_the_dem_and_with_the_drawn_ground(open_studio):
    studio = open_studio(rasters.ELK, size=(33, 33), screen_error_px=0.0)
    for lon, lat in np.random.default_rng(2).uniform([-107.101, 38.96], [-107.1, 38.961], (8, 2)):
        camera = studio.above_ground(lon, lat, 5)
        expected = oracle.bilinear(rasters.ELK, lon, lat) + oracle.geoid(lon, lat)
        assert camera.alt_m - 5 == pytest.approx(expected[0], abs=0.1)
        assert studio.positions(camera)[16, 16, 2] == pytest.approx(camera.alt_m - 5, abs=0.002)
