"""Heights and colours for any patch of the grid, read from users' files and merged."""
