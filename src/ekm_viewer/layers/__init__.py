"""The layer stack: what is open, in what order and in what style."""
