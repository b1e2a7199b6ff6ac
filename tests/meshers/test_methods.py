"""What each method promises of its own triangles."""

import numpy as np
import pytest
from support import oracle, rasters

from ekm_viewer.meshers.cube import cube_triangles
from ekm_viewer.meshers.patches import Falloff, stitch_patches, strip_indices
from ekm_viewer.meshers.sectors import Leaves, merged, split
from ekm_viewer.navigation.camera import Camera

SMALL = {"size": (320, 180)}


def loose_sides(corners):
    """Of triangles (n, 3, 3), the ends of the sides that no other triangle runs back along."""
    points, names = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    start, end = names.ravel(), np.roll(names.reshape(-1, 3), -1, axis=1).ravel()
    loose = ~np.isin(start * len(points) + end, end * len(points) + start)
    return points[start[loose]], points[end[loose]]


def areas(corners):
    sides = (corners[:, 1:] - corners[:, :1]).astype(float)
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2


def judge_from(eye):
    def judge(corners, paths):
        side = np.linalg.norm(corners[:, 1] - corners[:, 2], axis=1)
        distance = np.linalg.norm((corners[:, 1] + corners[:, 2]) / 2 - eye, axis=1)
        return Leaves(corners, paths, side / distance / 0.5)

    return judge


def test_sectors_stay_a_closed_cube_as_they_split_and_merge():
    half = 2**29
    leaves, counts = Leaves(cube_triangles(), 16 + np.arange(12), np.zeros(12)), []
    # Just over a corner, an edge and a face of the cube, and then far away.
    for eye in ([1, 1, 1], [1, -1, 0.3], [1, -1, 0.31], [0.2, 0.1, -1], [0, 0, 100]):
        judge = judge_from(np.multiply(eye, half * (1 + 1e-5)))
        leaves = split(merged(judge(leaves.corners, leaves.paths), judge), judge)
        assert not loose_sides(leaves.corners)[0].size
        assert areas(leaves.corners).sum() == pytest.approx(6 * (2 * half) ** 2)
        assert leaves.priorities.max() <= 1
        counts.append(len(leaves.paths))
    assert min(counts[:-1]) > 500
    assert counts[-1] == 12


def test_sectors_last_from_frame_to_frame_but_not_into_a_still(open_studio):
    loop = open_studio(**SMALL).loop
    loop.choose_mesher("sectors:triangles=16")
    near, farther = Camera(20, 30, 100e3), Camera(20, 30, 125e3)
    afresh = loop.settle(farther).triangles
    assert loop.settle(near).triangles > 0
    assert loop.settle(farther, still=False).triangles > 1.2 * afresh
    assert loop.settle(farther).triangles == afresh
    assert afresh % 16 == 0


@pytest.mark.parametrize("cells", [1, 2, 64])
def test_a_patch_is_one_strip_of_the_published_length(cells):
    columns = rows = cells + 1
    (strip,) = strip_indices(cells, joined=True)
    assert len(strip) == (2 * columns + 2) * (rows - 1)

    def triangles(strip):
        threes = np.lib.stride_tricks.sliding_window_view(strip.astype(int), 3).copy()
        threes[1::2] = threes[1::2, ::-1]
        row, column = np.divmod(threes, columns)
        twice_area = (column * np.roll(row, -1, 1) - row * np.roll(column, -1, 1)).sum(axis=1)
        assert set(twice_area) <= {0, 1}
        return {frozenset(three) for three in threes[twice_area == 1].tolist()}

    by_row = [triangles(strip) for strip in strip_indices(cells, joined=False)]
    assert len(by_row) == cells
    assert len(triangles(strip)) == 2 * cells**2
    assert triangles(strip) == set().union(*by_row)


def test_a_patchs_level_falls_from_near_to_far():
    distances = np.array([0, 2, 4.5, 7, 12, 50])
    assert Falloff(4, 2, 12, 1).levels(distances).tolist() == [4, 4, 3, 2, 0, 0]
    assert Falloff(4, 2, 12, 0.5).levels(distances).tolist() == [4, 4, 2, 2, 0, 0]
    assert Falloff(4, 2, 12, 2).levels(distances).tolist() == [4, 4, 4, 3, 0, 0]


def test_a_finer_patch_follows_its_neighbour_across_180_degrees():
    # A patch west of 180°, and east of it two of half its width: one finer and one coarser.
    x, y, depths = np.array([7, 0, 0]), np.array([4, 8, 9]), np.array([3, 4, 4])
    levels, edges = stitch_patches(x, y, depths, np.array([3, 5, 0]))
    assert levels.tolist() == [3, 5, 2]
    west, east, south, north = edges >> np.array([[4], [11], [18], [25]]) & 7
    assert (west.tolist(), north.tolist()) == ([0, 3, 0], [0, 3, 0])
    assert not (east | south).any()


def test_adaptive_is_closed_by_fillers_and_spends_its_triangles_on_relief(open_studio, tmp_path):
    studio = open_studio(rasters.moved(rasters.ELK, tmp_path / "dem.tif", 0, 0), **SMALL)
    studio.loop.choose_mesher("adaptive:error=1")
    camera = Camera(0, 0, 30_000)
    (batch,) = studio.loop.settle(camera).mesh.batches
    corners = np.frombuffer(batch.buffer.read(48 * batch.triangles), np.int32).reshape(-1, 3, 4)
    corners = corners[..., :3].astype(np.int64)

    def pixels(points):
        x, y, z = points.T
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        height = np.nan_to_num(oracle.bilinear(tmp_path / "dem.tif", lon, lat))
        return oracle.pixel_of(camera, studio.size, lon, lat, height).T, height > 0

    starts, ends = loose_sides(corners)
    middles, _ = pixels(starts + ends)
    assert len(middles)
    assert not ((middles > 0) & (middles < studio.size)).all(axis=1).any()
    is_filler = areas(corners) == 0
    assert 0 < is_filler.mean() < 0.5
    _, on_mountains = pixels(corners[~is_filler].sum(axis=1))
    sizes = areas(corners[~is_filler])
    assert np.average(sizes[~on_mountains], weights=sizes[~on_mountains]) > 20 * np.median(
        sizes[on_mountains]
    )

    # From straight above, upright edges are foreshortened.
    studio.loop.choose_mesher("adaptive:error=1,edges=projected")
    assert studio.loop.settle(camera).triangles < len(corners) / 3
