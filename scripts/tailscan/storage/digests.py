"""Digests of files that others may change: cheap to ask for again, and tied to what was read."""

import contextlib
import hashlib
from pathlib import Path

from tailscan.storage.files import file_digest, read_json, write_json

_ALWAYS_HASH_BELOW = 1 << 22


def stamp(path: Path) -> list[int]:
    """Changes with any write, even one that puts the modification time back."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def remembered_digest(path: Path, memory: Path | None) -> str:
    """SHA-256 of a file. A large one is read again only if its stamp has changed."""
    now = stamp(path)
    if memory is None or now[0] < _ALWAYS_HASH_BELOW:
        return file_digest(path)
    note = memory / hashlib.sha256(bytes(path.absolute())).hexdigest()[:32]
    with contextlib.suppress(OSError, ValueError, KeyError):
        if (known := read_json(note))["stamp"] == now:
            return known["sha256"]
    digest = file_digest(path)
    with contextlib.suppress(OSError):
        write_json(note, {"stamp": now, "sha256": digest})
    return digest
