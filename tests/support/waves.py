"""Picture error: how far a picture is from the mean of the true ground colour over each pixel.

The ground is level, and carries a grey orthophoto that is a sum of plane waves, so that the ideal
picture has a closed form. Nothing here imports the product.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.windows import Window

from support import oracle, rasters

WAVES, SHORTEST_PX, LONGEST_PX = 30, 3, 96
MEAN, DEVIATION = 128, 30
OBLIQUE_HEIGHT_PX, OBLIQUE_PITCH_DEG = 300, -20

_MARGIN_PX = 8


@dataclass(frozen=True)
class Waves:
    """A square photo round a place, in a projected CRS."""

    lon: float
    lat: float
    side_px: int
    pixel_m: float = 1.0
    seed: int = 0

    @cached_property
    def crs(self):
        return rasters.local_crs(self.lon, self.lat)

    @cached_property
    def terms(self):
        """Radians per source pixel along x and y, and the phase. Each octave has equal power."""
        chance = np.random.default_rng(self.seed)
        numbers = 2 * np.pi / np.geomspace(SHORTEST_PX, LONGEST_PX, WAVES)
        turns = np.arange(WAVES) * (np.sqrt(5) - 1) / 2 + chance.random()
        x, y = numbers * np.cos(np.pi * turns), numbers * np.sin(np.pi * turns)
        return x, y, chance.uniform(0, 2 * np.pi, WAVES)

    def write(self, folder):
        """The photo, and a DEM of zeros that is to be read as ellipsoidal."""
        side, (kx, ky, phases) = self.side_px, self.terms
        offsets, half_m = np.arange(side) + 0.5 - side / 2, side / 2 * self.pixel_m
        across = np.exp(1j * np.outer(kx, offsets)).astype(np.complex64)
        grid = rasters.north_up(-half_m, half_m, self.pixel_m)
        profile = {"width": side, "height": side, "count": 3, "dtype": "uint8", "tiled": True}
        photo = folder / "waves.tif"
        with rasterio.open(photo, "w", "GTiff", crs=self.crs, transform=grid, **profile) as file:
            for top in range(0, side, 256):
                down = np.exp(1j * (np.outer(-offsets[top : top + 256], ky) + phases))
                grey = _grey((down.astype(np.complex64) @ across).real).round().astype(np.uint8)
                file.write(np.stack([grey] * 3), window=Window(0, top, side, len(grey)))
        wide = rasters.north_up(-4 * half_m, 4 * half_m, half_m / 4)
        return photo, rasters.write(folder / "level.tif", np.zeros((32, 32), "f4"), wide, self.crs)

    def down(self, size, heading_deg=0):
        """A camera's arguments, for one source pixel to a screen pixel."""
        focal_px = size[0] / 2 / np.tan(np.radians(30))
        return self.lon, self.lat, focal_px * self.pixel_m, heading_deg, -90

    def oblique(self, heading_deg=0, height_px=OBLIQUE_HEIGHT_PX, pitch_deg=OBLIQUE_PITCH_DEG):
        """From near the photo's edge, across it. The heading is that at its middle."""
        back_m = 0.45 * self.side_px * self.pixel_m
        lon, lat, onward = oracle.GEOD.fwd(self.lon, self.lat, heading_deg + 180, back_m)
        return lon, lat, height_px * self.pixel_m, onward % 360, pitch_deg

    def ideal(self, camera, size):
        """NaN where a pixel is not well within the photo."""
        x, y = self._corners_px(camera, size)
        middles = [(c[1:, 1:] + c[:-1, :-1] + c[1:, :-1] + c[:-1, 1:]) / 4 for c in (x, y)]
        sides = [
            [((c[1:, 1:] - c[:-1, :-1] + sign * (c[1:, :-1] - c[:-1, 1:])) / 2) for c in (x, y)]
            for sign in (1, -1)
        ]
        middles, sides = np.array(middles, "f4"), np.array(sides, "f4")
        total = np.zeros(size[::-1], "f4")
        for kx, ky, phase in np.array(self.terms, "f4").T:
            shares = np.sinc((kx * sides[:, 0] + ky * sides[:, 1]) / np.float32(2 * np.pi))
            total += np.cos(kx * middles[0] + ky * middles[1] + phase) * shares[0] * shares[1]
        reach = np.abs(middles) + 2 * np.abs(sides).sum(axis=0) + _MARGIN_PX
        return np.where((reach < self.side_px / 2).all(axis=0), _grey(total), np.nan)

    def _corners_px(self, camera, size):
        """Where the rays through the pixels' corners meet the ellipsoid, in source pixels."""
        columns, rows = np.arange(size[0] + 1) - size[0] / 2, size[1] / 2 - np.arange(size[1] + 1)
        lon, lat, heading, pitch = np.radians(
            [camera.lon_deg, camera.lat_deg, camera.heading_deg, camera.pitch_deg]
        )
        up, east, north = _axes(lon, lat)
        ahead = north * np.cos(heading) + east * np.sin(heading)
        right = np.cross(ahead, up)
        forward = ahead * np.cos(pitch) + up * np.sin(pitch)
        rays = forward * oracle.focal_px(camera, size) + right * columns[:, None]
        rays = rays + np.cross(right, forward) * rows[:, None, None]
        eye = oracle.ecef(camera.lon_deg, camera.lat_deg, camera.alt_m)
        radii = np.array([oracle.GEOD.a, oracle.GEOD.a, oracle.GEOD.b])
        unit_rays, unit_eye = rays / radii, eye / radii
        a, b, c = (unit_rays**2).sum(axis=-1), unit_rays @ unit_eye, unit_eye @ unit_eye - 1
        with np.errstate(invalid="ignore"):
            lengths = np.where(b < 0, c / (np.sqrt(b * b - a * c) - b), np.nan)
        ground = eye + rays * lengths[..., None]
        to_map = Transformer.from_crs("EPSG:4978", self.crs, always_xy=True)
        # Within the photo, the map is the tangent plane but for a small, smooth remainder.
        _, east, north = _axes(*np.radians([self.lon, self.lat]))
        flat = (ground - oracle.ecef(self.lon, self.lat, 0)) @ np.array([east, north]).T
        some = np.s_[::64, ::64]
        inside = (np.abs(flat[some]) < self.side_px / 2 * self.pixel_m).all(axis=-1)
        mapped = np.array(to_map.transform(*ground[some][inside].T)[:2]).T
        assert np.abs(mapped - flat[some][inside]).max() < 0.02 * self.pixel_m
        return flat[..., 0] / self.pixel_m, flat[..., 1] / self.pixel_m


def picture_error(picture, ideal):
    """The RMS difference over the ideal's own deviation, in the worst ninth of the picture."""
    pairs = zip(_ninths(picture[..., 1] - ideal), _ninths(ideal), strict=True)
    return max(
        _rms(error) / np.nanstd(own) for error, own in pairs if np.isfinite(own).mean() > 0.2
    )


def flicker(pictures, ideals):
    """By how many grey levels the error changes from a frame to the next: RMS, in the worst
    ninth."""
    changes = np.diff(np.array(pictures)[..., 1] - np.array(ideals), axis=0)
    return max(_rms(one) for one in _ninths(changes) if np.isfinite(one).mean() > 0.2)


def _axes(lon, lat):
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    return up, east, np.cross(up, east)


def _grey(total):
    return (MEAN + DEVIATION * np.sqrt(2 / WAVES) * total).clip(0, 255)


def _ninths(values):
    rows = np.array_split(values, 3, axis=-2)
    return [ninth for row in rows for ninth in np.array_split(row, 3, axis=-1)]


def _rms(values):
    return float(np.sqrt(np.nanmean(values * values)))
