"""Rasters and overlays for tests."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

from support.oracle import DATA

ELK = DATA / "elk_mountains_dem.tif"


def sample(name):
    folder = os.environ.get("EKM_SAMPLE_DATA")
    if not folder:
        pytest.skip("EKM_SAMPLE_DATA does not name the folder of sample rasters")
    return Path(folder) / name


def north_up(west, north, pixel):
    return Affine(pixel, 0, west, 0, -pixel, north)


def write(path, values, transform, crs="EPSG:4326", **profile):
    """`values` is (rows, columns), or (bands, rows, columns)."""
    bands = values.reshape(-1, *values.shape[-2:])
    count, height, width = bands.shape
    profile = {"driver": "GTiff", "dtype": bands.dtype, **profile}
    with rasterio.open(
        path, "w", width=width, height=height, count=count, transform=transform, crs=crs, **profile
    ) as dataset:
        dataset.write(bands)
    return path


def moved(dem, path, lon, lat):
    """The same heights, with their middle at another place."""
    with rasterio.open(dem) as dataset:
        pixel = dataset.transform.a
        corner = north_up(lon - dataset.width / 2 * pixel, lat + dataset.height / 2 * pixel, pixel)
        return write(path, dataset.read(1), corner, nodata=dataset.nodata)


def local_crs(lon, lat):
    return f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84 +units=m"


def marker(path, lon, lat, pixel_m, radius_px=6, side=256):
    """A round white spot at a place, on black."""
    offsets = np.arange(side) + 0.5 - side / 2
    spot = np.clip(radius_px - np.hypot(offsets, offsets[:, None]), -1, 1) * 127.5 + 127.5
    corner = north_up(-side / 2 * pixel_m, side / 2 * pixel_m, pixel_m)
    return write(path, np.stack([spot.astype(np.uint8)] * 3), corner, local_crs(lon, lat))


def ramp(path, lon, lat, slope_deg, pixel_m=30, side=400, middle_m=3000):
    """A plane that rises to the east."""
    east_m = (np.arange(side, dtype=np.float32) + 0.5 - side / 2) * pixel_m
    heights = np.tile(middle_m + east_m * np.float32(np.tan(np.radians(slope_deg))), (side, 1))
    corner = north_up(-side / 2 * pixel_m, side / 2 * pixel_m, pixel_m)
    return write(path, heights, corner, local_crs(lon, lat))


def geojson(path, *geometries, **properties):
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": at}}
        for kind, at in geometries
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def gpx(path, places):
    points = "".join(f'<trkpt lon="{lon}" lat="{lat}"/>' for lon, lat in places)
    path.write_text(f'<gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>')
    return path


def mountains(path, lon, lat):
    """The Elk Mountains, lowered, round any place: a pole too."""
    with rasterio.open(ELK) as dataset:
        heights = dataset.read(1, masked=True).filled(3000) - 2400
    return write(path, heights, north_up(-5035, 3165, 10), local_crs(lon, lat))


def mars(folder):
    """Level ground all over a sphere of 3,396,190 m."""
    heights = np.zeros((18, 36), np.int16)
    return write(folder / "mars.tif", heights, north_up(-180, 90, 10), "+proj=longlat +R=3396190")
