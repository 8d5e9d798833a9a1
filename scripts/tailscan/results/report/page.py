"""report.html: one page with everything in it, that needs no network."""

import base64
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from tailscan import __version__
from tailscan.results.loci import significant_loci
from tailscan.results.model import FLAGS, Results
from tailscan.results.result_tables import flag_text, loci_by_level, summary_records
from tailscan.results.settings import ReportSettings
from tailscan.stats.evidence import Array
from tailscan.storage.product import Product
from tailscan.sumstats.variants import Variants

MAX_BYTES = 9_500_000
_IMAGE_BYTES = 4_000_000
_LOCI_SHOWN = 20
_TEMPLATES = Path(__file__).with_name("templates")
_FIGURE_ORDER = (
    "methods_side_by_side",
    "qq",
    "method_against_method",
    "top_regions",
    "rescued_regions",
)


def _brief_p(text: str) -> str:
    """Three significant digits of a p-value that is already text, and may be below any double."""
    mantissa, _, exponent = text.partition("e")
    return f"{float(mantissa):.2f}e{int(exponent)}" if exponent else f"{float(text):#.3g}"


def _images(pictures: dict[str, Any]) -> dict[str, str]:
    """Data addresses for as many of the images, in order, as fit the budget."""
    images, used = {}, 0
    for name, data in pictures.items():
        if data and (used := used + len(data) * 4 // 3) <= _IMAGE_BYTES:
            images[name] = "data:image/png;base64," + base64.b64encode(data).decode()
    return images


def _three_digits(neglog10p: Array) -> list[int]:
    """Each p as 1000 exponent - mantissa, for mantissa/100 x 10^-exponent: short, and sortable."""
    exponent = np.ceil(np.minimum(neglog10p, 1e12))
    mantissa = np.maximum(np.rint(100 * 10 ** (exponent - neglog10p)), 100)
    carried = mantissa == 1000
    return (1000 * (exponent - carried) - np.where(carried, 100, mantissa)).astype(int).tolist()


def _table_json(results: Results, rows: Array) -> str:
    """The regions by column."""

    def packed(name: str) -> list[int]:
        return _three_digits(results[name][rows])

    data = {
        **{
            c: results[c][rows].tolist()
            for c in ("name", "chrom", "start", "n_variants", "lead_variant")
        },
        "length": (results["end"] - results["start"])[rows].tolist(),
        "gene_id": results["gene_id"][rows].tolist(),
        "flags": {int(i): text for i, text in enumerate(flag_text(results)[rows]) if text},
        "methods": [[m, packed(f"neglog10p_{m}"), packed(f"q_{m}")] for m in results.methods],
        "main": results.main_method,
    }
    # No name can close the script element that holds the data.
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def render_report(
    settings: ReportSettings, results: Results, variants: Variants | None, made: Product
) -> Product:
    """The report stage. `made` has the earlier stages' sections and PNG files."""
    main, qc = results.main_method, results.qc
    methods = sorted(results.methods, key=lambda method: method != main)
    names = [f"manhattan_{main}", *_FIGURE_ORDER, *(f"manhattan_{method}" for method in methods)]
    pictures = {name: made.files.get(f"figures/{name}.png") for name in names}
    loci = significant_loci(results, main, "fdr")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"count": "{:,}".format, "brief_p": _brief_p}
    context = {
        **asdict(results.settings),
        "build": results.build,
        **{f"{key}_settings": getattr(settings, key) for key in ("regions", "qc", "weights")},
        "calibration": settings.calibration,
        "seed": settings.seed,
        "version": __version__,
        "qc": qc,
        "warnings": qc["warnings"] + [text for part in made.sections for text in part.warnings],
        "main": main,
        "others": methods[1:],
        "tested": len(results),
        "genes_tested": int(results.genic.sum()),
        "flagged": {flag: int(results[flag].sum()) for flag in FLAGS},
        "summary": summary_records(results, loci_by_level(results)),
        "loci_found": len(loci),
        "top_loci": [],
        "images": _images(pictures),
        "sets": None,
        "style": (_TEMPLATES / "report.css").read_text(encoding="utf-8"),
        "script": (_TEMPLATES / "report.js").read_text(encoding="utf-8"),
    }
    strongest = np.argsort(-np.max([results.score(m) for m in methods], axis=0), kind="stable")
    shown = len(results)
    while True:
        table = _table_json(results, np.sort(strongest[:shown]))
        page = environment.get_template("report.html").render(context, table=table, shown=shown)
        excess = len(page.encode()) - MAX_BYTES
        if excess <= 0 or not shown:
            return Product.of_texts({"report.html": page})
        shown = max(0, int(shown * (0.97 - excess / len(table))))
