"""Pyramids of z/x/y pictures, on a server or in a folder."""
