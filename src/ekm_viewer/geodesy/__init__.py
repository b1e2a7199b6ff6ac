"""The ellipsoid, its three partitions and the tile grid, in float64."""
