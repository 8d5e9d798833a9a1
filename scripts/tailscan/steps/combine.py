from pathlib import Path
from typing import Any

from tailscan.regions.scan import scan_chromosome
from tailscan.tables import read_arrow, write_arrow


def run(settings: dict[str, Any], chrom: str, variants: Path, regions: Path, table: Path) -> None:
    inputs = (read_arrow(folder / f"{chrom}.arrow") for folder in (variants, regions))
    write_arrow(table, scan_chromosome(*inputs, settings=settings))
