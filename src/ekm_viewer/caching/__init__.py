"""Bounded caches in memory and on disk, and the return of freed memory."""
