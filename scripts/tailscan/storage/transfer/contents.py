"""Making sure that what arrived is the published file, whole, and not a server's message."""

import gzip
import lzma
import re
import shutil
import tarfile
import zlib
from pathlib import Path

from tailscan.errors import UserError
from tailscan.storage.files import atomic, file_digest
from tailscan.storage.text_input import read_blocks

_GZIP_MAGIC, _PARQUET_MAGIC = b"\x1f\x8b", b"PAR1"
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, tarfile.TarError)


def _head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _damaged(address: str, detail: object) -> UserError:
    return UserError(f"{address}: the file is cut off or damaged ({detail}). Check its source")


def undo_transfer_gzip(path: Path, name: str, address: str, checksum: str | None) -> None:
    """Servers say 'Content-Encoding: gzip' both of a .gz file and of one that they compressed.

    A checksum settles which this is. Otherwise a file named .gz is left with one layer of gzip.
    """
    if _head(path, 2) != _GZIP_MAGIC:
        return
    algorithm, _, expected = (checksum or "").partition(":")
    if checksum and file_digest(path, algorithm) == expected:
        return
    try:
        with gzip.open(path) as packed:
            is_one_layer = packed.peek(2)[:2] != _GZIP_MAGIC
            if not checksum and is_one_layer and name.lower().endswith("gz"):
                return
            with atomic(path) as inflated, inflated.open("wb") as file:
                shutil.copyfileobj(packed, file)
    except _DAMAGE as error:
        raise _damaged(address, error) from None


def _is_whole_tar(path: Path, address: str) -> bool:
    """False for what is not a tar, and an error for one that is not whole."""
    try:
        archive = tarfile.open(path)  # noqa: SIM115
    except (*_DAMAGE, OSError):
        return False
    with archive:
        try:
            members = archive.getmembers()
            while archive.fileobj.read(1 << 20):  # the compression's own check comes last
                pass
        except (*_DAMAGE, OSError) as error:
            raise _damaged(address, error) from None
    return bool(members)


def checked_start(path: Path, address: str) -> bytes:
    """The start of the text, if it is text. All is read, so that a cut-off file is never kept."""
    if _head(path, 4) == _PARQUET_MAGIC and b"\0" in _head(path, 4096):
        with path.open("rb") as file:
            file.seek(-len(_PARQUET_MAGIC), 2)
            if file.read() != _PARQUET_MAGIC:
                raise _damaged(address, "Parquet's end marker is missing")
        return b""
    if _is_whole_tar(path, address):
        return b""
    try:
        blocks = read_blocks(path)
        start = next(blocks, b"") + next(blocks, b"")  # a last line may come by itself
        for _ in blocks:
            pass
    except UserError as error:
        raise UserError(str(error).replace(str(path), address)) from None
    if not re.search(rb"[\t\n]|\d[ ,;]\d+[ ,;]\d", start.strip()[:1_000_000]):
        text = start[:100].decode(errors="replace").strip()
        raise UserError(f"{address}: the server sent {text!r}, not a table. Check the address")
    return start
