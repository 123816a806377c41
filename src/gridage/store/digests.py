"""Digests that tell one input, or one build of the program, from another."""

from __future__ import annotations

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path


def digest_of(*parts: object) -> str:
    """A name for a result, from the reprs of all that it depends on."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def code_digest(*packages: str) -> str:
    """Changes with the code of these packages of gridage, so that no upgrade meets a stale cache."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted(Path(str(files("gridage")), *package.split(".")).rglob("*.*")):
            if path.suffix != ".pyc" and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()
