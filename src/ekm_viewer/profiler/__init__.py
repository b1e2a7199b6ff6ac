"""Spans and counters: what the code reports, and the record of it. No OpenGL."""
