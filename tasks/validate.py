"""Read one stored file and validate its rows with Great Expectations."""

from __future__ import annotations

from gridage.cache.validation_cache import ValidationCache
from gridage.schemas.file_versions import FileVersion, ValidatedFile


def validate(version: FileVersion, cache: ValidationCache) -> ValidatedFile:
    """The rows go to the validation cache, so that only a summary travels back from a worker."""
    return cache.validate(version)
