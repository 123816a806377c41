"""File contents by their SHA-256, compressed. A file much like an earlier one is kept as the difference.

`<digest>.zst` is a whole file. `<digest>.<base digest>.zst` is a Zstandard patch on a whole one, both
unpacked first, since compression hides what two files share. Patches never build on patches. Names hold
only the start of a digest, because Windows allows 260 characters in a path.

Each ends in a seal: a frame that Zstandard skips, with the SHA-256 of the name and of all before it. So a
file can be checked without unpacking it.
"""

from __future__ import annotations

import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import pyzstd

from gridage.schemas.errors import DamagedStore
from gridage.store.atomic import write_whole

#: Zstandard looks back over 2 GiB at most, and that must hold both files.
LARGEST_PATCHED = 2**30 - 1
#: A patch is kept when it is under this share of its base's stored size. Else the file is the next base.
WORTHWHILE = 0.5
#: The characters of a digest that a name holds.
NAME_LENGTH = 16
_NAME = re.compile(r"[0-9a-f]{16}(\.[0-9a-f]{16})?\.zst")
_SEAL_HEADER = b"\x50\x2a\x4d\x18\x20\x00\x00\x00"
_SEAL_BYTES = 40


class Blobs:
    """The folder is listed once, so hold the store's lock for as long as this is in use."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def _names(self) -> dict[str, str]:
        """Where a stopped run left a content twice, the one that is no patch is taken."""
        names = [path.name for path in self.folder.glob("*.zst") if _NAME.fullmatch(path.name)]
        return {name[:NAME_LENGTH]: name for name in sorted(names, key=len, reverse=True)}

    def path(self, digest: str) -> Path:
        """Where a content is kept, or would be."""
        short = digest[:NAME_LENGTH]
        return self.folder / self._names.get(short, f"{short}.zst")

    def base_of(self, digest: str) -> str | None:
        """The start of the digest of the content on which this one is a patch, if it is one."""
        _, *base, _ = self.path(digest).name.split(".")
        return base[0] if base else None

    def size(self, digest: str) -> int | None:
        """The bytes that a content takes on the disk, or None if it is missing."""
        return self.path(digest).stat().st_size if digest[:NAME_LENGTH] in self._names else None

    def is_whole(self, digest: str) -> bool:
        """Whether the content's own file is as it was written. A patch also needs its base to be."""
        try:
            self._stored(digest)
        except DamagedStore:
            return False
        return True

    def put(self, digest: str, data: bytes, like: str | None = None) -> None:
        """Keep `data`, as a patch on the base of the content `like` if that saves space."""
        if self.size(digest) is None:
            self.replace(digest, data, like)
        elif not self.is_whole(digest):
            self.replace(digest, data)

    def replace(self, digest: str, data: bytes, like: str | None = None) -> None:
        """As `put`, whatever is there now."""
        short = digest[:NAME_LENGTH]
        if like and self.is_whole(base := self.base_of(like) or like[:NAME_LENGTH]):
            patch = _patch(_unpacked(data), _unpacked(self.get(base)))
            if patch and len(patch) < WORTHWHILE * (self.size(base) or 0):
                self.write(f"{short}.{base}.zst", patch)
                return
        options: dict[int, int] = {pyzstd.CParameter.compressionLevel: 1, pyzstd.CParameter.checksumFlag: 1}
        self.write(f"{short}.zst", pyzstd.compress(data, options))

    def get(self, digest: str) -> bytes:
        """A content. Raises DamagedStore if it, or its base, is missing or damaged."""
        return self.decompress(self._stored(digest), digest, self.base_of(digest))

    def decompress(self, stored: bytes, digest: str, base: str | None) -> bytes:
        """The content of a whole file, or of a patch on `base`. Raises DamagedStore."""
        prefix = _prefix(_unpacked(self.get(base))) if base else None
        try:
            return pyzstd.decompress(stored, prefix, {pyzstd.DParameter.windowLogMax: 31})
        except pyzstd.ZstdError:
            raise self._damaged(digest) from None

    def free_patches(self, doomed: Collection[str], kept: Collection[str]) -> None:
        """Store anew those of `kept` that are patches on any of `doomed`, so that they outlast it."""
        new_bases: dict[str, str] = {}
        bases = {digest[:NAME_LENGTH] for digest in doomed}
        for digest in kept:
            if (base := self.base_of(digest)) in bases:
                self.replace(digest, self.get(digest), new_bases.get(base))
                new_bases[base] = digest

    def keep_only(self, digests: Collection[str]) -> None:
        """Erase every other content."""
        kept = {self.path(digest).name for digest in digests}
        for path in self.folder.glob("*.zst"):
            if path.name not in kept:
                path.unlink()
        self.__dict__.pop("_names", None)

    def write(self, name: str, stored: bytes) -> None:
        """Seal and keep a compressed content under its file name."""
        earlier = self.path(name)
        write_whole(self.folder / name, stored + _seal(name, stored))
        self._names[name[:NAME_LENGTH]] = name
        if earlier.name != name:
            earlier.unlink(missing_ok=True)

    def _stored(self, digest: str) -> bytes:
        path = self.path(digest)
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise self._damaged(digest) from None
        stored = content[:-_SEAL_BYTES]
        if not stored or content[-_SEAL_BYTES:] != _seal(path.name, stored):
            raise self._damaged(digest)
        return stored

    def _damaged(self, digest: str) -> DamagedStore:
        return DamagedStore(f"{self.path(digest)} is missing or damaged. Run `gridage verify --repair`.")


def _seal(name: str, stored: bytes) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(stored)
    return _SEAL_HEADER + digest.digest()


def _prefix(base: bytes) -> tuple[pyzstd.ZstdDict, int]:
    return pyzstd.ZstdDict(base, is_raw=True).as_prefix


def _patch(data: bytes, base: bytes) -> bytes | None:
    if len(base) < 8 or max(len(data), len(base)) > LARGEST_PATCHED:
        return None
    options: dict[int, int] = {
        pyzstd.CParameter.compressionLevel: 3,
        pyzstd.CParameter.checksumFlag: 1,
        pyzstd.CParameter.enableLongDistanceMatching: 1,
        pyzstd.CParameter.windowLog: max((len(data) + len(base)).bit_length(), 10),
    }
    return pyzstd.compress(data, options, _prefix(base))


def _unpacked(data: bytes) -> bytes:
    """A gzip's content, or a zip or workbook with its members stored plain. Anything else stays as it is.

    Stored patches depend on these exact bytes, so they are part of the store's format.
    """
    try:
        if data.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_PATCHED + 1)
            return content if len(content) <= LARGEST_PATCHED else data
        if data.startswith(b"PK\x03\x04"):
            plain = io.BytesIO()
            with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(plain, "w") as repacked:
                if sum(member.file_size for member in packed.infolist()) > LARGEST_PATCHED:
                    return data
                for member in packed.infolist():
                    entry = zipfile.ZipInfo(member.filename)
                    entry.create_system = 3
                    entry.external_attr = 0o600 << 16
                    repacked.writestr(entry, packed.read(member))
            return plain.getvalue()
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        pass  # A broken file is stored too. The readers say what is wrong with it.
    return data
