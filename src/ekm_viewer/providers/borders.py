"""The built-in borders between countries."""

import gzip
import json

import numpy as np

from ekm_viewer.base import resources
from ekm_viewer.overlays.features import Line


def borders() -> list[Line]:
    lines = json.loads(gzip.decompress(resources.BORDERS.read_bytes()))["coordinates"]
    return [Line(np.array(line, float), is_geodesic=False) for line in lines]
