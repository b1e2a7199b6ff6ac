"""A picture of the level world against the source's texture, averaged over each pixel."""

from itertools import product
from pathlib import Path

import cv2
import numpy as np
from pyproj import Geod
from reference import oracle
from views import SIZE, View
from world import GROUND_M, MAX_ZOOMS, PERIOD, SIDE, World

SUBSAMPLES = 4
"""Along each side of a pixel."""
DETAIL_PX = 1.5
"""Fine detail is what a Gaussian blur of this deviation takes away."""


def expected_picture(world: World, view: View) -> np.ndarray:
    """Its green. The view must have no sky."""
    places = _source_pixels(view)
    down, across = np.gradient(places, axis=(1, 2))
    spans = np.maximum(np.hypot(*down), np.hypot(*across)).max(axis=1) / SUBSAMPLES
    halvings = np.log2(spans).clip(0, len(world.overviews) - 1).astype(int)
    offsets = (np.arange(SUBSAMPLES) + 0.5) / SUBSAMPLES - 0.5
    total = np.zeros(SIZE[::-1], np.float32)
    for overview, right, below in product(np.unique(halvings), offsets, offsets):
        rows = halvings == overview
        at = (places[:, rows] + right * across[:, rows] + below * down[:, rows]) % PERIOD
        x, y = (at / 2**overview - 0.5).astype(np.float32)
        source = world.overviews[overview]
        total[rows] += cv2.remap(source, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
    return total / SUBSAMPLES**2


def fidelity(picture: Path, expected: np.ndarray) -> dict:
    """The RMS error in levels of 255, and the share of the fine detail that is drawn in place."""
    drawn = cv2.imread(str(picture))[..., 1].astype(np.float32)
    found, wanted = (one - cv2.GaussianBlur(one, (0, 0), DETAIL_PX) for one in (drawn, expected))
    return {
        "error_levels": float(np.sqrt(np.mean((drawn - expected) ** 2))),
        "sharpness": float(np.mean(found * wanted) / np.mean(wanted**2)),
    }


def _source_pixels(view: View) -> np.ndarray:
    """The column and the row of the deepest zoom (2, rows, columns) under each pixel's centre."""
    lon, lat, heading, pitch = np.radians(
        [view.lon_deg, view.lat_deg, view.heading_deg, view.pitch_deg]
    )
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    ahead = np.sin(heading) * east + np.cos(heading) * np.cross(up, east)
    forward, right = np.cos(pitch) * ahead + np.sin(pitch) * up, np.cross(ahead, up)
    x, y = ((np.arange(n) + 0.5 - n / 2) / oracle.focal_px(view, SIZE) for n in SIZE)
    rays = forward + x[:, None] * right + y[:, None, None] * np.cross(forward, right)

    earth = Geod(ellps="WGS84")
    radii_m = np.array([earth.a, earth.a, earth.b]) + GROUND_M
    eye, rays = oracle.ecef(*view[:3]) / radii_m, rays / radii_m
    square, along = (rays**2).sum(axis=-1), rays @ eye
    distance = (-along - np.sqrt(along**2 - square * (eye @ eye - 1))) / square
    x, y, z = np.moveaxis((eye + distance[..., None] * rays) / radii_m, -1, 0)  # The normal.
    turns = np.array([np.arctan2(y, x), -np.arcsinh(z / np.hypot(x, y))]) / (2 * np.pi)
    return (turns + 0.5) * (SIDE << MAX_ZOOMS["imagery"])
