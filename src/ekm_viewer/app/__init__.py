"""The GLFW window and its input."""
