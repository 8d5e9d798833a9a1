import shutil
from pathlib import Path
from typing import Any

from tailscan.errors import UserError
from tailscan.results.assemble import assemble
from tailscan.results.cautions import cancellation_cautions, coverage_cautions, method_cautions
from tailscan.results.result_tables import loci_columns, regions_columns, summary_records
from tailscan.storage.files import atomic, read_json, write_json
from tailscan.storage.tables import read_arrow, records_to_columns, write_tsv


def run(
    settings: dict[str, Any],
    tables: list[Path],
    variants: Path,
    regions: Path,
    results: Path,
    table: Path,
    summary: Path,
    loci: Path,
    qc: Path,
    bed: Path,
    dropped: Path,
) -> None:
    report, annotation = read_json(variants / "qc.json"), read_json(regions / "annotation.json")
    parts = [part for part in map(read_arrow, tables) if part.num_rows]
    if not parts:
        where = "in any region" if tables else "on any annotated chromosome"
        raise UserError(
            f"study {settings['study']}: no variant lies {where} of {annotation['source']}. The "
            f"variants are on {', '.join(list(report['chromosomes'])[:8])}. Use a gene file with "
            "the same build and chromosome names"
        )
    corrected = assemble(parts, settings)
    covered = sum(int(part.schema.metadata[b"covered"]) for part in parts)
    report |= {"variants_in_no_region": report["rows_kept"] - covered, "annotation": annotation}
    report["warnings"] += coverage_cautions(report["chromosomes"], set(corrected["chrom"]))
    report["warnings"] += method_cautions(settings["methods"]) + cancellation_cautions(corrected)
    corrected.save(results)
    write_tsv(table, regions_columns(corrected))
    write_tsv(summary, records_to_columns(summary_records(corrected)))
    write_tsv(loci, loci_columns(corrected))
    write_json(qc, report)
    for source, copy in ((regions / "regions.bed", bed), (variants / "dropped.tsv.gz", dropped)):
        with atomic(copy) as partial:
            shutil.copyfile(source, partial)
