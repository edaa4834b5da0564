"""Short texts that stand for files, rows and settings, so that a change to any of them can be noticed."""

import hashlib
import json
from pathlib import Path

_AS_JSON = json.JSONEncoder(sort_keys=True, default=str).encode


def fingerprint(*inputs: object) -> str:
    """Of any values that JSON or ``str`` can write."""
    return digest(_AS_JSON(inputs))


def digest(*texts: str) -> str:
    return hashlib.blake2b("\0".join(texts).encode(errors="surrogatepass"), digest_size=10).hexdigest()


def bytes_digest(content: memoryview | bytes) -> str:
    """By SHA-256, which processors have instructions for, and so is the quicker on more than a line or two."""
    return hashlib.sha256(content).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """Homes hold these for every file ever loaded, so the method cannot change."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def content_digest(content: memoryview) -> str:
    """What ``file_digest`` gives for a file of these bytes."""
    return hashlib.sha256(content).hexdigest()[:32]
