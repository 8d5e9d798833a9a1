"""A competitive gene-set test whose evidence must come from separate loci.

A gene's adjusted score becomes u, the share of comparable genes that do better. Each locus of a
set gives one u, by Simes's rule over its members, which allows for their number and their LD. The
set's statistic is Fisher's, the sum of -log u over its k loci, except that the best locus counts
no more than the second best. So it does not matter how strong one locus is.

Under the null the terms are exponential. The gap between the two largest is then a further,
independent exponential, so the statistic is Gamma(k - 1).
"""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, logsumexp, ndtr, ndtri, ndtri_exp

from tailscan.enrichment.gene_scores import GeneLayout, ScoreAdjuster
from tailscan.stats.evidence import LN10, Array

LOCUS_GAP = 1_000_000
PEAK_GAP = 250_000
_CHROMOSOME = 1 << 32  # longer than any, with room for a gap


def log_gamma_tail(shape: Array, x: Array) -> Array:
    """log P(Gamma(shape) >= x) for whole shapes, also below the range of a double."""
    p = np.where(shape > 0, gammaincc(np.maximum(shape, 1), x), 1.0)
    log_p = np.log(np.maximum(p, 1e-300))
    for row in np.flatnonzero(p < 1e-290):
        terms = np.arange(shape[row])
        log_p[row] = logsumexp(terms * np.log(x[row]) - gammaln(terms + 1)) - x[row]
    return log_p


def _opens_chain(start: Array, end: Array, gap: int) -> Array:
    """Which intervals, sorted by start, lie more than `gap` beyond all before them."""
    opens = np.ones(len(start), bool)
    opens[1:] = start[1:] - np.maximum.accumulate(end)[:-1] - 1 > gap
    return opens


class CompetitiveTest:
    """Work that depends only on the genes and sets is done once, for all methods."""

    def __init__(self, genes: GeneLayout, sets: list[Array]) -> None:
        """Each set holds at least one gene, in genome order."""
        self._genes, self._adjust = genes, ScoreAdjuster(genes)
        self._start, self._end = (genes.chrom * _CHROMOSOME + x for x in (genes.start, genes.end))
        self._members, self._sizes = np.concatenate(sets), np.array(list(map(len, sets)))
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._far = np.concatenate(
            [_opens_chain(self._start[members], self._end[members], LOCUS_GAP) for members in sets]
        )

    def _peaks(self, neglog10p: Array) -> Array:
        """A number that the genes of one association peak share, however wide it is."""
        count = len(self._genes)
        strong = np.flatnonzero((neglog10p >= np.log10(count / 0.05)) | self._genes.in_mhc)
        opens = _opens_chain(self._start[strong], self._end[strong], PEAK_GAP)
        opens[1:] &= ~(self._genes.in_mhc[strong[1:]] & self._genes.in_mhc[strong[:-1]])
        joined = np.zeros(count + 1, int)
        np.add.at(joined, strong[:-1][~opens[1:]] + 1, 1)
        np.add.at(joined, strong[1:][~opens[1:]] + 1, -1)
        return np.cumsum(np.cumsum(joined)[:count] == 0)

    def _loci(self, neglog10p: Array) -> Array:
        """Which members open a locus of their set."""
        peak = self._peaks(neglog10p)[self._members]
        opens = self._far & np.append(True, peak[1:] != peak[:-1])
        opens[self._firsts] = True
        return opens

    def _locus_evidence(self, scores: Array, opens: Array) -> Array:
        """-log of Simes's p-value for each locus."""
        count, order = len(scores), np.argsort(-scores, kind="stable")
        rank = np.empty(count, np.int64)
        rank[order] = np.arange(count)
        locus, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
        ranks = np.sort(locus * count + rank[self._members]) - locus * count
        place = np.arange(1, len(locus) + 1) - firsts[locus]
        best = np.minimum.reduceat(ndtr(-scores[order])[ranks] / place, firsts)
        return -np.log(best * np.diff(firsts, append=len(locus)))

    def run(self, neglog10p: Array) -> dict[str, Array]:
        """By set. A set with one locus has p = 1, and a z of 0 in place of minus infinity."""
        scores, opens = self._adjust(neglog10p), self._loci(neglog10p)
        evidence = self._locus_evidence(scores, opens)
        loci = np.add.reduceat(opens, self._firsts, dtype=np.int64)
        firsts = np.cumsum(loci) - loci
        at_best = np.flatnonzero(evidence == np.maximum.reduceat(evidence, firsts).repeat(loci))
        evidence[at_best[np.searchsorted(at_best, firsts)]] = 0
        rest, second = np.add.reduceat(evidence, firsts), np.maximum.reduceat(evidence, firsts)
        log_p = log_gamma_tail(loci - 1, rest + second)
        lower = np.maximum(gammainc(np.maximum(loci - 1, 1), rest + second), 1e-300)
        z = np.where(lower < 0.5, ndtri(lower), -ndtri_exp(log_p))
        return {
            "mean_score": np.add.reduceat(scores[self._members], self._firsts) / self._sizes,
            "z": np.where(loci > 1, z, 0.0),
            "neglog10p": np.abs(log_p) / LN10,
            "n_loci": loci,
            "without_best": np.abs(log_gamma_tail(loci - 1, rest)) / LN10,
        }
