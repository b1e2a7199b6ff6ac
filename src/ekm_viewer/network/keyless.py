"""Bytes for the disk, without the keys from the environment that a server repeats in them."""

import json
from urllib.parse import unquote_to_bytes

from ekm_viewer.base.redaction import concealed_in


def keys_cut_out(data: bytes, url: str) -> bytes:
    """A line of JSON says where each key lies in the address, and where it lay in the data."""
    cuts = []
    for key in concealed_in(url):
        for is_decoded in (False, True):
            if len(parts := data.split(_spelt(key, is_decoded))) > 1:
                cuts.append([url.index(key), len(key), is_decoded, list(map(len, parts))])
                data = b"".join(parts)
    return json.dumps(cuts).encode() + b"\n" + data


def keys_put_back(kept: bytes, url: str) -> bytes:
    head, _, data = kept.partition(b"\n")
    for start, count, is_decoded, lengths in reversed(json.loads(head)):
        parts, at = [], 0
        for length in lengths:
            parts.append(data[at : at + length])
            at += length
        data = _spelt(url[start : start + count], is_decoded).join(parts)
    return data


def _spelt(key: str, is_decoded: bool) -> bytes:
    return unquote_to_bytes(key) if is_decoded else key.encode()
