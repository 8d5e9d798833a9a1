"""Laplace transforms of the positive heavy-tailed terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailscan.stats.evidence import Array
from tailscan.stats.inversion import Law
from tailscan.stats.special import (
    complex_log1p,
    exp_remainder,
    inverse_laplace,
    power_laplace,
    rotated_path,
    scaled_exp1,
)

Kernel = Callable[[Array], Array]

# With light tails the sum's mean dwarfs its spread; centring each term keeps the digits.
_CENTRED_FROM_INDEX = 1.5
_NEAR_ONE = 0.1


def _centred_log(curvature: Array, drift: Array) -> Array:
    """log L + drift, for L = 1 - drift + curvature within _NEAR_ONE of 1."""
    return curvature - sum((drift - curvature) ** k / k for k in range(2, 18))


@dataclass(frozen=True)
class Pareto(Law):
    """P(U > t) = t^-tail_index for t >= 1: the law of p^-eta."""

    tail_index: float

    @property
    def _mean_excess(self) -> float:
        return 1 / (self.tail_index - 1) if self.tail_index >= _CENTRED_FROM_INDEX else 0.0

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
        near = _centred_log(curvature, mean * s)
        return np.where(np.abs(change) < _NEAR_ONE, near, complex_log1p(change) + mean * s)


@dataclass(frozen=True)
class InverseGammaLaw(Law):
    """The reciprocal of a unit-rate gamma variable whose shape is tail_index."""

    tail_index: float

    @property
    def origin(self) -> float:
        return 1 / (self.tail_index - 1) if self.tail_index > 2 else 0.0

    def log_transform(self, r: Array, angle: float) -> Array:
        from scipy.special import jv, kve

        shape = self.tail_index
        log_root = (np.log(r) + 1j * angle) / 2
        root = np.exp(log_root)
        scaled = 2 * np.exp(shape * log_root) * kve(shape, 2 * root) / math.gamma(shape)
        if angle == math.pi:
            jump = -math.pi * r ** (shape / 2) * jv(shape, 2 * np.sqrt(r)) / math.gamma(shape)
            return np.log((scaled * np.exp(-2 * root)).real + 1j * jump) - self.origin * r
        log_l = np.log(scaled) - 2 * root
        if self.origin:
            s = r * np.exp(1j * angle)
            near = r * self.origin < _NEAR_ONE / 2
            log_l += self.origin * s
            log_l[near] = _centred_log(self._curvature(s[near]), self.origin * s[near])
        return log_l

    def _curvature(self, s: Array) -> Array:
        """L(s) - 1 + mean s, as Taylor's remainder: L'' is again a Bessel function."""
        from scipy.special import kv

        v = np.arange(-19, 20) / 6  # the tanh-sinh rule on (0, 1)
        u = 1 / (1 + np.exp(-math.pi * np.sinh(v)))
        weights = math.pi / 6 * np.cosh(v) * u * (1 - u) ** 2
        root, order = np.sqrt(np.outer(s, u)), self.tail_index - 2
        second = 2 * root**order * kv(order, 2 * root) / math.gamma(self.tail_index)
        return s * s * (second * weights).sum(axis=1)


@dataclass(frozen=True)
class LogGammaLaw(Law):
    """exp(G) for a gamma G whose rate is tail_index."""

    gamma_shape: float
    tail_index: float

    @property
    def _mean_excess(self) -> float:
        if self.tail_index < _CENTRED_FROM_INDEX:
            return 0.0
        return (1 - 1 / self.tail_index) ** -self.gamma_shape - 1

    @property
    def origin(self) -> float:
        return 1 + self._mean_excess

    def _log_density(self, y: Array) -> Array:
        """Of the term less 1."""
        shape, rate = self.gamma_shape, self.tail_index
        log_u = complex_log1p(y)
        return (
            shape * math.log(rate)
            - math.lgamma(shape)
            + (shape - 1) * np.log(log_u)
            - (rate + 1) * log_u
        )

    def _expectation(self, kernel: Kernel, growth: int, r: Array, angle: float) -> Array:
        """Of kernel(-s y), which grows like y to the power `growth`."""
        shape, decay = self.gamma_shape, self.tail_index - growth
        y, weights = rotated_path(r, angle, low=38 / min(shape, 1), high=(38 + 3 * shape) / decay)
        values = kernel(np.outer(r, -np.exp(1j * angle) * y))
        return (values * np.exp(self._log_density(y) + np.log(weights))).sum(axis=1)

    def log_transform(self, r: Array, angle: float) -> Array:
        change, mean = self._expectation(np.expm1, 0, r, angle), self._mean_excess
        if angle == math.pi and self.tail_index > 1:
            # The imaginary part is now too small to be had as a by-product of the real one.
            jump = -math.pi * inverse_laplace(lambda y: np.exp(self._log_density(y)), r)
            return complex_log1p(change.real + 1j * jump) - mean * r
        log_l = complex_log1p(change)
        if mean:
            drift, near = mean * r * np.exp(1j * angle), np.abs(change) < _NEAR_ONE
            log_l += drift
            if near.any():
                curvature = self._expectation(exp_remainder, 1, r[near], angle)
                log_l[near] = _centred_log(curvature, drift[near])
        return log_l
