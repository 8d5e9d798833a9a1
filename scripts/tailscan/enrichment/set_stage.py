"""The enrichment stage: the files of enrichment/."""

import math
from functools import partial
from pathlib import Path

from tailscan.enrichment.figures import top_sets
from tailscan.enrichment.set_tests import Enrichment
from tailscan.enrichment.settings import GeneSetSettings
from tailscan.results.figures import style
from tailscan.results.model import Results
from tailscan.storage.files import to_json
from tailscan.storage.product import Product, Section
from tailscan.storage.tables import tsv_text

SETS_SHOWN = 15


def analyse_gene_sets(settings: GeneSetSettings, results: Results, paths: list[Path]) -> Product:
    levels = results.settings.correction
    enrichment = Enrichment(results, paths, settings.min_size, settings.max_size)
    product, found, tops = Product(), {}, {}
    for method in results.methods:
        table = enrichment.table(method)
        product += Product.of_texts({f"{method}.tsv": tsv_text(table)})
        shown = range(min(SETS_SHOWN, len(enrichment.sets)))
        top = tops[method] = [
            {name: column[row] for name, column in table.items()} for row in shown
        ]
        found[method] = {
            "bonferroni": sum(float(p) <= levels.alpha for p in table["bonferroni"]),
            "fdr": sum(float(q) <= levels.fdr for q in table["q"]),
            "top": top,
        }
        if top:
            title = f"{style.shortened(results.settings.study, 40)}: {method}"
            draw = partial(top_sets, top, title, math.log10(len(enrichment.sets) / levels.alpha))
            product += style.render(draw, f"top_sets_{method}", settings.formats)
    summary = {
        "files": enrichment.matching,
        "sets_tested": len(enrichment.sets),
        "min_size": settings.min_size,
        "max_size": settings.max_size,
        "warnings": enrichment.warnings,
        "methods": found,
    }
    main = results.main_method
    section = Section(
        "Gene sets",
        summary=[
            f"{file['file']}: {file['identifiers_matched']:,} of {file['identifiers']:,} "
            f"identifiers matched, {file['sets_tested']:,} sets tested"
            for file in enrichment.matching
        ],
        warnings=enrichment.warnings,
        table={c: [str(row[c]) for row in tops[main]] for c in ("set", "genes_tested", "p", "q")},
        figure=f"top_sets_{main}.png" if tops[main] else None,
        files=[f"{main}.tsv"],
    )
    product += Product({"summary.json": to_json(summary).encode()}, [section])
    return product.inside("enrichment")
