"""Testing for association in at least r of n studies (Benjamini and Heller 2008).

The null is that some n - r + 1 studies are all null. So the p-value is the largest that the
method gives to any n - r + 1 of them: with equal weights, to those with the largest p-values.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from tailscan.stats.base import Method
from tailscan.stats.evidence import Array, Evidence
from tailscan.stats.heavy_tailed import HeavyTailed

MAX_SUBSETS = 64
_CELLS_AT_ONCE = 1 << 21
_ROUNDS = 30
_LARGEST_SCORE = 250

Answer = tuple[Array, Array]  # -log10 p, and the calibration


def _without_largest(keys: Array, tested: Array, count: int) -> Array:
    kept = tested.copy()
    if count:
        largest = np.argpartition(np.where(tested, -keys, np.inf), count - 1)[:, :count]
        np.put_along_axis(kept, largest, False, axis=1)
    return kept


class PartialConjunction:
    def __init__(
        self, method: Method, weights: list[float], at_least: int, calibration: str, seed: int
    ) -> None:
        self._method, self._calibration, self._seed = method, calibration, seed
        self._weights = np.array(weights) / max(weights) if len(set(weights)) > 1 else None
        self._left_out = at_least - 1

    def _combined(self, x: Array, kept: Array) -> Answer:
        weights = None if self._weights is None else np.broadcast_to(self._weights, x.shape)[kept]
        evidence = Evidence.from_neglog10p(x[kept], kept.sum(axis=1))
        outcome = self._method.run(evidence, weights, self._calibration, self._seed)
        return outcome.neglog10p, outcome.calibration

    def _every_subset(self, tested: Array) -> Iterator[tuple[Array, Array]]:
        """The regions that a subset exists for, and their kept studies."""
        for gone in map(list, combinations(range(tested.shape[1]), self._left_out)):
            rows = np.flatnonzero(tested[:, gone].all(axis=1))
            kept = tested[rows]
            kept[:, gone] = False
            yield rows, kept

    def _lowest_mean(self, x: Array, kept: Array, method: HeavyTailed, weights: Array) -> Array:
        """The subset with the smallest weighted mean of the terms, by Dinkelbach's iteration."""
        tested = ~np.isnan(x)
        # Evidence beyond a double is scaled down, which leaves the terms that count in proportion.
        excess = np.maximum(np.where(kept, x, 0).max(axis=1, keepdims=True) - _LARGEST_SCORE, 0)
        scores = np.clip(np.nan_to_num(x) - excess, excess > 0, _LARGEST_SCORE + 30)
        with np.errstate(all="ignore"):
            terms = method.transform(Evidence.from_neglog10p(scores.ravel(), np.array([x.size])))
        terms = np.clip(terms.reshape(x.shape), -1e290, 1e290)
        for _ in range(_ROUNDS):
            shares = kept * weights
            mean = ((shares * terms).sum(axis=1) / shares.sum(axis=1))[:, None]
            better = _without_largest(weights * (terms - mean), tested, self._left_out)
            if np.array_equal(better, kept):
                break
            kept = better
        return kept

    def _bonferroni(self, x: Array, tested: Array, weights: Array) -> Answer:
        """No smaller than the weighted Bonferroni p-value of any subset, so always valid."""
        scaled = x + np.log10(weights)
        best = np.where(_without_largest(scaled, tested, self._left_out), scaled, -np.inf).max(
            axis=1
        )
        heaviest = _without_largest(np.broadcast_to(-weights, x.shape), tested, self._left_out)
        score = np.maximum(best - np.log10((heaviest * weights).sum(axis=1)), 0)
        return score, np.full(len(x), "bonferroni", dtype=object)

    def _test_batch(self, x: Array) -> Answer:
        tested, method, weights = ~np.isnan(x), self._method, self._weights
        weakest = _without_largest(x, tested, self._left_out)
        if weights is None or not self._left_out:
            return self._combined(x, weakest)
        if math.comb(len(weights), self._left_out) <= MAX_SUBSETS:
            subsets = self._every_subset(tested)
        elif isinstance(method, HeavyTailed) and method.gamma == 1:
            subsets = iter([(np.arange(len(x)), self._lowest_mean(x, weakest, method, weights))])
        else:
            return self._bonferroni(x, tested, weights)
        score, calibration = self._combined(x, weakest)
        for rows, kept in subsets:
            other, how = self._combined(x[rows], kept)
            weaker = other < score[rows]
            score[rows[weaker]], calibration[rows[weaker]] = other[weaker], how[weaker]
        return score, calibration

    def test(self, x: Array) -> Answer:
        """`x` is -log10 p, a region a row and a study a column, and NaN where not tested.

        Each row needs `at_least` values.
        """
        parts = [self._test_batch(batch) for batch in in_batches(x)]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def in_batches(x: Array) -> Iterator[Array]:
    size = max(1, _CELLS_AT_ONCE // x.shape[1])
    return (np.ascontiguousarray(x[at : at + size]) for at in range(0, len(x), size))
