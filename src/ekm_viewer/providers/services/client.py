"""The requests for a service's tiles."""

from ekm_viewer.catalog.description import Encoding
from ekm_viewer.network.http import Http
from ekm_viewer.providers.complaints import Complaint
from ekm_viewer.providers.services.matrices import TileSet
from ekm_viewer.providers.tiles.server import TileClient


class ServiceClient(TileClient):
    """Its zooms are the indices of the set's matrices."""

    def __init__(self, tiles: TileSet, name: str, encoding: Encoding | None, http: Http) -> None:
        super().__init__(name, encoding, http)
        self._tiles = tiles

    def _address(self, zoom: int, x: int, y: int) -> str:
        return self._tiles.address(self._tiles.matrices[zoom], x, y)

    def _root_tile(self, zoom: int, x: int, y: int) -> tuple[int, str]:
        first = self._tiles.matrices[0]
        (left, top, right, bottom), (width, height) = (
            first.pixels(self._tiles.extent),
            first.tile_size,
        )
        return 0, self._address(
            0, int((left + right) / 2 / width), int((top + bottom) / 2 / height)
        )

    def _may_mean_gap(self, complaint: Complaint) -> bool:
        """The service has said which tiles it has, so its own exception is a fault."""
        return complaint.is_page
