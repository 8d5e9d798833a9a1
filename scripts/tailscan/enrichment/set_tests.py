"""Enrichment of the user's gene sets: the competitive test, with the hypergeometric beside it."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import hypergeom

from tailscan.enrichment.competitive import CompetitiveTest, GeneLayout
from tailscan.enrichment.gene_sets import GeneIndex, GeneSet, read_gene_sets
from tailscan.results.correction import adjust
from tailscan.results.model import Results
from tailscan.stats.evidence import LN10, Array
from tailscan.storage.tables import format_neglog10p, format_numbers, format_p

LEADING_GENES = 10
LEAST_GENES = 100
COLUMNS = (  # noqa: SIM905
    "set source description genes_listed genes_tested mean_score z p neglog10p bonferroni q "
    "significant_genes hypergeometric_p hypergeometric_q leading_genes"
).split()


def hypergeometric(overlaps: Array, sizes: Array, hits: int, genes: int) -> Array:
    """-log10 P(at least this overlap)."""
    arguments = (overlaps - 1, genes, hits)
    p = np.minimum(hypergeom.sf(*arguments, sizes), 1.0)
    log_p = np.log(np.maximum(p, 1e-300))
    for row in np.flatnonzero(p < 1e-290):
        log_p[row] = hypergeom.logsf(overlaps[row] - 1, genes, hits, sizes[row])
    return np.abs(log_p) / LN10


class Enrichment:
    def __init__(self, results: Results, paths: list[Path], min_size: int, max_size: int) -> None:
        self._results = results
        self._rows = rows = np.flatnonzero(results.genic)
        index = GeneIndex(results["gene_id"][rows], results["symbol"][rows])
        self.sets: list[GeneSet] = []
        self.matching: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        # A set needs other genes to compete with.
        largest = min(max_size, len(rows) // 2) if len(rows) >= LEAST_GENES else 0
        for path in paths:
            sets, matching = read_gene_sets(path, index)
            usable = [s for s in sets if min_size <= len(s.members) <= largest]
            self.sets += usable
            self.matching.append(matching | {"sets_tested": len(usable)})
            if not usable:
                self.warnings.append(
                    f"{path.name}: no set was tested. {matching['identifiers_matched']:,} of its "
                    f"{matching['identifiers']:,} identifiers match the {len(rows):,} tested "
                    f"genes; a set needs {min_size} to {max_size} of them, and the study "
                    f"{LEAST_GENES}. Check the species and the kind of identifier."
                )
        chrom = results["chrom"][rows]
        layout = GeneLayout(
            np.cumsum(np.append(True, chrom[1:] != chrom[:-1]))[: len(rows)],
            results["start"][rows].astype(np.int64),
            results["end"][rows].astype(np.int64),
            results["n_variants"][rows],
            results["gene_type"][rows] == "protein_coding",
        )
        self._test = CompetitiveTest(layout, [s.members for s in self.sets])

    def table(self, method: str) -> dict[str, list[Any]]:
        """One row a set, strongest first. Correction is across all files."""
        if not self.sets:
            return {name: [] for name in COLUMNS}
        results, procedure = self._results, self._results.settings.correction.procedure
        score, symbols = results.score(method)[self._rows], results["symbol"][self._rows]
        hit = results.significant(method, "fdr")[self._rows]
        outcome = self._test.run(score)
        sizes = np.array([len(s.members) for s in self.sets])
        overlaps = np.array([hit[s.members].sum() for s in self.sets])
        naive = hypergeometric(overlaps, sizes, int(hit.sum()), len(hit))
        leading = (s.members[np.argsort(-score[s.members], kind="stable")] for s in self.sets)
        columns = (
            *zip(*((s.name, s.source, s.description, s.listed) for s in self.sets), strict=True),
            sizes.tolist(),
            format_numbers(outcome["mean_score"], 6),
            format_numbers(outcome["z"], 6),
            format_p(outcome["neglog10p"]),
            format_neglog10p(outcome["neglog10p"]),
            format_p(adjust(outcome["neglog10p"], "bonferroni")),
            format_p(adjust(outcome["neglog10p"], procedure)),
            overlaps.tolist(),
            format_p(naive),
            format_p(adjust(naive, procedure)),
            [",".join(symbols[genes[:LEADING_GENES]]) for genes in leading],
        )
        order = np.argsort(-outcome["z"], kind="stable")
        return {
            n: [column[row] for row in order] for n, column in zip(COLUMNS, columns, strict=True)
        }
