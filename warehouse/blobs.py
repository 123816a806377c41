"""File contents by their SHA-256, compressed. A file much like an earlier one is kept as the difference.

`<digest>.zst` is a whole file. `<digest>.<base digest>.zst` is a Zstandard patch on a whole one, both
unpacked first, since compression hides what two files share. Patches never build on patches.
"""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from pathlib import Path

import pyzstd

from gridage.schemas.errors import GridageError
from gridage.warehouse.atomic import write_whole

#: Zstandard looks back over 2 GiB at most, and that must hold both files.
LARGEST_PATCHED = 2**30 - 1
#: A patch is kept when it is under this share of its base's stored size. Else the file is the next base.
WORTHWHILE = 0.5


class Blobs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def put(self, digest: str, data: bytes, like: str | None = None) -> None:
        """Keep `data`, as a patch on the base of the blob `like` if that saves space."""
        if self._find(digest):
            return
        if like and (similar := self._find(like)):
            base = similar.name.split(".")[-2]
            patch = _patch(_unpacked(data), _unpacked(self.get(base)))
            if patch and len(patch) < WORTHWHILE * (self.folder / f"{base}.zst").stat().st_size:
                write_whole(self.folder / f"{digest}.{base}.zst", patch)
                return
        options: dict[int, int] = {pyzstd.CParameter.compressionLevel: 1, pyzstd.CParameter.checksumFlag: 1}
        write_whole(self.folder / f"{digest}.zst", pyzstd.compress(data, options))

    def get(self, digest: str) -> bytes:
        path = self._find(digest)
        try:
            if path is None:
                raise FileNotFoundError
            base = path.name.split(".")[-2]
            prefix = None if base == digest else _prefix(_unpacked(self.get(base)))
            return pyzstd.decompress(path.read_bytes(), prefix, {pyzstd.DParameter.windowLogMax: 31})
        except (FileNotFoundError, pyzstd.ZstdError):
            raise GridageError(
                f"{path or self.folder / f'{digest}.zst'} is missing or damaged. Restore store/ from its"
                " backup."
            ) from None

    def _find(self, digest: str) -> Path | None:
        return next(self.folder.glob(f"{digest}*.zst"), None)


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
                    entry.create_system, entry.external_attr = 3, 0o600 << 16
                    repacked.writestr(entry, packed.read(member))
            return plain.getvalue()
    except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error):
        pass  # A broken file is stored too. The readers say what is wrong with it.
    return data
