"""Drawing. No other package calls OpenGL."""
