"""What is laid over a picture to explain it: legends, a scale bar, a north arrow and credits."""
