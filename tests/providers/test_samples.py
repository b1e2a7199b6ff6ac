"""Where each real sample lands, by pyproj and the file itself."""

import numpy as np
import pytest
import rasterio
from pyproj import CRS, Transformer
from scipy import ndimage
from support import rasters
from support.probes import BARE, colour_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Role
from ekm_viewer.scene.start import first_camera


def places(dataset, rows, columns):
    """Of pixel centres, on the file's own body."""
    crs = CRS(dataset.crs.to_wkt())
    to_degrees = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    return to_degrees.transform(*(dataset.transform @ (columns + 0.5, rows + 0.5)))


def some(mask, count=60):
    rows, columns = np.nonzero(mask)
    chosen = np.random.default_rng(0).choice(len(rows), count)
    return rows[chosen], columns[chosen]


@pytest.mark.parametrize(
    "name",
    [
        "mt_fuji_90m.tif",
        "mt_rainier_90m.tif",
        "mt_everest_90m.tif",
        "sierra_nevada_90m.tif",
        "cog_scale.tif",
    ],
)
def test_a_dem_gives_its_own_heights(open_sampler, name):
    with rasterio.open(rasters.sample(name)) as dataset:
        values = dataset.read(1, masked=True)
        pixels = some(ndimage.binary_erosion(~np.ma.getmaskarray(values)))
        expected = values[pixels].data * dataset.scales[0] + dataset.offsets[0]
        found = open_sampler(rasters.sample(name), base=True)(*places(dataset, *pixels))
    assert found.orthometric_m == pytest.approx(expected, abs=4)
    assert set(found.sources) == {name}


@pytest.mark.parametrize("name", ["mt_rainier_90m.tif", "mt_everest_90m.tif"])
def test_voids_stay_within_the_heights_around_them(open_sampler, name):
    with rasterio.open(rasters.sample(name)) as dataset:
        values = dataset.read(1, masked=True)
        pixels = some(values.mask, 200)
        found = open_sampler(rasters.sample(name), base=True)(
            *places(dataset, *pixels)
        ).orthometric_m
    # The widest void is 160 pixels across; each place is judged by the data within reach of it.
    reach = 2 * int(1.5 * ndimage.distance_transform_edt(values.mask).max() + 30) + 1
    assert (found >= ndimage.minimum_filter(values.filled(9999), reach)[pixels]).all()
    assert (found <= ndimage.maximum_filter(values.filled(0), reach)[pixels]).all()
    at_rim = ndimage.binary_dilation(~values.mask)[pixels]
    beside = ndimage.maximum_filter(values.filled(0), 3)[pixels]
    assert np.median(np.abs(found - beside)[at_rim]) < 90  # One pixel's width.


def test_etopo20_has_the_sea_floor_all_round_the_world(open_sampler, caplog):
    with rasterio.open(rasters.sample("etopo20.cdf")) as dataset:
        values = dataset.read(1)
        rows, columns = some(np.ones(values.shape))
        columns[:3] = 0, 479, 1079  # At its own edges, and at 180°.
        lons, lats = dataset.transform @ (columns + 0.5, rows + 0.5)
    found = open_sampler(rasters.sample("etopo20.cdf"))(
        (lons + 180) % 360 - 180, lats
    ).orthometric_m
    assert found == pytest.approx(values[rows, columns], abs=60)
    assert found.min() < -4000
    assert "taken as WGS84" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        *(
            "boston-inset.tif",
            "RGB.byte.tif",
            "san_francisco_landsat.tif",
            "colorado_ortho_15cm.tif",
        ),
        *("pix4d_alpha_nodata.tif", "cog_dateline.tif", "cog_cmap.tif", "goes.tif"),
        *("cog_hirise_mars.tif", "cog_nonearth.tif"),
    ],
)
def test_imagery_lands_pixel_for_pixel(open_layers, name):
    stack = open_layers(rasters.sample(name))
    with rasterio.open(rasters.sample(name)) as dataset:
        red = dataset.read(1)
        inside = ndimage.minimum_filter(dataset.dataset_mask(), 25, mode="constant") == 255
        rows, columns = some(inside & (red != 1))  # One sample has a collar of ones.
        expected = red[rows, columns]
        if name == "cog_cmap.tif":
            expected = np.array([dataset.colormap(1)[index][0] for index in expected])
        elif red.dtype != np.uint8:
            expected = expected.clip(*np.percentile(red[inside & (red != 1)], [2, 98]))
        found = [
            colour_at(stack, *place)[0]
            for place in zip(*places(dataset, rows, columns), strict=True)
        ]
    assert np.corrcoef(found, expected)[0, 1] > 0.97


