"""The merged surface as the six faces of a cube, written to a folder."""
