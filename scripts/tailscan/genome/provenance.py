"""The record of where each bundled table came from, which several scripts share."""

from pathlib import Path
from typing import Any

from tailscan.storage.files import read_json, write_json


def record_provenance(folder: Path, entries: dict[str, Any]) -> None:
    """Replace these files' entries, and keep all others."""
    path = folder / "provenance.json"
    write_json(path, (read_json(path) if path.exists() else {}) | entries)