def test_16_bit_colour_shows_where_its_alpha_says(open_layers):
    stack = open_layers(rasters.sample("RGBA.uint16.tif"))
    with rasterio.open(rasters.sample("RGBA.uint16.tif")) as dataset:
        opaque = dataset.read(4) > 0
        for mask, shows in ((opaque, True), (~opaque, False)):
            pixels = some(ndimage.binary_erosion(mask, iterations=6), 10)
            for place in zip(*places(dataset, *pixels), strict=True):
                assert (np.abs(colour_at(stack, *place) - BARE).max() > 10) == shows


def test_control_points_land_on_their_places(open_layers):
    stack = open_layers(rasters.sample("cog_gcps.tif"))
    with rasterio.open(rasters.sample("cog_gcps.tif")) as dataset:
        values, points = ndimage.uniform_filter(dataset.read(1).astype(float), 15), dataset.gcps[0]
    points = [p for p in points if 20 < p.row < 817 and 20 < p.col < 1260]
    found = [colour_at(stack, p.x, p.y, 7)[0] for p in points]
    assert np.corrcoef(found, [values[int(p.row), int(p.col)] for p in points])[0, 1] > 0.85


def test_unusable_samples_say_why(open_layers, caplog):
    open_layers(rasters.sample("all-nodata.tif"))
    assert "all-nodata.tif: It has no valid pixel" in caplog.text
    with pytest.raises(InputError, match=r"rotated\.tif: .* --crs"):
        open_layers(rasters.sample("rotated.tif"))


def test_mars_has_no_earth_under_it_or_beside_it(open_layers):
    stack = open_layers(rasters.sample("cog_hirise_mars.tif"), base=True)
    assert stack.ellipsoid.a_m == pytest.approx(3395582, abs=1)
    assert ([layer.role for layer in stack.layers], stack.places) == ([Role.IMAGERY], [])
    with pytest.raises(InputError, match=r"that of \S*mars\.tif is 3396 km.*one body at a time"):
        open_layers(rasters.sample("cog_hirise_mars.tif"), rasters.ELK)


def test_a_57_metre_orthophoto_is_found_framed_and_sharp(open_studio):
    path = rasters.sample("colorado_ortho_15cm.tif")
    studio = open_studio(path, base=True)
    camera = first_camera(None, studio.loop.terrain, 60, 960 / 540, exact=True)
    picture, positions = studio.picture(camera), studio.positions(camera)
    with rasterio.open(path) as dataset:
        to_map = Transformer.from_crs(4326, dataset.crs.to_wkt(), always_xy=True)
        columns, rows = ~dataset.transform @ to_map.transform(positions[..., 0], positions[..., 1])
        inside = (np.abs(columns - 191) < 185) & (np.abs(rows - 116) < 110)
        green = dataset.read(2) * 1.0
    at = [rows[inside] - 0.5, columns[inside] - 0.5]
    sharp, blurred = (
        ndimage.map_coordinates(v, at, order=1) for v in (green, ndimage.uniform_filter(green, 3))
    )
    assert inside.mean() > 0.12
    assert np.abs(picture[inside, 1] - sharp).mean() < np.abs(blurred - sharp).mean()
