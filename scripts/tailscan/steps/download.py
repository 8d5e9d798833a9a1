from pathlib import Path
from typing import Any

from tailscan.storage.download import download


def run(settings: dict[str, Any], file: Path) -> None:
    download(settings["address"], file, settings["checksum"], settings["kind"] == "sumstats")
