"""Expected values from pyproj, SciPy and the source files. Nothing here imports the product."""

from pathlib import Path

import numpy as np
import rasterio
from pyproj import Geod, Transformer
from scipy import ndimage

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "data"
GEOD = Geod(ellps="WGS84")
_TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def ecef(lon, lat, height):
    return np.stack(_TO_ECEF.transform(*np.broadcast_arrays(lon, lat, height)), axis=-1)


def east_north_up(camera, lon, lat, height):
    """Places in metres from the camera, by PROJ's topocentric conversion."""
    pipeline = Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84"
        f" +lon_0={float(camera.lon_deg)!r} +lat_0={float(camera.lat_deg)!r}"
        f" +h_0={float(camera.alt_m)!r}"
    )
    return pipeline.transform(*np.broadcast_arrays(lon, lat, height))


def focal_px(camera, size):
    return size[0] / 2 / np.tan(np.radians(camera.fov_deg) / 2)


def pixel_of(camera, size, lon, lat, height):
    """Column and row from the picture's top left corner; the first centre is (0.5, 0.5)."""
    east, north, up = east_north_up(camera, lon, lat, height)
    heading, pitch = np.radians([camera.heading_deg, camera.pitch_deg])
    right = east * np.cos(heading) - north * np.sin(heading)
    ahead = east * np.sin(heading) + north * np.cos(heading)
    depth = ahead * np.cos(pitch) + up * np.sin(pitch)
    above = up * np.cos(pitch) - ahead * np.sin(pitch)
    scale = focal_px(camera, size) / depth
    return np.array([size[0] / 2 + right * scale, size[1] / 2 - above * scale])


def bilinear(path, lon, lat):
    """A north-up raster, between its pixel centres; NaN outside it and by voids."""
    with rasterio.open(path) as dataset:
        values = dataset.read(1, masked=True).astype(float).filled(np.nan) * dataset.scales[0]
        grid, crs = dataset.transform, dataset.crs
    if crs is not None and crs.is_projected:
        x, lat = Transformer.from_crs(4326, crs.to_wkt(), always_xy=True).transform(lon, lat)
        column = (np.atleast_1d(x) - grid.c) / grid.a - 0.5
    else:
        column = (np.atleast_1d(lon) - grid.c) % 360 / grid.a - 0.5
    row = (np.atleast_1d(lat) - grid.f) / grid.e - 0.5
    if abs(values.shape[1] * grid.a - 360) < 1e-3:
        column, values = column % values.shape[1], np.hstack([values, values[:, :1]])
    return ndimage.map_coordinates(values, [row, column], order=1, cval=np.nan)


def geoid(lon, lat):
    return bilinear(DATA / "egm96.tif", lon, lat)


def pixel_errors(camera, size, positions, dem, slack_m=0):
    """How far each pixel's ground is above or below the DEM, in pixels at that distance.

    That is how large the error would look from the side, which is the worst case.
    """
    lon, lat, height = positions[np.isfinite(positions[..., 0])].T
    error_m = np.abs(height - bilinear(dem, lon, lat) - geoid(lon, lat)) - slack_m
    eye = ecef(camera.lon_deg, camera.lat_deg, camera.alt_m)
    errors = error_m * focal_px(camera, size) / np.linalg.norm(ecef(lon, lat, height) - eye, axis=1)
    return errors[np.isfinite(errors)]


def elk_ground(lon, lat):
    """The built-in DEM of the Elk Mountains, above the ellipsoid."""
    return bilinear(DATA / "elk_mountains_dem.tif", lon, lat) + geoid(lon, lat)


def holes(camera, size, sky):
    """Sky that is enclosed by ground, or that lies toward the inside of the planet."""
    regions, _ = ndimage.label(sky, np.ones((3, 3)))
    rim = np.concatenate([regions[0], regions[:, 0], regions[:, -1]])
    enclosed = sky & ~np.isin(regions, rim)

    rows, columns = (index + 0.5 for index in np.indices(sky.shape, sparse=True))
    right, above, focal = columns - size[0] / 2, size[1] / 2 - rows, focal_px(camera, size)
    pitch = np.radians(camera.pitch_deg)
    sine = (focal * np.sin(pitch) + above * np.cos(pitch)) / np.sqrt(right**2 + above**2 + focal**2)
    # A sphere with the least radius of curvature, 200 m under the ellipsoid, is inside the ground.
    radius = 6335439 - 200
    dip = np.arccos(radius / (radius + 200 + camera.alt_m))
    # A silhouette that runs along a row of pixel centres may enclose a speck of real sky.
    skyline = ndimage.binary_dilation(sky & ~enclosed, iterations=2)
    return (enclosed & ~skyline) | (sky & (np.arcsin(sine) < -dip - 1 / focal))
