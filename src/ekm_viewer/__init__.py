"""A planet renderer that draws rasters on a true ellipsoid, with ellipsoidal clipmaps.

The command line is the public interface. Every module below this one is internal.
"""

__all__: list[str] = []
