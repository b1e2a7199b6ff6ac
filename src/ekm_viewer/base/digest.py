"""Names that change whenever what they stand for does."""

import hashlib


def digest(*parts: object) -> str:
    """SHA-256 of the parts' `repr`, which must not vary from run to run."""
    return hashlib.sha256(repr(parts).encode(errors="surrogatepass")).hexdigest()
