"""A competitive gene-set test that allows for gene size and for signal shared by neighbours.

A set's statistic is the sum of its genes' adjusted scores. Under circular rotation of the scores
along the genome that sum has mean 0, and its variance is the sum, over pairs of members, of the
circular autocovariance at their lag, which one FFT gives for every rotation at once. The p-value is
the normal tail: a genome has too few rotations to count down to a Bonferroni level.

Rotation treats all genes a given lag apart alike, so it understates the covariance inside tight
clusters. For close pairs, the covariance seen at their physical distance is used if it is larger.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri
from scipy.stats import rankdata

from tailscan.stats.evidence import LN10, Array

_GAP_EDGES = np.array([0, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, 2e6])
_OVERLAP_EDGES = np.array([0.1, 0.3, 0.6, 0.85])
_DISTANT = len(_OVERLAP_EDGES) + len(_GAP_EDGES)
_NEAR_LAGS = 100
_LEAST_PAIRS = 30
_GENES_PER_STRATUM, _MOST_STRATA = 200, 40


@dataclass(frozen=True)
class GeneLayout:
    """The tested genes in genome order; `chrom` holds integer codes."""

    chrom: Array
    start: Array
    end: Array
    n_variants: Array
    protein_coding: Array

    def closeness(self, first: Array, second: Array) -> Array:
        """A class for each pair, from nearly identical intervals (0) to distant."""
        inner = np.minimum(self.end[first], self.end[second])
        inner = inner - np.maximum(self.start[first], self.start[second]) + 1
        outer = np.maximum(self.end[first], self.end[second])
        outer = outer - np.minimum(self.start[first], self.start[second]) + 1
        overlapping = len(_OVERLAP_EDGES) - np.searchsorted(_OVERLAP_EDGES, inner / outer)
        apart = len(_OVERLAP_EDGES) + np.searchsorted(_GAP_EDGES, -inner, side="right")
        classes = np.where(inner > 0, overlapping, apart)
        return np.where(self.chrom[first] == self.chrom[second], classes, _DISTANT)


def adjusted_scores(neglog10p: Array, genes: GeneLayout) -> Array:
    """Rank-normalised scores, less what variant count, length and gene type explain.

    Under LD the spread and skew of the scores also grow with a gene's variant count. Ranking within
    strata of that count makes the genes alike, as rotation assumes.
    """
    strata = np.clip(len(neglog10p) // _GENES_PER_STRATUM, 1, _MOST_STRATA)
    edges = np.quantile(genes.n_variants, np.arange(1, strata) / strata)
    stratum, scores = np.searchsorted(edges, genes.n_variants), np.empty(len(neglog10p))
    for rows in (stratum == number for number in np.unique(stratum)):
        scores[rows] = ndtri((rankdata(neglog10p[rows]) - 0.5) / rows.sum())
    log_count, log_length = np.log(genes.n_variants), np.log(genes.end - genes.start + 1)
    design = np.c_[np.ones(len(scores)), log_count, log_count**2, log_length, genes.protein_coding]
    return scores - design @ np.linalg.lstsq(design, scores)[0]


class CompetitiveTest:
    """Work that depends only on the genes and sets is done once, for all methods."""

    def __init__(self, genes: GeneLayout, sets: list[Array]) -> None:
        self._genes, self._sets = genes, sets
        index = np.arange(len(genes.start))
        lags = range(1, min(_NEAR_LAGS, len(index) - 1) + 1)
        self._classes = [genes.closeness(index[:-lag], index[lag:]).astype(np.int8) for lag in lags]

    def _covariance_by_closeness(self, scores: Array) -> Array:
        products, pairs = np.zeros((2, _DISTANT + 1))
        for lag, classes in enumerate(self._classes, 1):
            products += np.bincount(classes, scores[:-lag] * scores[lag:], _DISTANT + 1)
            pairs += np.bincount(classes, minlength=_DISTANT + 1)
        covariance = np.where(pairs >= _LEAST_PAIRS, products / np.maximum(pairs, 1), -np.inf)
        covariance[_DISTANT] = -np.inf
        return covariance

    def run(self, neglog10p: Array) -> dict[str, Array]:
        """For each set: the mean adjusted score, z, and the one-sided -log10 p."""
        scores = adjusted_scores(neglog10p, self._genes)
        count = len(scores)
        by_lag = np.fft.irfft(np.abs(np.fft.rfft(scores)) ** 2, count) / count
        by_closeness = self._covariance_by_closeness(scores)
        sums, variances = np.empty((2, len(self._sets)))
        for number, members in enumerate(self._sets):
            lags = members - members[:, None]
            first, second = np.nonzero((lags > 0) & (lags <= _NEAR_LAGS))
            near = by_closeness[self._genes.closeness(members[first], members[second])]
            excess = np.maximum(near - by_lag[lags[first, second]], 0).sum()
            sums[number], variances[number] = scores[members].sum(), by_lag[lags].sum() + 2 * excess
        informative = variances > 1e-9
        z = np.where(informative, sums / np.sqrt(np.where(informative, variances, 1)), 0.0)
        sizes = np.array([len(members) for members in self._sets])
        return {"mean_score": sums / sizes, "z": z, "neglog10p": np.abs(log_ndtr(-z)) / LN10}
