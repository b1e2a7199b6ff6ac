"""A level planet in Web Mercator tiles. Its texture repeats, so a few hundred bodies serve all."""

import cv2
import numpy as np

SIDE = 256
MAX_ZOOMS = {"heights": 14, "imagery": 18}
SUFFIXES = {"heights": "png", "imagery": "jpg"}
GROUND_M = 500
ROUGHNESS_M = 0.25
"""Too little to see, but it makes a tile of heights about as large as a real one."""
PERIOD = 4096
"""Pixels of the deepest zoom after which the imagery repeats."""
TINT_BGR = (0.8, 1.0, 0.9)


class World:
    def __init__(self) -> None:
        random = np.random.default_rng(0)
        self.overviews = [_texture(random)]
        """One period of the imagery's green, by halvings from the deepest zoom down to a pixel."""
        while len(finer := self.overviews[-1]) > 1:
            self.overviews.append(cv2.resize(finer, None, None, 0.5, 0.5, cv2.INTER_AREA))
        self._imagery = [_jpegs(overview) for overview in self.overviews]
        self._heights = _terrarium(random.normal(GROUND_M, ROUGHNESS_M, (SIDE, SIDE)))

    def tile(self, source: str, zoom: int, x: int, y: int) -> bytes | None:
        if zoom > MAX_ZOOMS[source] or max(x, y) >> zoom:
            return None
        if source == "heights":
            return self._heights
        tiles = self._imagery[min(MAX_ZOOMS[source] - zoom, len(self._imagery) - 1)]
        return tiles[y % len(tiles)][x % len(tiles)]


def _texture(random: np.random.Generator) -> np.ndarray:
    """Noise with the same contrast in every octave, as photographs of the ground have."""
    noise = np.zeros((1, 1), np.float32)
    while len(noise) < PERIOD:
        noise = cv2.pyrUp(np.pad(noise, 2, "wrap"))[4:-4, 4:-4]
        noise = noise + random.standard_normal(noise.shape, np.float32)
    return (128 + 30 * (noise - noise.mean()) / noise.std()).clip(0, 255)


def _jpegs(green: np.ndarray) -> list[list[bytes]]:
    """By row and column."""
    green = np.tile(green, (max(SIDE // len(green), 1),) * 2)
    bgr = cv2.merge([cv2.convertScaleAbs(green, alpha=share) for share in TINT_BGR])
    starts, quality = range(0, len(bgr), SIDE), [cv2.IMWRITE_JPEG_QUALITY, 85]
    return [
        [
            cv2.imencode(".jpg", bgr[y : y + SIDE, x : x + SIDE], quality)[1].tobytes()
            for x in starts
        ]
        for y in starts
    ]


def _terrarium(heights_m: np.ndarray) -> bytes:
    code = np.rint((heights_m + 32768) * 256).astype(int)
    bgr = np.dstack([code & 255, code >> 8 & 255, code >> 16]).astype(np.uint8)
    return cv2.imencode(".png", bgr)[1].tobytes()
