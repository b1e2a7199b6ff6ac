"""A layer of a Web Map Tile Service. It may share its address with a WMS, whose kind tells both."""

from ekm_viewer.providers.services.element import service_kind
from ekm_viewer.providers.services.wmts import WmtsEntry

KIND = service_kind("Wmts", WmtsEntry, None)
