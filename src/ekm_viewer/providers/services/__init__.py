"""Map services that describe themselves: WMS, WMTS and ArcGIS."""
