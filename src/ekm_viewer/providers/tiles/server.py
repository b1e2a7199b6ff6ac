"""Tiles from a server."""

import logging
import math
import re
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError, NetworkError
from ekm_viewer.catalog.description import WHOLE_GLOBE, Encoding
from ekm_viewer.catalog.paths import shown
from ekm_viewer.network.http import Http, RefusedError
from ekm_viewer.providers.complaints import Complaint, complaint_in
from ekm_viewer.providers.tiles.decoding import decode_tile
from ekm_viewer.providers.tiles.entry import TilesEntry
from ekm_viewer.providers.tiles.template import filled

log = logging.getLogger(__name__)

_MAY_BE_GAPS = (400, 403)
"""What WMTS servers and S3 buckets answer for a tile that they lack."""
_PROBE_LIFE_S = 10.0
_ARCGIS = re.compile(r"/(Map|Image)Server/tile/", re.IGNORECASE)


class _OutOfRangeError(Exception):
    """WMTS's word for a tile that it lacks, which came with status 200."""


class TileClient(ABC):
    """A refusal is a gap if the server still serves another tile. It is never kept on disk."""

    _advice = ""
    """What else to try, when all tiles are refused."""

    def __init__(self, name: str, encoding: Encoding | None, http: Http) -> None:
        self._name, self._encoding, self._http = name, encoding, http
        self._was_asked = False
        self._served: dict[int, str] = {}
        """For each zoom, the address of a tile that came."""
        self._probing = threading.Lock()
        self._probed_s, self._is_serving = -math.inf, False

    def fetch(self, zoom: int, x: int, y: int) -> tuple[str, Bytes] | None:
        address = self._address(zoom, x, y)
        name = shown(address)

        def parse(data: bytes) -> Bytes | None:
            if complaint := complaint_in(data):
                raise _OutOfRangeError if complaint.is_out_of_range else complaint.error(address)
            rgba = decode_tile(data, name, self._encoding)
            if data and zoom not in self._served:
                self._served = self._served | {zoom: address}
                self._probed_s = self._probed_s if self._is_serving else -math.inf
            return rgba

        try:
            rgba = self._http.cached(address, limits.TILE_BYTES.most, parse)
        except _OutOfRangeError:
            rgba = None
        except RefusedError as refusal:
            self._check_is_gap(refusal, address, zoom, x, y)
            rgba = None
        self._was_asked = True
        return None if rgba is None else (name, rgba)

    def close(self) -> None:
        """A wrong address looks like a sparse server, until the end."""
        if self._was_asked and not self._served:
            log.warning(
                "%s: the server had none of the tiles that were asked for. Check the address.",
                self._name,
            )

    @abstractmethod
    def _address(self, zoom: int, x: int, y: int) -> str: ...

    @abstractmethod
    def _root_tile(self, zoom: int, x: int, y: int) -> tuple[int, str]:
        """The zoom and the address of the tile that is likeliest to exist."""

    def _may_mean_gap(self, complaint: Complaint) -> bool:
        """Whether a refusal in these words may only be of a tile that the server lacks."""
        return True

    def _check_is_gap(self, refusal: RefusedError, address: str, zoom: int, x: int, y: int) -> None:
        complaint = complaint_in(refusal.body)
        if complaint and complaint.is_out_of_range:
            return
        error = complaint.error(address, refusal.status) if complaint else refusal
        if refusal.status not in _MAY_BE_GAPS or (complaint and not self._may_mean_gap(complaint)):
            raise error from None
        if not self._serves_others(address, zoom, x, y):
            raise NetworkError(f"{error}{self._advice}") from None

    def _serves_others(self, refused: str, zoom: int, x: int, y: int) -> bool:
        """A key may expire at any time, so only a later probe excuses a refusal. Past the deepest
        zoom that came, a recent one will do: the next zoom out is asked for anyway."""
        refused_s = time.monotonic()
        with self._probing:
            is_recent = refused_s < self._probed_s + _PROBE_LIFE_S
            is_too_deep = zoom > max(self._served, default=zoom)
            if self._probed_s > refused_s or (is_recent and (is_too_deep or not self._is_serving)):
                return self._is_serving
            served = self._served
            at, address = min(served.items()) if served else self._root_tile(zoom, x, y)
            if address == refused:
                return False
            started_s = time.monotonic()
            self._is_serving, self._probed_s = self._probe(address), started_s
            if self._is_serving:
                self._served = self._served | {at: address}
            return self._is_serving

    def _probe(self, address: str) -> bool:
        try:
            answer = self._http.request(address, limits.TILE_BYTES.most)
        except RefusedError:
            return False
        with suppress(InputError):
            decode_tile(b"" if answer.is_gap else answer.body, "", None)
            return bool(answer.body) and not answer.is_gap
        return False


class TileServer(TileClient):
    """The tiles of a template."""

    _advice = (
        " If it refuses the tiles that it lacks, give its minZoom, maxZoom and bounds in a"
        " collection."
    )

    def __init__(self, entry: TilesEntry, http: Http) -> None:
        super().__init__(shown(entry.template), entry.encoding, http)
        self._entry = entry
        self._template = _without_placeholders(str(entry.template))

    def _address(self, zoom: int, x: int, y: int) -> str:
        return filled(self._template, zoom, x, y, bool(self._entry.tms))

    def _root_tile(self, zoom: int, x: int, y: int) -> tuple[int, str]:
        entry, first = self._entry, self._entry.min_zoom
        x, y = x >> zoom - first, y >> zoom - first
        if entry.bounds != WHOLE_GLOBE:
            grid = entry.server_grid
            left, top, right, bottom = grid.box(entry.bounds)
            x = int((left + right) / 2 % grid.root_tiles * 2**first)
            y = min(max(int((top + bottom) / 2 * 2**first), 0), 2**first - 1)
        return first, self._address(first, x, y)


def _without_placeholders(template: str) -> str:
    """ArcGIS answers 404 for a missing tile only if it is told to."""
    if not _ARCGIS.search(template) or "blanktile=" in template.lower():
        return template
    address = template.partition("#")[0]
    return f"{address}{'&' if '?' in address else '?'}blankTile=false"
