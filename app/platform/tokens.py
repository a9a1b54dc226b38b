"""Random secrets, and the hashes by which they are stored."""

import hashlib
import secrets


def new_secret(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(24)}"


def hash_secret(secret: str) -> str:
    """A plain hash is enough: 192 random bits cannot be guessed."""
    return hashlib.sha256(secret.strip().encode(errors="replace")).hexdigest()
