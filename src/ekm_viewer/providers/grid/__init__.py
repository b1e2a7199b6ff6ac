"""Resampling any grid of pixels, wherever those come from, onto patches."""
