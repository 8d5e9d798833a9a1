"""Fetching an HTTP(S) or FTP address with pooch, so that only a whole, plausible file lands."""

import contextlib
import ftplib
import sys
import time
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote, urlsplit

import pooch
import requests

from tailscan.errors import UserError
from tailscan.storage.files import atomic, check_checksum
from tailscan.storage.text_input import read_blocks

TIMEOUT_SECONDS = 60
PAUSES_SECONDS = (1, 4, 15)
_CHUNK_BYTES = 1 << 18
_REPORT_EVERY_SECONDS = 5
_NETWORK_ERRORS = (requests.RequestException, *ftplib.all_errors)


class _Sink:
    """A file that reports how much has arrived. Pooch also uses it as its progress bar."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.total = 0
        self._file, self._name, self._reported = file, name, float("-inf")

    def write(self, data: bytes) -> None:
        try:
            self._file.write(data)
        except OSError as error:  # a full disk is not worth a retry
            raise UserError(f"{self._name}: {error.strerror}. Free some disk space") from None
        if time.monotonic() - self._reported >= _REPORT_EVERY_SECONDS:
            self._reported = time.monotonic()
            of_total = f" of {self.total / 1e6:.1f}" if self.total else ""
            arrived = f"{self._file.tell() / 1e6:.1f}{of_total} MB"
            print(f"progress: downloading {self._name}: {arrived}", flush=True)

    def _ignore(self, *arguments: object) -> None:
        return None

    flush = update = reset = close = _ignore


def _fetch_once(address: str, path: Path) -> None:
    parts = urlsplit(address)
    with path.open("wb") as file:
        sink = _Sink(file, Path(parts.path).name)
        if parts.scheme != "ftp":
            # Asking for no transfer compression keeps the bytes, and so the checksum, as published.
            headers = {"Accept-Encoding": "identity"}
            fetch = pooch.HTTPDownloader(
                sink, _CHUNK_BYTES, timeout=TIMEOUT_SECONDS, headers=headers
            )
            fetch(address, sink, None)
        else:
            port = parts.port or ftplib.FTP_PORT
            fetch = pooch.FTPDownloader(port, timeout=TIMEOUT_SECONDS, chunk_size=_CHUNK_BYTES)
            fetch(f"ftp://{parts.hostname}{unquote(parts.path)}", sink, None)


def _is_permanent(error: Exception) -> bool:
    response = getattr(error, "response", None)
    if response is not None:
        return response.status_code < 500 and response.status_code not in (408, 429)
    return isinstance(error, ftplib.error_perm | ValueError)


def _reason(error: BaseException) -> str:
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code} {response.reason}"
    while error.__cause__ or error.__context__:
        error = error.__cause__ or error.__context__  # type: ignore[assignment]
    return str(error) or type(error).__name__


class _Refused(UserError):
    """The server says that there is no such file for us."""


def _fetch(address: str, path: Path) -> None:
    for pause in (*PAUSES_SECONDS, None):
        try:
            return _fetch_once(address, path)
        except (*_NETWORK_ERRORS, ValueError) as error:
            if _is_permanent(error) or pause is None:
                raise (_Refused if _is_permanent(error) else UserError)(
                    f"cannot download {address}: {_reason(error)}. Check the address, or fetch "
                    "the file yourself and give its path"
                ) from None
            print(f"{_reason(error)}; trying again in {pause} s", file=sys.stderr, flush=True)
            time.sleep(pause)


def _checked_start(address: str, path: Path) -> bytes:
    """The start of the text. The whole file is read, so that a cut-off archive is never kept."""
    try:
        blocks = read_blocks(path)
        start = next(blocks, b"")
        for _ in blocks:
            pass
    except UserError as error:
        raise UserError(str(error).replace(str(path), address)) from None
    if start.strip().count(b"\n") == 0 and b"\t" not in start:
        text = start[:100].decode(errors="replace").strip()
        raise UserError(f"{address}: the server sent {text!r}, not a table. Check the address")
    return start


def download(address: str, path: Path, checksum: str | None, with_metadata: bool = False) -> None:
    """With `with_metadata`, a GWAS-SSF file's -meta.yaml comes too, if the server has one."""
    with atomic(path) as partial:
        _fetch(address, partial)
        start = _checked_start(address, partial)
        if checksum:
            check_checksum(partial, checksum, address)
        if with_metadata and b"base_pair_location" in start[:10_000].lower():
            parts = urlsplit(address)
            beside = parts._replace(path=f"{parts.path}-meta.yaml").geturl()
            meta = path.with_name(f"{path.name}-meta.yaml")
            with contextlib.suppress(_Refused), atomic(meta) as partial_meta:
                _fetch(beside, partial_meta)
                if b"genome" not in (text := partial_meta.read_bytes()) or b"<html" in text.lower():
                    raise _Refused  # some servers answer every address with a page
