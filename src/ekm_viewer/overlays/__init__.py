"""Lines and labelled points, read from GPX, KML and GeoJSON."""
