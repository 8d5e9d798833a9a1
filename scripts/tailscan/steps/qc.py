from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.storage.files import atomic, check_checksum, write_json
from tailscan.sumstats.qc import run_qc
from tailscan.sumstats.settings import QcSettings


def run(
    settings: dict[str, Any],
    sumstats: list[Path],
    positions: list[Path],
    variants: Path,
    threads: int,
) -> None:
    for path, checksum in zip(sumstats, settings["checksum"], strict=False):
        check_checksum(path, checksum)
    keys = ("build", "columns", "weight_column", "keep_maf")
    options = QcSettings(**{key: settings[key] for key in keys}, **settings["qc"])
    with atomic(variants, folder=True) as folder:
        result = run_qc(sumstats, options, folder, next(iter(positions), None), threads)
        if result.reasons_to_stop:
            raise UserError(f"{sumstats[0]}: {' '.join(result.reasons_to_stop)}")
        write_json(folder / "qc.json", result.report)
