"""The probability that uniform order statistics cross a boundary.

A crossing is U(i) <= b(i) for some i <= m. Split on the last index i at which exactly i of the n
points lie below b(i), and let r(i) be the chance of no later crossing from there:

    P(crossing) = sum over i < m of P(N(b(i)) = i) r(i) + P(N(b(m)) >= m).

The same split, started from i, gives r(i) from the later r(j). The outer sum has positive terms
and is taken in logs, so its error is relative at any depth of the tail.
"""

from collections.abc import Iterator

import numpy as np

from tailscan.stats.evidence import Array

EXACT_UP_TO = 500
_KNOT_GROWTH = 0.05
_BLOCK_CELLS = 1 << 17
_KNOTS_PER_BLOCK = 12


def _knots(last: int, exact: bool) -> Array:
    """Indices from 1 to `last` at which r is solved; it is linear between them."""
    if exact:
        return np.arange(1, last + 1)
    steps = np.arange(np.log(last / 2) / _KNOT_GROWTH)
    from_end = np.rint(np.exp(steps * _KNOT_GROWTH)).astype(np.int64)
    return np.unique(np.concatenate([from_end, last + 1 - from_end]))


def row_blocks(rows: Array, cells_per_row: int) -> Iterator[Array]:
    per_block = max(1, _BLOCK_CELLS // cells_per_row)
    for start in range(0, len(rows), per_block):
        yield rows[start : start + per_block]


def log_crossing_probability(n: int, log_bounds: Array, exact: bool | None = None) -> Array:
    """log P(U(i) <= b(i) for some i), for rows of increasing log b(1) .. log b(m)."""
    from scipy.special import bdtrc, gammaln, logsumexp

    m = log_bounds.shape[1]
    bounds = np.exp(log_bounds)
    log_rest = np.log1p(-np.minimum(bounds, 1 - 1e-16))
    log_factorial = gammaln(np.arange(n + 1) + 1.0)
    i = np.arange(1, m + 1)
    log_touch = log_factorial[n] - log_factorial[i] - log_factorial[n - i]
    log_touch = log_touch + i * log_bounds + (n - i) * log_rest
    # Where the binomial tail underflows, its terms fall geometrically from the first.
    at_end = np.log(bdtrc(m - 1, n, bounds[:, -1]))
    far = at_end < -600
    if far.any():
        j = np.arange(m, min(n, m + 20_000) + 1)
        terms = j * log_bounds[far, -1:] + (n - j) * log_rest[far, -1:]
        terms += log_factorial[n] - log_factorial[j] - log_factorial[n - j]
        at_end[far] = logsumexp(terms, axis=1)
    if m == 1:
        return at_end
    knots = _knots(m - 1, n <= EXACT_UP_TO if exact is None else exact)
    log_touch[:, :-1] += np.log(np.maximum(_escape(n, bounds, log_rest, log_factorial, knots), 0))
    log_touch[:, -1] = at_end
    peak = log_touch.max(axis=1)
    return np.minimum(peak + np.log(np.exp(log_touch - peak[:, None]).sum(axis=1)), 0.0)


def _escape(n: int, bounds: Array, log_rest: Array, log_factorial: Array, knots: Array) -> Array:
    """r(1) .. r(m - 1) for each row."""
    from scipy.special import bdtrc

    rows, m = bounds.shape
    index = np.arange(1, m)
    place = np.interp(index, knots, np.arange(len(knots)))
    left = place.astype(np.int64)
    fraction = place - left
    at_knots = bounds[:, knots - 1]
    remaining = (bounds[:, -1:] - at_knots) / np.maximum(1 - at_knots, 1e-300)
    target = 1 - bdtrc(m - knots - 1, n - knots, np.clip(remaining, 0, 1))
    potential = (n - index) * log_rest[:, :-1] - log_factorial[n - index]
    escape = np.zeros((rows, len(knots) + 1))
    per_block = max(1, min(_KNOTS_PER_BLOCK, 16 * _BLOCK_CELLS // m))
    for stop in range(len(knots), 0, -per_block):
        start = max(0, stop - per_block)
        i, first = knots[start:stop], knots[start] - 1
        gap = index[first:] - i[:, None]
        # kernel[row, i, j]: the chance of going from i points at b(i) to j points at b(j)
        kernel = bounds[:, None, first:-1] - bounds[:, i - 1, None]
        np.log(np.maximum(kernel, 1e-300, out=kernel), out=kernel)
        kernel *= np.maximum(gap, 0)
        kernel -= np.where(gap >= 0, log_factorial[np.abs(gap)], np.inf)
        kernel += potential[:, None, first:]
        kernel -= potential[:, i - 1, None]
        np.exp(kernel, out=kernel)
        if len(knots) < m - 1:
            cuts = knots[start:] - 1 - first
            upper = np.add.reduceat(kernel * fraction[first:], cuts, axis=2)
            kernel = np.add.reduceat(kernel, cuts, axis=2) - upper
            kernel[:, :, 1:] += upper[:, :, :-1]
        for k in range(stop - 1, start - 1, -1):
            weights = kernel[:, k - start, k - start :]
            later = (weights[:, 1:] * escape[:, k + 1 : -1]).sum(axis=1)
            escape[:, k] = (target[:, k] - later) / weights[:, 0]
    return escape[:, left] * (1 - fraction) + escape[:, left + 1] * fraction
