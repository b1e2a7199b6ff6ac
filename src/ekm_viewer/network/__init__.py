"""HTTP, with caching, retries and backoff."""
