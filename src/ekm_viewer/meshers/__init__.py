"""The ways to turn the ground in view into triangles. Each is one module and its shaders."""
