"""Looking into a layer stack at single places."""

import numpy as np

from ekm_viewer.geodesy.grid import Patch, circle
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.terrain.cells import grid_places


def patch_at(lon, lat, level, side=256):
    partition, *place = grid_places(normal_at(lon, lat))
    x, y = (int(turns * circle(level)) - side // 2 for turns in place)
    return Patch(Partition(partition), level, x, y, side, side, centred=True)


def colour_at(stack, lon, lat, level=23):
    return stack.imagery.colours(patch_at(lon, lat, level, 1))[0, 0, :3].astype(int)


def collection(folder, body, kind="heights", root=""):
    path = folder / f"{kind}.xml"
    path.write_text(
        f'<MapCollection {root}><Map name="Map" type="{kind}">{body}</Map></MapCollection>'
    )
    return path


BARE = np.array([150, 146, 138])
"""The colour of ground that has no imagery."""
