"""Map collections and command-line files, read into frozen descriptions."""
