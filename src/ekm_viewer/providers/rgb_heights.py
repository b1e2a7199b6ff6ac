"""Heights that are spelt in the red, green and blue of a picture."""

import numpy as np

from ekm_viewer.base.arrays import Array, Bools, Floats
from ekm_viewer.catalog.description import Encoding


def decode_heights(rgb: Array, encoding: Encoding) -> tuple[Floats, Bools]:
    """Metres from bytes (..., 3), and which are valid. Black is how both encodings mark a void."""
    code = rgb @ np.array([65536.0, 256.0, 1.0])
    heights_m = code / 256 - 32768 if encoding is Encoding.TERRARIUM else code / 10 - 10000
    return np.asarray(heights_m, np.float32), np.asarray(code > 0)
