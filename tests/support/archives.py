"""Archives of small rasters, and what opening them gives."""

import gzip
import io
import tarfile
import zipfile

import numpy as np

from support import rasters


def level(path, height_m, lon=10, crs="EPSG:4326", **profile):
    """Flat ground, over the degree east of `lon` and north of 40°."""
    path.parent.mkdir(parents=True, exist_ok=True)
    heights = np.full((32, 32), height_m, np.float32)
    return rasters.write(path, heights, rasters.north_up(lon, 41, 1 / 32), crs, **profile)


def taken(path):
    """Its bytes. The file itself goes."""
    data = path.read_bytes()
    path.unlink()
    return data


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files, is_gzipped=False):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, str):
                entry.type, entry.linkname = tarfile.SYMTYPE, data
                archive.addfile(entry)
            else:
                entry.size = len(data)
                archive.addfile(entry, io.BytesIO(data))
    return gzip.compress(buffer.getvalue()) if is_gzipped else buffer.getvalue()


def saved(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def locations(stack, folder):
    """Of its rasters, relative to the folder."""
    own = (provider.report.location for _, provider in stack.sources)
    return sorted(text.removeprefix(str(folder))[1:].replace("\\", "/") for text in own)
