"""Digests of content. Stored runs are found by them, so none of them may change."""

import hashlib
from collections.abc import Iterable


def digest(*parts: str | bytes) -> bytes:
    """16 bytes of SHA-256 over the parts, each with its length. It is the first part of a run's key."""
    hasher = hashlib.sha256()
    for data in map(_as_bytes, parts):
        hasher.update(len(data).to_bytes(8))
        hasher.update(data)
    return hasher.digest()[:16]


def hex_digest(content: str | bytes) -> str:
    """32 hex digits of SHA-256. Solvers build their fingerprints from these."""
    return hashlib.sha256(_as_bytes(content)).hexdigest()[:32]


def hex_digest_of_parts(parts: Iterable[str]) -> str:
    return hex_digest("\0".join(parts))


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
