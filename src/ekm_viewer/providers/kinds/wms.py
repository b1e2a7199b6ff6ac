"""A layer of a Web Map Service."""

from ekm_viewer.providers.services.element import service_kind
from ekm_viewer.providers.services.recognition import recognise_ogc
from ekm_viewer.providers.services.wms import WmsEntry

KIND = service_kind("Wms", WmsEntry, recognise_ogc)
