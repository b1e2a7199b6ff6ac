"""Looking into a world at single places."""

import numpy as np

from ekm_viewer.geodesy.grid import Patch, circle
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.terrain.query import Spot


def patch_at(lon, lat, level, side=256):
    spot = Spot.at(normal_at(lon, lat))
    x, y = (int(turns * circle(level)) - side // 2 for turns in (spot.x, spot.y))
    return Patch(spot.partition, level, x, y, side, side, centred=True)


def colour_at(world, lon, lat, level=23):
    return world.imagery.colours(patch_at(lon, lat, level, 1))[0, 0, :3].astype(int)


def collection(folder, body, kind="heights", root=""):
    path = folder / f"{kind}.xml"
    path.write_text(
        f'<MapCollection {root}><Map name="Map" type="{kind}">{body}</Map></MapCollection>'
    )
    return path


BARE = np.array([150, 146, 138])
"""The colour of ground that has no imagery."""
