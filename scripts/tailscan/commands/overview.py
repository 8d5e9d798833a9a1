"""What a finished run prints: counts, the top regions, warnings, and where to look."""

import csv
import os
import sys
from pathlib import Path

from tailscan.results.main_method import main_method
from tailscan.storage.files import read_json

_LOCI_SHOWN = 10


def _read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _print_study(folder: Path, in_detail: bool) -> list[str]:
    qc, summary = read_json(folder / "qc.json"), _read(folder / "summary.tsv")
    kept = f"{qc['rows_kept']:,} of {qc['rows_read']:,} rows kept"
    regions = int(summary[0]["regions_tested"])
    print(f"\n{folder.name}: {kept}, {regions:,} regions")
    keys = ("method", "bonferroni", "fdr", "loci_fdr")
    _print_table(
        [["significant", "Bonferroni", "FDR", "loci"], *([r[k] for k in keys] for r in summary)]
    )
    labels = [row["method"] for row in summary]
    main = main_method(labels)
    loci = [r for r in _read(folder / "loci.tsv") if (r["method"], r["threshold"]) == (main, "fdr")]
    if loci and in_detail:
        print(f"\nTop regions by {main}, one a locus:")
        rows = [
            [
                r["lead_region"],
                r["lead_gene"],
                f"{r['chrom']}:{r['start']}-{r['end']}",
                r["p"],
                r["q"],
            ]
            for r in loci[:_LOCI_SHOWN]
        ]
        _print_table([["region", "lead gene", "locus", "p", "q"], *rows])
    sets = folder / "enrichment" / "summary.json"
    enrichment = read_json(sets) if sets.is_file() else {"files": [], "warnings": []}
    for file in enrichment["files"]:
        matched = f"{file['identifiers_matched']:,} of {file['identifiers']:,} identifiers matched"
        print(f"\n{file['file']}: {matched}, {file['sets_tested']:,} sets tested")
    return qc["warnings"] + enrichment["warnings"]


def print_overview(out: Path, studies: list[str]) -> None:
    shown = Path(os.path.relpath(out)) if out.is_relative_to(Path.cwd()) else out
    finished = [name for name in studies if (out / name / "manifest.json").is_file()]
    warned: dict[str, list[str]] = {}
    for name in finished:
        for warning in _print_study(out / name, len(studies) <= 3):
            warned.setdefault(warning, []).append(name)
    sys.stdout.flush()
    for warning, names in warned.items():
        whose = f" ({', '.join(names)})" if len(studies) > 1 else ""
        print(f"\nwarning{whose}: {warning}", file=sys.stderr)
    if finished:
        folder = shown / (finished[0] if len(finished) == 1 else "STUDY")
        print(f"\nResults are in {folder}. Start with {folder / 'report.html'}")
