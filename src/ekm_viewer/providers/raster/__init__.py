"""Raster files, local or over HTTP, read through GDAL."""
