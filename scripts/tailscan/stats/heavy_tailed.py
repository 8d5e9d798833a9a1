"""What all tests that sum a heavy-tailed transform share: the sum, weights and calibrations."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from tailscan.stats.base import Method
from tailscan.stats.evidence import Array, Evidence, Outcome
from tailscan.stats.inversion import Law

_OVERFLOW_RISK = 1e280


@cache
def _shared(law: Law) -> Law:
    """One instance for equal laws, so that what it has computed is kept."""
    return law


@dataclass(frozen=True)
class HeavyTailed(Method):
    """T = sum of w g(p), where U = g(p) has a regularly varying tail under the null."""

    takes_weights: ClassVar[bool] = True

    @property
    def gamma(self) -> float:
        """The tail index."""
        return 1.0

    @property
    def anticonservative(self) -> bool:
        return self.gamma > 1

    @abstractmethod
    def transform(self, evidence: Evidence) -> Array:
        """g(p); it may overflow."""

    @abstractmethod
    def log_huge_transform(self, log_p: Array) -> Array:
        """log g(p). It need only be right where g(p) is huge."""

    @abstractmethod
    def log_survival(self, t: Array, log_t: Array) -> Array:
        """log P(U >= t). Where t has overflowed, log_t still holds it."""

    def law(self) -> Law | None:
        """The law of U, if the sum's exact null can be computed from it."""
        return None

    def paper_null(self, n: Array, t: Array, log_t: Array, seed: int) -> Outcome | None:
        """The approximation that the paper prescribes, if it prescribes one."""
        return None

    def exact_null(self, n: Array, t: Array, log_t: Array) -> Array | None:
        law = self.law()
        if law is None:
            return None
        law = _shared(law)
        log_p = np.log(n) + self.log_survival(t, log_t)
        invert = (n > 1) & (t < law.asymptote_start(n))
        log_p[invert] = np.log(law.survival(n[invert], t[invert]))
        return log_p

    def _sum(self, evidence: Evidence, weights: Array | None) -> tuple[Array, Array]:
        terms = self.transform(evidence)
        if weights is not None:
            terms = terms * weights
        total = evidence.total(terms)
        # A term of minus infinity (p = 1) outweighs any finite one, even one that overflowed.
        total[np.isnan(total) & np.isfinite(evidence.smallest_log_p)] = -np.inf
        log_total = np.log(total)
        huge = total > _OVERFLOW_RISK
        if huge.any():
            members = evidence.spread(huge)
            part = evidence.subset(members)
            log_terms = self.log_huge_transform(part.log_p)
            if weights is not None:
                log_terms = log_terms + np.log(weights[members])
            log_total[huge] = part.log_total(log_terms)
        return total, log_total

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        total, log_total = self._sum(evidence, weights)
        n = evidence.sizes.astype(float)
        tail_mass = n if weights is None else evidence.total(weights**self.gamma)
        if calibration != "tail":
            size = n if weights is None else self._effective_size(evidence, weights, tail_mass)
            scale = (size / tail_mass) ** (1 / self.gamma)
            outcome = self._calibrate(
                size, total * scale, log_total + np.log(scale), calibration, seed
            )
            if outcome is not None:
                outcome.statistic = total
                if weights is not None and not self.exact_under_weights:
                    unequal = evidence.largest(weights) > 1 + 1e-12
                    outcome.calibration[unequal & (outcome.calibration == "exact")] = "approximate"
                return outcome
        return Outcome.of(total, np.log(tail_mass) + self.log_survival(total, log_total), "tail")

    exact_under_weights: ClassVar[bool] = False

    def _calibrate(
        self, n: Array, t: Array, log_t: Array, calibration: str, seed: int
    ) -> Outcome | None:
        if calibration == "paper" and (outcome := self.paper_null(n, t, log_t, seed)):
            return outcome
        log_p = self.exact_null(n, t, log_t)
        return None if log_p is None else Outcome.of(t, log_p, "exact")

    def _effective_size(self, evidence: Evidence, weights: Array, tail_mass: Array) -> Array:
        """The size of the equally weighted sum that matches in both tail and location.

        Corollary 2 fixes the scale. Matching the location as well gives the weights' Renyi
        perplexity of order gamma.
        """
        n, gamma = evidence.sizes, self.gamma
        if abs(gamma - 1) < 1e-6:
            log_size = np.log(n) - evidence.total(weights * np.log(weights + 1e-300)) / n
        else:
            log_size = (np.log(tail_mass) - gamma * np.log(n)) / (1 - gamma)
        return np.clip(np.rint(np.exp(log_size)), 1, n)
