from pathlib import Path
from typing import Any

from tailscan.results.gene_lists import gene_list_files
from tailscan.results.model import Results
from tailscan.storage.files import atomic


def run(settings: dict[str, Any], results: Path, folder: Path) -> None:
    with atomic(folder, folder=True) as partial:
        for name, text in gene_list_files(Results.load(results)):
            (partial / name).write_bytes(text.encode())
