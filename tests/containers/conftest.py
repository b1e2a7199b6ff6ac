import numpy as np
import pytest
from support.archives import level, taken

from ekm_viewer import Globe


@pytest.fixture
def tif(tmp_path):
    """Gives the bytes of a flat DEM."""
    return lambda height_m, lon=10: taken(level(tmp_path / "made.tif", height_m, lon))


@pytest.fixture
def heights():
    """Gives the heights at 40.5° north, to the centimetre."""

    def read(source, *lons, **options):
        with Globe(source, base=False, **options) as globe:
            return np.round(globe.heights(lons or [10.5], 40.5).orthometric_m, 2).tolist()

    return read
