"""Finite z-scores from p-values. Every run needs them, so this does without loading scipy."""

from statistics import NormalDist

import numpy as np

from tailscan.stats.evidence import LN10, Array

_SMALLEST_P = 300  # as -log10


def rank_shares(values: Array) -> Array:
    """(rank - 1/2) / n, with ties at their middle rank."""
    # Values that differ only in their last bits must tie, or ranks would depend on the processor.
    fractions, exponents = np.frexp(values)
    values = np.ldexp(np.rint(fractions * 2.0**32), exponents - 32)
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[index] / len(values)


def _far_quantile(log_p: Array) -> Array:
    """Solves p = density(z) / z * (1 - 1/z^2 + 3/z^4), which holds to 1e-8 for z over 37."""
    square = -2 * log_p
    for _ in range(5):
        square = -2 * log_p - np.log(2 * np.pi * square) + 2 * np.log1p((3 / square - 1) / square)
    return np.sqrt(square)


def probit_scores(neglog10p: Array) -> Array:
    """The z whose upper tail is p. Above one half, p-values are first spread evenly, in order.

    Combined p-values pile up near 1, and may equal it, which would give z down to minus infinity.
    """
    p, weak = 10.0 ** -np.minimum(neglog10p, _SMALLEST_P), neglog10p < np.log10(2)
    p[weak] = 1 - rank_shares(neglog10p[weak]) / 2
    z = 0 - np.array(list(map(NormalDist().inv_cdf, p.tolist())))
    far = neglog10p > _SMALLEST_P
    z[far] = _far_quantile(-LN10 * neglog10p[far])
    return z
