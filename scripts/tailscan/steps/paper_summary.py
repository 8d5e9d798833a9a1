from pathlib import Path
from typing import Any

from tailscan.paper.collect import write_results


def run(settings: dict[str, Any], chunks: list[Path], summary: Path) -> None:
    write_results(settings, chunks, summary.parent)
