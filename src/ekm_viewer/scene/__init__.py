"""The frame loop, which joins planning, streaming and drawing."""
