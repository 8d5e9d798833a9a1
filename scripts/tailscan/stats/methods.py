"""The built-in methods. A new class here with a `name` is known everywhere."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tailscan.stats import approximations
from tailscan.stats.base import METHODS, Method, find_method, parameter
from tailscan.stats.evidence import Array, Evidence, Outcome
from tailscan.stats.heavy_tailed import HeavyTailed
from tailscan.stats.inversion import Law
from tailscan.stats.laws import InverseGammaLaw, LogGammaLaw, Pareto
from tailscan.stats.order_tests import BerkJones, HigherCriticism
from tailscan.stats.special import gamma_upper_quantile, log_cauchy_survival, log_gamma_survival
from tailscan.stats.truncated_law import TruncatedCauchyLaw

__all__ = ["METHODS", "BerkJones", "HigherCriticism", "find_method", "method_of"]

LOG_PI = math.log(math.pi)


def method_of(spec: dict[str, Any]) -> Method:
    """The method of a resolved config entry: its name, parameters and label."""
    return find_method(spec["name"], {k: v for k, v in spec.items() if k not in ("name", "label")})


@dataclass(frozen=True)
class Cauchy(HeavyTailed):
    name: ClassVar[str] = "cauchy"
    exact_under_weights: ClassVar[bool] = True

    def transform(self, evidence: Evidence) -> Array:
        return evidence.cotangent

    def log_huge_transform(self, log_p: Array) -> Array:
        return -log_p - LOG_PI

    def log_survival(self, t: Array, log_t: Array) -> Array:
        return np.where(t > 1e100, -log_t - LOG_PI, log_cauchy_survival(t))

    def exact_null(self, n: Array, t: Array, log_t: Array) -> Array:
        return self.log_survival(t / n, log_t - np.log(n))


@dataclass(frozen=True)
class TruncatedCauchy(Cauchy):
    name: ClassVar[str] = "truncated_cauchy"
    exact_under_weights: ClassVar[bool] = False
    delta: float = parameter(0.01, 0, 1, open_ends=True)

    def law(self) -> TruncatedCauchyLaw:
        return TruncatedCauchyLaw(self.delta)

    def transform(self, evidence: Evidence) -> Array:
        return np.maximum(evidence.cotangent, self.law().clamp)

    def log_survival(self, t: Array, log_t: Array) -> Array:
        clamp = self.law().clamp
        return np.where(t <= clamp + 1e-13 * (1 + abs(clamp)), 0.0, super().log_survival(t, log_t))

    def exact_null(self, n: Array, t: Array, log_t: Array) -> Array:
        return HeavyTailed.exact_null(self, n, t, log_t)

    def effective_size(self, evidence: Evidence, weights: Array, tail_mass: Array) -> Array:
        # When most terms are clamped, a shorter sum would leave the clamp too seldom. The
        # equally weighted sum of all n errs on the safe side.
        if self.delta > 0.5:
            return evidence.sizes.astype(float)
        return super().effective_size(evidence, weights, tail_mass)

    def paper_null(self, n: Array, t: Array, log_t: Array, seed: int) -> Outcome:
        return approximations.hybrid(self.law(), n, t, log_t, seed)


@dataclass(frozen=True)
class _Power(HeavyTailed):
    """g(p) = p^(-1/gamma)."""

    def transform(self, evidence: Evidence) -> Array:
        return 1 / evidence.p if self.gamma == 1 else np.exp(evidence.log_p / -self.gamma)

    def log_huge_transform(self, log_p: Array) -> Array:
        return log_p / -self.gamma

    def log_survival(self, t: Array, log_t: Array) -> Array:
        return np.minimum(-self.gamma * log_t, 0.0)

    def law(self) -> Law:
        return Pareto(self.gamma)

    def paper_null(self, n: Array, t: Array, log_t: Array, seed: int) -> Outcome | None:
        if self.gamma != 1:
            return None
        return Outcome.of(t, approximations.harmonic_landau(n, t, log_t), "paper")


@dataclass(frozen=True)
class Harmonic(_Power):
    name: ClassVar[str] = "harmonic"


@dataclass(frozen=True)
class BoxCox(_Power):
    name: ClassVar[str] = "box_cox"
    eta: float = parameter(None, 0.25, 4)

    @property
    def gamma(self) -> float:
        return 1 / self.eta


@dataclass(frozen=True)
class InverseGamma(HeavyTailed):
    name: ClassVar[str] = "inverse_gamma"
    shape: float = parameter(1.0, 0.25, 4)
    scale: float = parameter(1.0, 1e-6, 1e6)

    @property
    def gamma(self) -> float:
        return self.shape

    def transform(self, evidence: Evidence) -> Array:
        from scipy.special import gammaincinv

        if self.shape == 1:
            log_rest = np.where(
                evidence.p < 0.5, np.log1p(-evidence.p), np.log(evidence.complement)
            )
            terms = self.scale / np.abs(log_rest)
        else:
            terms = self.scale / gammaincinv(self.shape, evidence.p)
        tiny = evidence.log_p < -150
        terms[tiny] = np.exp(self.log_huge_transform(evidence.log_p[tiny]))
        return terms

    def log_huge_transform(self, log_p: Array) -> Array:
        return math.log(self.scale) - (log_p + math.lgamma(self.shape + 1)) / self.shape

    def log_survival(self, t: Array, log_t: Array) -> Array:
        from scipy.special import gammainc

        far = self.shape * (math.log(self.scale) - log_t) - math.lgamma(self.shape + 1)
        near = gammainc(self.shape, self.scale / np.maximum(t, 0.0))
        return np.where(t > 1e30, far, np.log(near))

    def law(self) -> Law:
        return InverseGammaLaw(self.shape)

    def exact_null(self, n: Array, t: Array, log_t: Array) -> Array:
        unit = InverseGamma(self.shape)
        return HeavyTailed.exact_null(unit, n, t / self.scale, log_t - math.log(self.scale))


@dataclass(frozen=True)
class LogGamma(HeavyTailed):
    name: ClassVar[str] = "log_gamma"
    shape: float = parameter(1.0, 0.5, 2)
    rate: float = parameter(1.0, 0.25, 4)

    @property
    def gamma(self) -> float:
        return self.rate

    def transform(self, evidence: Evidence) -> Array:
        return np.exp(self.log_huge_transform(evidence.log_p))

    def log_huge_transform(self, log_p: Array) -> Array:
        return gamma_upper_quantile(self.shape, log_p) / self.rate

    def log_survival(self, t: Array, log_t: Array) -> Array:
        return log_gamma_survival(self.shape, self.rate * np.maximum(log_t, 0.0))

    def law(self) -> Law:
        if self.shape == 1:
            return Pareto(self.rate)
        return LogGammaLaw(self.shape, self.rate)


@dataclass(frozen=True)
class MinP(Method):
    """Tippett's test; with weights, the smallest p / w."""

    name: ClassVar[str] = "minp"
    takes_weights: ClassVar[bool] = True

    @property
    def anticonservative(self) -> bool:
        return False

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        if weights is None:
            log_t = evidence.smallest_log_p
            log_none = evidence.sizes * np.log1p(-np.exp(log_t))
        else:
            log_t = -evidence.largest(np.log(weights) - evidence.log_p)
            chance = np.minimum(weights * evidence.spread(np.exp(log_t)), 1.0)
            log_none = evidence.total(np.log1p(-chance))
        bonferroni = log_t + np.log(evidence.sizes)
        if calibration == "tail":
            return Outcome.of(np.exp(log_t), bonferroni, "tail")
        log_p = np.where(log_t < -600, bonferroni, np.log(-np.expm1(log_none)))
        return Outcome.of(np.exp(log_t), log_p, "exact")


@dataclass(frozen=True)
class Fisher(Method):
    name: ClassVar[str] = "fisher"

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        half = np.abs(evidence.total(evidence.log_p))
        return Outcome.of(2 * half, log_gamma_survival(evidence.sizes, half), "exact")


@dataclass(frozen=True)
class Stouffer(Method):
    """The statistic is the standardised sum of z-scores, as in SciPy."""

    name: ClassVar[str] = "stouffer"
    takes_weights: ClassVar[bool] = True

    def evaluate(
        self, evidence: Evidence, weights: Array | None, calibration: str, seed: int
    ) -> Outcome:
        from scipy.special import log_ndtr, ndtri_exp

        z = -ndtri_exp(evidence.log_p)
        if weights is None:
            statistic = evidence.total(z) / np.sqrt(evidence.sizes)
        else:
            statistic = evidence.total(z * weights) / np.sqrt(evidence.total(weights**2))
        return Outcome.of(statistic, log_ndtr(-statistic), "exact")
