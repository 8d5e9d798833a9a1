"""Regression of gene scores on one property, with errors that allow for neighbouring genes.

The covariates are projected out of both sides. The error is the jackknife's over blocks of the
genome. The usual cluster-robust error is close to it when the property varies everywhere, but
shrinks towards 0 when a few blocks hold all of it, as with the markers of a rare cell type. For
the same reason the t distribution counts only the blocks that carry weight.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, stdtr

from tailscan.enrichment.gene_scores import GeneLayout
from tailscan.stats.evidence import LN10, Array

BLOCK_BASES = 3_000_000
LEAST_BLOCKS = 2
_COLLINEAR = 1e-6


class Fit(NamedTuple):
    """The arrays have an entry for each column of scores."""

    effect: Array
    se: Array
    neglog10p: Array
    blocks: float  # their effective number
    genes: int


def genome_blocks(genes: GeneLayout) -> Array:
    """An ascending number for each gene's block. The MHC is one block."""
    block = np.where(genes.in_mhc, -1, genes.start // BLOCK_BASES)
    return np.cumsum(np.append(True, (np.diff(block) != 0) | (np.diff(genes.chrom) != 0)))


def t_tail(t: Array, df: float) -> Array:
    """-log10 P(T >= t). Below the range of a double, the leading term of its series."""
    p = stdtr(df, -t)
    log_p = np.log(np.maximum(p, 1e-300))
    if (tiny := p < 1e-290).any():
        x = df / (df + t[tiny] ** 2)
        log_p[tiny] = df / 2 * np.log(x) - np.log1p(-x) / 2 - np.log(df) - betaln(df / 2, 0.5)
    return np.abs(log_p) / LN10


class BlockRegression:
    """Work that depends only on the genes is done once, for all properties."""

    def __init__(self, scores: Array, covariates: Array, blocks: Array) -> None:
        """`scores` has a column for each method, and `covariates` includes a constant."""
        lengths = np.linalg.norm(covariates, axis=0)
        vectors, sizes, _ = np.linalg.svd(covariates / np.where(lengths, lengths, 1), False)
        self._basis = np.ascontiguousarray(vectors[:, sizes > 1e-9 * sizes[0]].T)
        self._scores = self._residuals(np.ascontiguousarray(scores.T))
        self._firsts = np.flatnonzero(np.append(True, np.diff(blocks) != 0))

    def _residuals(self, values: Array, inverse: Array | None = None) -> Array:
        """If some genes are absent, their values are 0, and `inverse` undoes their weight."""
        loadings = values @ self._basis.T
        return values - (loadings if inverse is None else loadings @ inverse) @ self._basis

    def fit(self, values: Array) -> Fit | str:
        """Or why there can be none. Genes whose value is NaN are left out."""
        present = ~np.isnan(values)
        given = values[present]
        if (scale := np.ptp(given)) == 0:
            return "constant"
        centred = np.where(present, (values - given.mean()) / scale, 0)
        if present.all():
            x, scores = self._residuals(centred), self._scores
        else:
            absent = self._basis[:, ~present]
            kept, vectors = np.linalg.eigh(np.eye(len(absent)) - absent @ absent.T)
            inverse = (vectors / np.where(kept > 1e-10, kept, np.inf)) @ vectors.T
            x = self._residuals(centred, inverse) * present
            scores = self._residuals(self._scores * present, inverse)
        weights = np.add.reduceat(x * x, self._firsts)
        total = weights.sum()
        if total < _COLLINEAR * (centred @ centred):
            return "the same as the average or another covariate"
        blocks = total**2 / np.sum(weights**2)
        if blocks < LEAST_BLOCKS:
            return "varies in too few places of the genome"
        products = np.add.reduceat(scores * x, self._firsts, axis=1)
        effect = products.sum(axis=1) / total
        shifts = (effect[:, None] * weights - products) / (total - weights)
        se = np.sqrt(np.sum(shifts**2, axis=1) * (1 - 1 / np.count_nonzero(weights)))
        t = np.divide(effect, se, out=np.zeros_like(se), where=se > 0)
        return Fit(effect / scale, se / scale, t_tail(t, blocks - 1), blocks, len(given))
