"""How long 100,000 height queries take: python benchmarks/heights.py [DEM]

The places are spread evenly over the DEM, by default the built-in Elk Mountains.
"""

import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from ekm_viewer.base import resources
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.terrain.height_sampler import HeightSampler

POINTS = 100_000
CACHE_BYTES = 2 << 30
"""Enough to keep every tile warm."""


def main() -> None:
    dem = sys.argv[1] if sys.argv[1:] else str(resources.EGM96.with_name("elk_mountains_dem.tif"))
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(open_stack(gather(Arguments([dem])), Stores(Path(folder)))) as stack,
        closing(Streamer(TileProducer(stack), CACHE_BYTES)) as streamer,
    ):
        extent = stack.sources[0][1].report.extent
        lon_deg, lat_deg = np.random.default_rng(0).uniform(extent[:2], extent[2:], (POINTS, 2)).T
        sampler, times_s = HeightSampler(streamer), []
        for _ in range(6):
            started = time.perf_counter()
            sampler.sample_heights(lon_deg, lat_deg)
            times_s.append(time.perf_counter() - started)
        print(f"{POINTS} places, {streamer.cache.nbytes / 1e6:.0f} MB of tiles")
    print(f"cold {times_s[0]:.2f} s, warm {statistics.median(times_s[1:]):.3f} s (median of 5)")


if __name__ == "__main__":
    main()
