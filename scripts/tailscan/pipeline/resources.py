"""Memory and time for a cluster job: sized from its input, and doubled at each retry."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tailscan.pipeline.input_files import DOWNLOAD_RECEIPT


def _megabytes(paths: Any) -> float:
    """Files that an earlier job has yet to make count as empty."""
    # A download's receipt stands for the file beside it.
    paths = [p.parent if p.name == DOWNLOAD_RECEIPT else p for p in map(Path, paths)]
    files = [file for path in paths for file in (path.iterdir() if path.is_dir() else [path])]
    return sum(os.path.getsize(file) for file in files if os.path.isfile(file)) / 1e6


def _sized(base: float, per_input_mb: float) -> Callable[..., int]:
    def size(wildcards: Any, input: Any, attempt: int) -> int:
        return int((base + per_input_mb * _megabytes(input)) * 2 ** (attempt - 1))

    return size


def memory(base_mb: float, per_input_mb: float = 0) -> Callable[..., int]:
    return _sized(base_mb, per_input_mb)


def minutes(base: float, per_input_gb: float = 0) -> Callable[..., int]:
    return _sized(base, per_input_gb / 1000)
