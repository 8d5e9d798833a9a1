from pathlib import Path
from typing import Any

from tailscan.results.model import Results
from tailscan.results.report import render_report
from tailscan.storage.files import read_json, write_text


def run(
    settings: dict[str, Any],
    results: Path,
    qc: Path,
    figures: Path,
    enrichment: list[Path],
    page: Path,
) -> None:
    sets = next(iter(enrichment), None)
    write_text(page, render_report(Results.load(results), settings, read_json(qc), figures, sets))
