"""Higher criticism and Berk-Jones: the largest deviation of the smaller half of the p-values."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tailscan.stats.base import Method
from tailscan.stats.crossing import EXACT_UP_TO, log_crossing_probability, row_blocks
from tailscan.stats.evidence import Array, Evidence, Outcome


@dataclass(frozen=True)
class OrderTest(Method):
    @abstractmethod
    def deviation(self, n: int, share: Array, log_p: Array) -> Array:
        """The score of each sorted p-value against its expected share i/n."""

    @abstractmethod
    def log_boundary(self, n: int, share: Array, t: Array) -> Array:
        """log of the p-value that scores t at each share."""

    @abstractmethod
    def closed_form(self, t: Array) -> Array:
        """The log p-value where it needs no crossing probability, else NaN."""

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        count = len(evidence.sizes)
        outcome = Outcome.of(np.empty(count), np.empty(count), "exact")
        outcome.calibration[evidence.sizes > EXACT_UP_TO] = "approximate"
        order = np.argsort(evidence.sizes, kind="stable")
        for same_size in np.split(order, np.flatnonzero(np.diff(evidence.sizes[order])) + 1):
            n = int(evidence.sizes[same_size[0]])
            share = np.arange(1, (n + 1) // 2 + 1) / n
            for rows in row_blocks(same_size, 6 * n):
                log_p = np.sort(evidence.log_p[evidence.starts[rows, None] + np.arange(n)], axis=1)
                t = self.deviation(n, share, log_p[:, : len(share)]).max(axis=1)
                result = log_p[:, 0] if n == 1 else self.closed_form(t)
                rest = np.isnan(result) & np.isfinite(t)
                if rest.any():
                    boundary = self.log_boundary(n, share, t[rest, None])
                    result[rest] = log_crossing_probability(n, boundary)
                outcome.statistic[rows], outcome.log_p[rows] = t, result
        return outcome


@dataclass(frozen=True)
class HigherCriticism(OrderTest):
    name: ClassVar[str] = "higher_criticism"

    def deviation(self, n: int, share: Array, log_p: Array) -> Array:
        rest = np.abs(np.expm1(log_p))
        if n == 1:
            return np.sqrt(rest) * np.exp(-log_p / 2)
        return np.sqrt(n) * (share - np.exp(log_p)) * np.exp(-log_p / 2) / np.sqrt(rest)

    def log_boundary(self, n: int, share: Array, t: Array) -> Array:
        c = t / np.sqrt(n)
        # The two roots of a quadratic; each is written in the form that does not cancel.
        larger = share + (c * c + np.abs(c) * np.sqrt(c * c + 4 * share * (1 - share))) / 2
        return np.log(np.where(c > 0, share**2 / larger, np.minimum(larger / (1 + c * c), 1.0)))

    def closed_form(self, t: Array) -> Array:
        result = np.where(t > 1e9, -2 * np.log(t), np.nan)
        result[t == -np.inf] = 0.0
        return result

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        outcome = super().evaluate(evidence, weights, calibration, seed)
        # Where t overflows, P = 1/t^2 = the least n p(i) / i^2, found in logs.
        for group in np.flatnonzero(outcome.statistic == np.inf):
            start, n = evidence.starts[group], evidence.sizes[group]
            log_p = np.sort(evidence.log_p[start : start + n])[: (n + 1) // 2]
            outcome.log_p[group] = np.log(n) + (log_p - 2 * np.log1p(np.arange(len(log_p)))).min()
        return outcome


def _divergence(share: Array, log_p: Array) -> Array:
    """KL(share, p) between Bernoulli laws."""
    rest = (1 - share) * (np.log1p(-share) - np.log1p(-np.exp(log_p)))
    return share * (np.log(share) - log_p) + np.where(share < 1, rest, 0.0)


@dataclass(frozen=True)
class BerkJones(OrderTest):
    name: ClassVar[str] = "berk_jones"

    def deviation(self, n: int, share: Array, log_p: Array) -> Array:
        return np.where(log_p < np.log(share), np.maximum(n * _divergence(share, log_p), 0.0), 0.0)

    def log_boundary(self, n: int, share: Array, t: Array) -> Array:
        level = np.maximum(t, 1e-10) / n
        # Both starting points lie below the root of a convex function, so Newton's steps are safe.
        log_b = np.log(share) - (level - (1 - share) * np.log1p(-share)) / share
        log_b = np.fmax(log_b, np.log(share - np.sqrt(2 * level * share)))
        for _ in range(7):
            b = np.exp(log_b)
            log_b += (_divergence(share, log_b) - level) * (1 - b) / (share - b)
        return log_b

    def closed_form(self, t: Array) -> Array:
        return np.where(t == 0, 0.0, np.nan)
