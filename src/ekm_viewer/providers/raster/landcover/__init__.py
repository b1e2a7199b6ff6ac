"""Rasters of land cover: which scheme their codes follow, and their pixels as surfaces."""
