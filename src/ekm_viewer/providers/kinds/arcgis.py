"""An ArcGIS MapServer or ImageServer."""

from ekm_viewer.providers.services.arcgis import ArcGisEntry
from ekm_viewer.providers.services.element import service_kind
from ekm_viewer.providers.services.recognition import recognise_arcgis

KIND = service_kind("ArcGis", ArcGisEntry, recognise_arcgis)
