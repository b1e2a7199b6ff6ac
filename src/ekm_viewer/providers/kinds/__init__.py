"""One module for each kind of source. `providers.registry` finds them."""
