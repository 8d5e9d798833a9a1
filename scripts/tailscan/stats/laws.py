"""Laplace transforms of the positive heavy-tailed terms."""

import math
from dataclasses import dataclass

import numpy as np

from tailscan.stats.evidence import Array
from tailscan.stats.inversion import Law
from tailscan.stats.special import complex_log1p, power_laplace, rotated_path, scaled_exp1


@dataclass(frozen=True)
class Pareto(Law):
    """P(U > t) = t^-tail_index for t >= 1: the law of p^-eta."""

    tail_index: float

    @property
    def _mean_excess(self) -> float:
        # With light tails the sum's mean dwarfs its spread; centring keeps the digits.
        return 1 / (self.tail_index - 1) if self.tail_index >= 1.5 else 0.0

    @property
    def origin(self) -> float:
        return 1 + self._mean_excess

    def log_transform(self, r: Array, angle: float) -> Array:
        gamma, mean = self.tail_index, self._mean_excess
        s = r * np.exp(1j * angle)
        if mean:
            curvature = s * s * mean * power_laplace(r, angle, gamma - 1)
            change = curvature - mean * s
        else:
            change = -s * (scaled_exp1(r, angle) if gamma == 1 else power_laplace(r, angle, gamma))
        if angle == math.pi:
            jump = -math.pi * np.exp(gamma * np.log(r) - r - math.lgamma(gamma))
            return complex_log1p(change.real + 1j * jump) - mean * r
        if not mean:
            return complex_log1p(change)
        series = -sum((-change) ** k / k for k in range(2, 18))
        return np.where(np.abs(change) < 0.1, curvature + series, complex_log1p(change) + mean * s)


@dataclass(frozen=True)
class InverseGammaLaw(Law):
    """The reciprocal of a unit-rate gamma variable whose shape is tail_index."""

    tail_index: float

    def log_transform(self, r: Array, angle: float) -> Array:
        from scipy.special import jv, kve

        shape = self.tail_index
        log_root = (np.log(r) + 1j * angle) / 2
        root = np.exp(log_root)
        scaled = 2 * np.exp(shape * log_root) * kve(shape, 2 * root) / math.gamma(shape)
        if angle != math.pi:
            return np.log(scaled) - 2 * root
        jump = -math.pi * r ** (shape / 2) * jv(shape, 2 * np.sqrt(r)) / math.gamma(shape)
        return np.log((scaled * np.exp(-2 * root)).real + 1j * jump)


@dataclass(frozen=True)
class LogGammaLaw(Law):
    """exp(G) for a gamma G with rate tail_index <= 1."""

    gamma_shape: float
    tail_index: float

    @property
    def origin(self) -> float:
        return 1.0

    def log_transform(self, r: Array, angle: float) -> Array:
        shape, rate = self.gamma_shape, self.tail_index
        y, weights = rotated_path(r, angle, low=38 / min(shape, 1), high=(38 + 3 * shape) / rate)
        log_u = complex_log1p(y)
        log_density = (
            shape * math.log(rate)
            - math.lgamma(shape)
            + (shape - 1) * np.log(log_u)
            - (rate + 1) * log_u
        )
        change = np.expm1(np.outer(r, -np.exp(1j * angle) * y))
        return complex_log1p((change * np.exp(log_density + np.log(weights))).sum(axis=1))
