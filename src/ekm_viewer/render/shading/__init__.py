"""The atmosphere, the light and the tints that the passes share."""
