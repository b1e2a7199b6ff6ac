"""GPU-ready tiles, made on worker threads in order of need."""
