from pathlib import Path
from typing import Any

from tailscan.regions.scan import scan_chromosome
from tailscan.storage.tables import read_arrow, write_arrow


def run(settings: dict[str, Any], chrom: str, variants: Path, regions: Path, table: Path) -> None:
    name = f"{chrom}.arrow"
    scanned = scan_chromosome(read_arrow(variants / name), read_arrow(regions / name), settings)
    write_arrow(table, scanned)
