"""A mosaic of land cover as the share that each surface has of each sample."""

import numpy as np

from ekm_viewer.base.arrays import Floats
from ekm_viewer.catalog.landcover import Surface
from ekm_viewer.compositing.mosaic import Mosaic
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.sampling.context import ReadContext


def surface_shares(mosaic: Mosaic, patch: Patch, context: ReadContext) -> dict[Surface, Floats]:
    """For each surface that occurs in the patch, its shares (rows, columns).

    They add up to the coverage, which is 0 at gaps and unknown classes, and fades with opacity.
    """
    if not mosaic.sheets or (found := mosaic.composite(patch, context)) is None:
        return {}
    planes = ((surface, np.ascontiguousarray(found.values[..., surface])) for surface in Surface)
    return {surface: plane for surface, plane in planes if plane.max() > 0}
