"""Lines and labelled points, read from tracks, vector files and tables."""
