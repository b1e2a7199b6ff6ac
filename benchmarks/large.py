"""How soon large data shows, and how soon it is sharp: python benchmarks/large.py

It writes about 1 GB of made-up rasters to a temporary folder, and benches a view of all of each,
first on an empty cache and then on the cache that this leaves.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

VIEW = {"t": 0, "lon": 11, "lat": 20, "alt": 450e3, "heading": 0, "pitch": -90}


def hills(x: int, y: int, columns: int, rows: int) -> np.ndarray:
    across, down = np.arange(x, x + columns), np.arange(y, y + rows)[:, None]
    return (1500 + 700 * np.sin(across / 170) * np.cos(down / 230) + across % 7).astype(np.int16)


def write(path: Path, x: int, y: int, side: int, pixel_deg: float) -> None:
    corner = Affine(pixel_deg, 0, 10 + x * pixel_deg, 0, -pixel_deg, 21 - y * pixel_deg)
    profile = {"count": 1, "dtype": "int16", "crs": "EPSG:4326", "tiled": True, "nodata": -32768}
    with rasterio.open(path, "w", width=side, height=side, transform=corner, **profile) as file:
        for top in range(0, side, 1024):
            rows = min(1024, side - top)
            file.write(hills(x, y + top, side, rows), 1, window=Window(0, top, side, rows))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "view.json").write_text(json.dumps({"version": 1, "keyframes": [VIEW]}))
        write(folder / "one.tif", 0, 0, 20_000, 1e-4)
        (folder / "many").mkdir()
        for i, j in np.ndindex(45, 45):
            write(folder / "many" / f"{i}_{j}.tif", 256 * i, 256 * j, 256, 2 / 45 / 256)
        for source, label in (("one.tif", "20,000² pixels"), ("many", "2,025 files of 256²")):
            for cache in ("cold", "warm"):
                options = ["--json", "--cache-dir", f"{source}.cache"]
                command = [
                    sys.executable,
                    "-m",
                    "ekm_viewer",
                    "bench",
                    "view.json",
                    source,
                    *options,
                ]
                report = json.loads(subprocess.check_output(command, cwd=folder))
                print(
                    f"{label}, {cache}: first frame {report['first_frame_s']:.1f} s,"
                    f" sharp {report['first_view_s']:.1f} s, {report['peak_rss_mb']:.0f} MB"
                )


if __name__ == "__main__":
    main()
