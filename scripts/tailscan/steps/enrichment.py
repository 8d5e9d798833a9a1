import math
from pathlib import Path
from typing import Any

from tailscan.enrichment.figures import top_sets
from tailscan.enrichment.set_tests import Enrichment
from tailscan.results.figures import style
from tailscan.results.model import Results
from tailscan.storage.files import atomic, write_json
from tailscan.storage.tables import write_tsv

SETS_SHOWN = 15


def run(settings: dict[str, Any], results: Path, gene_sets: list[Path], folder: Path) -> None:
    study = Results.load(results)
    levels = study.settings["correction"]
    enrichment = Enrichment(study, gene_sets, settings["min_size"], settings["max_size"])
    found = {}
    with atomic(folder, folder=True) as partial:
        for method in study.methods:
            table = enrichment.table(method)
            write_tsv(partial / f"{method}.tsv", table)
            shown = range(min(SETS_SHOWN, len(enrichment.sets)))
            top = [{name: column[row] for name, column in table.items()} for row in shown]
            found[method] = {
                "bonferroni": sum(float(p) <= levels["alpha"] for p in table["bonferroni"]),
                "fdr": sum(float(q) <= levels["fdr"] for q in table["q"]),
                "top": top,
            }
            if top:
                title = f"{style.shortened(settings['study'], 40)}: {method}"
                figure = top_sets(top, title, math.log10(len(enrichment.sets) / levels["alpha"]))
                style.save(figure, partial, f"top_sets_{method}", settings["figures"]["formats"])
        summary = {
            "files": enrichment.matching,
            "sets_tested": len(enrichment.sets),
            "min_size": settings["min_size"],
            "max_size": settings["max_size"],
            "warnings": enrichment.warnings,
            "methods": found,
        }
        write_json(partial / "summary.json", summary)
