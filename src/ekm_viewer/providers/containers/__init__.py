"""From names to the rasters in them: folders, archives, XYZ text and KML ground overlays."""
