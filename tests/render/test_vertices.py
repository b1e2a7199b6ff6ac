"""The real vertex shader's output, read back by transform feedback."""

import numpy as np
import pytest
from support import rasters
from support.cases import few

from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.render.gl.program import grid_indices

LONG = np.longdouble
PI = 4 * np.arctan(LONG(1))


def reference_ecef(normal, height):
    flattening = 1 / LONG("298.257223563")
    e2 = flattening * (2 - flattening)
    x, y, z = normal
    radius = 6378137 / np.sqrt(1 - e2 * z * z)
    return np.array(
        [(radius + height) * x, (radius + height) * y, (radius * (1 - e2) + height) * z]
    )


def direction(lon, lat):
    return np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)


def errors_and_distances(studio, camera):
    """For each partition in view, against the plain textbook formula in long double."""
    frame = studio.loop.settle(camera)
    lon, lat = LONG(camera.lon_deg) * PI / 180, LONG(camera.lat_deg) * PI / 180
    eye = reference_ecef(direction(lon, lat), LONG(camera.alt_m))
    for part in frame.parts:
        blocks = studio.loop.renderer.vertices(frame, part)
        rows = np.concatenate(blocks)
        x, y, level = np.repeat(part.mesh.blocks * [[32], [32], [1]], [*map(len, blocks)], axis=1)
        step = 2 * PI / (256 * LONG(2) ** level)
        a, b, c = direction((x + LONG(rows[:, 3])) * step - PI, (y + LONG(rows[:, 4])) * step - PI)
        partition = part.mesh.centre.partition
        normal = {"EQUATORIAL": (a, b, c), "NORTH": (-c, b, a), "SOUTH": (c, b, -a)}[partition.name]
        expected = (reference_ecef(normal, LONG(rows[:, 5])) - eye[:, None]).T
        sine = normal[2] if partition is Partition.NORTH else -normal[2]
        equatorial = partition is Partition.EQUATORIAL
        own = np.abs(sine) < 0.5**0.5 + 1e-12 if equatorial else sine > 0.5**0.5
        error = np.sqrt(((rows[:, :3] - expected) ** 2).sum(axis=1))
        yield partition, error[own], np.sqrt((expected**2).sum(axis=1))[own]


@pytest.mark.parametrize(
    ("lon", "lat"),
    few(
        [
            (0, 0),
            (180, -20),
            (-107.1, 44.9999),
            (31.3, 45.0001),
            (0, 90),
            (100, -45.0001),
            (-60, -89.99),
        ],
        usual=[1, 3, 6],
    ),
)
def test_vertices_are_within_a_millionth_of_their_distance(
    open_studio, tmp_path, record_property, lon, lat
):
    corner = rasters.north_up(-3.2, 3.2, 0.1)
    heights = 2800 + np.random.default_rng(1).uniform(0, 0.002, (64, 64)).astype(np.float32)
    dem = rasters.write(tmp_path / "dem.tif", heights, corner, rasters.local_crs(lon, lat))
    # With no tolerance for error, every sample is a vertex, the nearest too.
    studio = open_studio(dem, size=(320, 240), screen_error_px=0.0)
    found = [
        result
        for height, pitch, fov in [
            (0.01, -90, 150),
            (0.01, -20, 100),
            (9e5, -30, 120),
            (4e8, -90, 60),
        ]
        for result in errors_and_distances(
            studio, studio.above_ground(lon, lat, height, 20, pitch, fov)
        )
    ]
    error, distance = (np.concatenate([result[i] for result in found]) for i in (1, 2))
    assert distance.min() < 0.02
    assert distance.max() > 4e8
    assert Partition[{1: "NORTH", 0: "EQUATORIAL", -1: "SOUTH"}[int(lat / 45.00001)]] in {
        partition for partition, _, _ in found
    }
    record_property("error_over_distance", float((error / distance).max()))
    assert (error / distance).max() <= 1e-6


@pytest.mark.parametrize(("lon", "lat"), few([(-107.1, 38.96), (180, 0), (20, -70)], usual=[1]))
def test_blocks_and_levels_share_their_edges_bit_for_bit(open_studio, tmp_path, lon, lat):
    studio = open_studio(rasters.moved(rasters.ELK, tmp_path / "dem.tif", lon, lat))
    frame = studio.loop.settle(studio.above_ground(lon, lat - 0.01, 600, 30, -28))
    (part,) = frame.parts
    blocks = studio.loop.renderer.vertices(frame, part)
    assert len(set(part.mesh.blocks[2])) >= 3
    assert len(set(part.mesh.log2_strides)) >= 3

    corners = [block[grid_indices(round(len(block) ** 0.5) - 1), :3] for block in blocks]
    points, names = np.unique(np.concatenate(corners), axis=0, return_inverse=True)
    start = names.reshape(-1, 3).astype(np.int64)
    start, end = start.ravel(), np.roll(start, -1, axis=1).ravel()
    unmatched = ~np.isin(start * len(points) + end, end * len(points) + start)
    middles = (points[start[unmatched]] + points[end[unmatched]]) / 2
    right, up, depth = frame.view.axes @ middles.T
    half_width = depth * np.tan(np.radians(30))
    in_picture = (np.abs(right) < half_width) & (np.abs(up) < half_width * 540 / 960)
    assert unmatched.any()
    assert not in_picture.any()
