"""The genes of a study that the tests of sets and properties compare."""

from typing import Any

import numpy as np

from tailscan.enrichment.gene_scores import GeneLayout
from tailscan.enrichment.identifiers import GeneIndex, is_human
from tailscan.results.model import Results
from tailscan.stats.evidence import Array

LEAST_GENES = 100
# Wider than the MHC proper, to take in the histone genes in LD with it. It suits every build.
EXTENDED_MHC = ("6", 25_000_000, 34_000_000)
MHC_TEXT = "the extended MHC (6:25-34 Mb)"


class ComparedGenes:
    """`rows` are their rows of the results. `index` knows all tested genes, the MHC's too."""

    def __init__(self, results: Results, keep_mhc: bool) -> None:
        genic = np.flatnonzero(results.genic)
        ids, symbols = (results[name][genic].tolist() for name in ("gene_id", "symbol"))
        names = [n for c in ("gene_id", "symbol") for n in results.genes[c].to_pylist()]
        human = is_human(results.build, ids)
        self.index = GeneIndex(ids, symbols, names, human)
        chrom = results["chrom"][genic]
        start, end = (results[name][genic].astype(np.int64) for name in ("start", "end"))
        name, low, high = EXTENDED_MHC
        in_mhc = (chrom == name) & (start <= high) & (end >= low)
        in_mhc &= human
        kept = np.ones(len(genic), bool) if keep_mhc else ~in_mhc
        self.keep_mhc, self.mhc_genes, self.rows = keep_mhc, int(in_mhc.sum()), genic[kept]
        self._places: list[int] = np.where(kept, np.cumsum(kept) - 1, -1).tolist()
        codes = np.cumsum(np.append(True, chrom[1:] != chrom[:-1]))[: len(genic)]
        coding = results["gene_type"][genic] == "protein_coding"
        columns: tuple[Array, ...] = (codes, start, end, results["n_variants"][genic], coding)
        self.layout = GeneLayout(*(column[kept] for column in (*columns, in_mhc)))

    def __len__(self) -> int:
        return len(self.rows)

    def places(self, identifier: str) -> list[int]:
        """Where the genes of this name stand among those compared."""
        return [p for gene in self.index.find(identifier).genes if (p := self._places[gene]) >= 0]

    def mhc_record(self) -> dict[str, Any]:
        return {"genes": self.mhc_genes, "kept": self.keep_mhc}

    def mhc_lines(self) -> list[str]:
        if not self.mhc_genes:
            return []
        if self.keep_mhc:
            return [f"{MHC_TEXT} was kept, and counts as one locus"]
        return [f"{self.mhc_genes:,} genes of {MHC_TEXT} were left out; --keep-mhc keeps them"]

    def mhc_sentence(self) -> str:
        """For a methods paragraph, with a space in front."""
        fate = "were kept, as one locus" if self.keep_mhc else "were left out"
        return f" Genes of {MHC_TEXT} {fate}." if self.mhc_genes else ""
