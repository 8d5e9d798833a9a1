"""From genes' p-values to scores that no extreme value can dominate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tailscan.enrichment.z_scores import rank_shares
from tailscan.stats.evidence import Array

_GENES_PER_STRATUM, _MOST_STRATA = 200, 40


@dataclass(frozen=True)
class GeneLayout:
    """Genes in genome order; `chrom` holds integer codes, and `in_mhc` marks the MHC's."""

    chrom: Array
    start: Array
    end: Array
    n_variants: Array
    protein_coding: Array
    in_mhc: Array

    def __len__(self) -> int:
        return len(self.start)

    def covariates(self) -> Array:
        log_count, log_length = np.log(self.n_variants), np.log(self.end - self.start + 1)
        return np.c_[np.ones(len(self)), log_count, log_count**2, log_length, self.protein_coding]


def normal_scores(values: Array) -> Array:
    return ndtri(rank_shares(values))


def _strata(genes: GeneLayout) -> list[Array]:
    coding = genes.protein_coding.astype(bool)
    both_common = min(coding.sum(), (~coding).sum()) >= _GENES_PER_STRATUM
    strata = []
    for rows in map(np.flatnonzero, (coding, ~coding) if both_common else [coding | True]):
        count = np.clip(len(rows) // _GENES_PER_STRATUM, 1, _MOST_STRATA)
        sizes = genes.n_variants[rows]
        stratum = np.searchsorted(np.quantile(sizes, np.arange(1, count) / count), sizes)
        strata += [rows[stratum == number] for number in np.unique(stratum)]
    return strata


class ScoreAdjuster:
    """Rank-normalised scores, less what variant count, length and gene type explain.

    Under LD the spread and skew of the scores also grow with a gene's variant count, and in a
    polygenic trait they differ by gene type. Ranking within strata of both makes genes alike.
    """

    def __init__(self, genes: GeneLayout) -> None:
        self._strata, self._design = _strata(genes), genes.covariates()
        self._solver = np.linalg.pinv(self._design, rtol=1e-10)

    def __call__(self, neglog10p: Array) -> Array:
        scores = np.empty(len(neglog10p))
        for rows in self._strata:
            scores[rows] = normal_scores(neglog10p[rows])
        return scores - self._design @ (self._solver @ scores)
