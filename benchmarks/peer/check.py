"""The error of the method itself: python benchmarks/peer/check.py [WORK]

Cesium draws a tilted plane, which any mesh fits. What error is found then comes from the tiling,
the depth buffer or the reading of it.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from accuracy import pixel_errors
from browser import open_browser
from ground import Ground
from prepare import DEFAULT_WORK, install_cesium, prepare_data, require
from tiles import write_heights
from views import VIEWS


def write_plane(like: Path, path: Path) -> None:
    with rasterio.open(like) as dem:
        rows, columns = np.indices(dem.shape)
        with rasterio.open(path, "w", **dem.profile | {"dtype": "float32"}) as plane:
            plane.write((0.5 * columns + 0.25 * rows).astype(np.float32), 1)


def main() -> None:
    require("chromium", "Xvfb")
    work = Path(sys.argv[1]).resolve() if sys.argv[1:] else DEFAULT_WORK
    data = prepare_data(work)
    with tempfile.TemporaryDirectory() as name:
        plane, heights = Path(name, "plane.tif"), Path(name, "heights")
        write_plane(data.dem, plane)
        write_heights(Ground(plane), heights)
        data = data._replace(heights=heights)
        with open_browser(install_cesium(work), data, work / "chromium.log") as browser:
            for view in ("valley-level", "low-down", "high-down"):
                drawn = {"cesium": browser.capture(VIEWS[view], Path(name, "plane.png"))}
                found = pixel_errors(VIEWS[view], drawn, plane)["cesium"]
                print(
                    f"{view}: mean {found['error_mean_px']:.4f} px,"
                    f" p99 {found['error_p99_px']:.4f} px, of {found['error_pixels']} pixels"
                )


if __name__ == "__main__":
    main()
