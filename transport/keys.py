"""The keys of a run, all derived from its token with HMAC-SHA256.

A process holds only its own key. For each peer that it must call, the coordinator hands it a key
for that one pair, masked so that only it can read it. The peer derives the same key from its own.
So no key crosses the wire in the clear, and no process can pass as another.
"""

import hmac
import secrets

from transport.codec import encode


def new_token() -> str:
    return secrets.token_hex(32)


def digest(key: bytes, *words: str | bytes) -> bytes:
    return hmac.digest(key, encode(words), "sha256")


def process_key(token: str, process: str) -> bytes:
    return digest(token.encode(), "part", process)


def pair_key(called_key: bytes, caller: str) -> bytes:
    return digest(called_key, "pair", caller)


def masked(key: bytes, caller_key: bytes, called: str) -> bytes:
    """Hides a pair's key from all but its caller; a second application reveals it."""
    return bytes(a ^ b for a, b in zip(key, digest(caller_key, "mask", called), strict=True))
