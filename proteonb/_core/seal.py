"""A checksum after the end of an HDF5 file, which shows damage before the HDF5 library reads anything.

That library ignores what follows the end of its data, so plain anndata opens the file. It also cuts the
checksum off when it changes the file, so an edit is not taken for damage.
"""

from __future__ import annotations

import hashlib
import io
from pathlib import Path
from typing import IO

_MARK = b"proteonb-sha256:"
_SEAL_BYTES = len(_MARK) + hashlib.sha256().digest_size
_CHUNK = 1 << 20


def _seal_of(file: IO[bytes], size: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _CHUNK):
        digest.update(file.read(min(_CHUNK, size - start)))
    return _MARK + digest.digest()


def seal(path: Path) -> None:
    """Append a finished file's checksum to it."""
    with path.open("rb+") as file:
        file.write(_seal_of(file, path.stat().st_size))


def is_broken(file: IO[bytes]) -> bool:
    """Tell whether a file differs from its checksum. One without a checksum cannot be judged, and passes."""
    size = file.seek(0, io.SEEK_END) - _SEAL_BYTES
    file.seek(max(size, 0))
    found = file.read()
    # Damage at the end can wipe out or cut the mark. The header then still says where the data end.
    file.seek(0)
    header = file.read(48)
    declared = header[40:48] if header[8:9] == b"\0" else header[28:36]  # By the superblock's version.
    is_sealed = found.startswith(_MARK) or size <= int.from_bytes(declared, "little") < size + _SEAL_BYTES
    return is_sealed and found != _seal_of(file, size)
