"""What one finished study or group found, in a screenful."""

from pathlib import Path

from tailscan.results.main_method import main_method
from tailscan.storage.files import read_json
from tailscan.storage.tsv_rows import read_rows
from tailscan.sumstats.summary import build_line

_LOCI_SHOWN = 10
_CELL_WIDTH = 40


def _cell(text: str) -> str:
    text = "".join(c if c.isprintable() else "?" for c in text[: _CELL_WIDTH + 1])
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 3] + "..."


def print_table(rows: list[list[str]]) -> None:
    rows = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_findings(folder: Path, in_detail: bool) -> None:
    qc, summary = read_json(folder / "qc.json"), list(read_rows(folder / "summary.tsv"))
    if "group" in qc:
        basis = f"a group of {len(qc['group']['studies']):,} studies"
    else:
        basis = f"{qc['rows_kept']:,} of {qc['rows_read']:,} rows kept"
    print(f"\n{folder.name}: {basis}, {int(summary[0]['regions_tested']):,} regions")
    if "group" not in qc:
        print(build_line(qc))
    keys = ("method", "bonferroni", "fdr", "loci_fdr")
    print_table(
        [["significant", "Bonferroni", "FDR", "loci"], *([r[k] for k in keys] for r in summary)]
    )
    main = main_method([row["method"] for row in summary])
    loci = [
        r for r in read_rows(folder / "loci.tsv") if (r["method"], r["threshold"]) == (main, "fdr")
    ]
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
        print_table([["region", "lead gene", "locus", "p", "q"], *rows])
