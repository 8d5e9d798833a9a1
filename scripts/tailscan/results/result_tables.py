"""The columns of regions.tsv, summary.tsv and loci.tsv."""

from typing import Any

import numpy as np

from tailscan.results.loci import Locus, significant_loci
from tailscan.results.model import FLAGS, THRESHOLDS, Results
from tailscan.stats.evidence import Array
from tailscan.storage.files import to_json
from tailscan.storage.product import Product
from tailscan.storage.tables import format_neglog10p, format_p, records_to_columns, tsv_text

REGION_COLUMNS = "region_id kind gene_id symbol chrom start end n_variants lead_variant".split()  # noqa: SIM905
LOCUS_COLUMNS = (  # noqa: SIM905
    "method threshold locus chrom start end n_regions n_genes lead_region lead_gene lead_variant "
    "p neglog10p q genes"
).split()


def flag_text(results: Results) -> Array:
    spelled = [
        ",".join(flag for bit, flag in enumerate(FLAGS) if code >> bit & 1)
        for code in range(1 << len(FLAGS))
    ]
    codes = sum(results[flag].astype(int) << bit for bit, flag in enumerate(FLAGS))
    return np.array(spelled, dtype=object)[codes]


def regions_columns(results: Results) -> dict[str, Any]:
    columns: dict[str, Any] = {name: results[name] for name in REGION_COLUMNS}
    for method in results.methods:
        columns[f"p_{method}"] = format_p(results.score(method))
        columns[f"neglog10p_{method}"] = format_neglog10p(results.score(method))
        for name in (f"bonferroni_{method}", f"q_{method}"):
            columns[name] = format_p(results[name])
    columns["flags"] = flag_text(results)
    return columns | {f"calibration_{m}": results[f"calibration_{m}"] for m in results.methods}


def summary_records(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "method": method,
            "regions_tested": len(results),
            **{name: int(results.significant(method, name).sum()) for name in THRESHOLDS},
            **{
                f"loci_{name}": len(significant_loci(results, method, name))
                for name in THRESHOLDS[:2]
            },
            "calibration": ",".join(sorted(set(results[f"calibration_{method}"]))),
        }
        for method in results.methods
    ]


def locus_record(results: Results, method: str, locus: Locus) -> dict[str, Any]:
    genes = locus.rows[results["kind"][locus.rows] == "genic"]
    score = results.score(method)[[locus.lead]]
    return {
        "chrom": results["chrom"][locus.lead],
        "start": locus.start,
        "end": locus.end,
        "n_regions": len(locus.rows),
        "n_genes": len(genes),
        "lead_region": results["name"][locus.lead],
        "lead_gene": "" if locus.lead_gene is None else results["symbol"][locus.lead_gene],
        "lead_variant": results["lead_variant"][locus.lead_variant],
        "p": format_p(score)[0],
        "neglog10p": format_neglog10p(score)[0],
        "q": format_p(results[f"q_{method}"][[locus.lead]])[0],
        "genes": ",".join(results["symbol"][genes]),
    }


def loci_columns(results: Results) -> dict[str, Any]:
    records = [
        {"method": method, "threshold": threshold, "locus": number}
        | locus_record(results, method, locus)
        for method in results.methods
        for threshold in THRESHOLDS[:2]
        for number, locus in enumerate(significant_loci(results, method, threshold), 1)
    ]
    return {name: [record[name] for record in records] for name in LOCUS_COLUMNS}


def result_tables(results: Results) -> Product:
    texts = {
        "regions.tsv": tsv_text(regions_columns(results)),
        "summary.tsv": tsv_text(records_to_columns(summary_records(results))),
        "loci.tsv": tsv_text(loci_columns(results)),
        "qc.json": to_json(results.qc),
    }
    return Product.of_texts(texts)
