"""OpenGL plumbing: the context, programs, textures, targets and timers."""
