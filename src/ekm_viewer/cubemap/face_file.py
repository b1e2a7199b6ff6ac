"""One face as a file, written block by block so that memory does not grow with its size."""

import errno
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from ekm_viewer.base.arrays import Array
from ekm_viewer.catalog.description import Datum, Role
from ekm_viewer.cubemap.folder import side_file
from ekm_viewer.cubemap.plan import BLOCK, Block, Cube
from ekm_viewer.geodesy.cube import Face
from ekm_viewer.providers.raster.block_cache import block_cache_of

_PICTURES: dict[str, dict[str, object]] = {
    ".png": {"driver": "PNG", "zlevel": 3},
    ".jpg": {"driver": "JPEG", "quality": 92},
}
_CACHE_BYTES = 48 << 20
"""A picture is encoded by rows, and needs a row of blocks."""
_GDAL_OPTIONS = {
    "GDAL_PAM_ENABLED": "NO",  # We write the side files, since GDAL fails to in silence.
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": "NO",
}
_ELLIPSOIDAL = 'VERT_CS["ellipsoid",VERT_DATUM["Ellipsoid",2002],UNIT["metre",1],AXIS["Up",UP]]'


class FaceFile:
    """Blocks go to a tiled GeoTIFF, from which a picture is then encoded. Failures are OSError."""

    def __init__(self, folder: Path, cube: Cube, role: Role, face: Face) -> None:
        self._path = folder.absolute() / cube.file_name(role, face)
        self._tiff = self._path.with_suffix(".tif")
        self._cube, self._role = cube, role
        self._sums: dict[Block, int] = {}
        self._crs = self._transform = None
        if proj_string := cube.proj_string(face):
            half_m, pixel_m = cube.body.a_m, 2 * cube.body.a_m / cube.size
            self._crs = CRS.from_proj4(proj_string)
            self._transform = Affine(pixel_m, 0, -half_m, 0, -pixel_m, half_m)
        with _gdal():
            self._dataset = rasterio.open(self._tiff, "w", **self._profile())
            self._dataset.update_tags(CUBE_PROJECTION=cube.projection.name, CUBE_FACE=face.index)
            if role is Role.HEIGHTS:
                self._dataset.units = ("metre",)
                self._dataset.update_tags(VERTICAL_DATUM=cube.datum.value)

    def write(self, block: Block, pixels: Array) -> None:
        bands = np.ascontiguousarray(np.atleast_3d(pixels).transpose(2, 0, 1))
        self._sums[block] = zlib.crc32(bands.data)
        with _gdal({}):  # The main thread's options hold for all, and others are reading now.
            self._dataset.write(bands, window=Window(*block))

    def finish(self) -> None:
        """GDAL does not report a disk that fills up as it closes a file, so each is read back."""
        with _gdal():
            self._dataset.close()
            with rasterio.open(self._tiff) as written:
                for block, expected in self._sums.items():
                    if zlib.crc32(written.read(window=Window(*block)).data) != expected:
                        raise OSError(errno.EIO, "a face reads back wrong")
            if self._path != self._tiff:
                rasterio.shutil.copy(self._tiff, self._path, **_PICTURES[self._path.suffix])
                self._tiff.unlink()
                with rasterio.open(self._path) as written:
                    written.read(window=Window(0, self._cube.size - 1, 1, 1))
        self._write_side_file()

    def close(self) -> None:
        with _gdal():
            self._dataset.close()

    def _profile(self) -> dict[str, Any]:
        heights = {"count": 1, "dtype": "float32", "predictor": 3}
        colours = {"count": 3, "dtype": "uint8", "predictor": 2, "photometric": "RGB"}
        return {
            **(heights if self._role is Role.HEIGHTS else colours),
            "driver": "GTiff",
            "width": self._cube.size,
            "height": self._cube.size,
            "crs": self._crs,
            "transform": self._transform,
            "tiled": True,
            "blockxsize": BLOCK,
            "blockysize": BLOCK,
            "compress": "deflate",
            "zlevel": 6 if self._path == self._tiff else 1,
            "bigtiff": "IF_SAFER",
        }

    def _write_side_file(self) -> None:
        """For what the format cannot hold: a picture's place, and an ellipsoidal height axis."""
        if self._crs is None or self._transform is None:
            return
        wkt = self._crs.to_wkt()
        if self._role is Role.HEIGHTS and self._cube.datum is Datum.ELLIPSOID:
            wkt = CRS.from_wkt(f'COMPD_CS["Cube face",{wkt},{_ELLIPSOIDAL}]').to_wkt()
        elif self._path == self._tiff:
            return
        numbers = ", ".join(map(str, self._transform.to_gdal()))
        side_file(self._path).write_text(
            f"<PAMDataset>\n  <SRS>{escape(wkt)}</SRS>\n"
            f"  <GeoTransform>{numbers}</GeoTransform>\n</PAMDataset>\n",
            encoding="utf-8",
        )


@contextmanager
def _gdal(options: Mapping[str, str] = _GDAL_OPTIONS) -> Iterator[None]:
    try:
        with block_cache_of(_CACHE_BYTES), rasterio.Env(**options):
            yield
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(errno.EIO, str(error.__cause__ or error).rstrip(".")) from None
