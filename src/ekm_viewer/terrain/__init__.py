"""Heights and ray casts, from the tiles and triangles that are drawn."""
