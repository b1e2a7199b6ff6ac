"""Colour maps by name, from the cmap library. It is slow to import, and so waits for a need."""

from functools import lru_cache

import numpy as np

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError

USUAL_COLORMAPS = (
    *("viridis", "magma", "inferno", "plasma", "cividis", "turbo", "batlow"),
    *("Blues", "YlGn", "RdYlGn", "RdBu", "BrBG", "Spectral", "coolwarm"),
)
"""The first is the default."""
STOPS = 256
_REVERSED = "_r"


def colormap(name: str) -> str:
    """The name, if it is one."""
    _qualified(name)
    return name


@lru_cache(32)
def colormap_stops(name: str) -> Bytes:
    """RGB, (STOPS, 3)."""
    from cmap import Colormap

    rgba = Colormap(_qualified(name))(np.linspace(0, 1, STOPS))
    stops = np.rint(255 * rgba[:, :3]).astype(np.uint8)
    return stops[::-1] if name.lower().endswith(_REVERSED) else stops


def _qualified(name: str) -> str:
    """The first of that name whose licence is stated."""
    from cmap import Catalog

    catalog, bare = Catalog(), name.lower().removesuffix(_REVERSED).replace("grey", "gray")
    known = sorted(catalog.unique_keys(prefer_short_names=False, normalized_names=True))
    usual = [catalog.resolve(bare)] if bare in catalog.short_keys() else []
    same = [
        key for key in known if bare in (own := key.replace("grey", "gray"), own.split(":")[-1])
    ]
    for key in usual + same:
        if catalog[key].license != "UNKNOWN":
            return key
    cause = "has no stated licence" if same else "is not a colour map"
    raise InputError(f"'{name}' {cause}. Use one such as: {', '.join(USUAL_COLORMAPS)}.")
