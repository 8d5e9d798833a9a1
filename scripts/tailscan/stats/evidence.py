"""The input of every method: p-values on the log scale, cut into consecutive groups."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
LN10 = math.log(10)


class Evidence:
    """Non-empty groups of p-values, end to end. Derived scales are shared between methods."""

    def __init__(self, log_p: Array, sizes: Array, p: Array | None = None) -> None:
        self.log_p = log_p
        self.sizes = sizes
        self.starts = np.cumsum(sizes) - sizes
        self._given_p = p

    @classmethod
    def from_p(cls, p: Array, sizes: Array) -> Evidence:
        with np.errstate(divide="ignore"):
            return cls(np.log(p), sizes, p)

    @classmethod
    def from_neglog10p(cls, neglog10p: Array, sizes: Array) -> Evidence:
        return cls(neglog10p * -LN10, sizes)

    @cached_property
    def p(self) -> Array:
        return np.exp(self.log_p) if self._given_p is None else self._given_p

    @cached_property
    def complement(self) -> Array:
        """1 - p without cancellation; never a negative zero."""
        if self._given_p is None:
            return np.abs(np.expm1(self.log_p))
        return 1 - self._given_p

    @cached_property
    def cotangent(self) -> Array:
        """cot(pi p), from the nearer end of [0, 1] so that both tails keep their digits."""
        angle = np.where(self.p <= 0.5, np.abs(self.p), -self.complement)
        angle *= np.pi
        with np.errstate(divide="ignore", over="ignore"):
            return np.reciprocal(np.tan(angle, out=angle), out=angle)

    @cached_property
    def smallest_log_p(self) -> Array:
        return np.minimum.reduceat(self.log_p, self.starts)

    def total(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    def largest(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.starts)

    def spread(self, per_group: Array) -> Array:
        return np.repeat(per_group, self.sizes)

    def log_total(self, log_values: Array) -> Array:
        """log of each group's sum of exp(log_values)."""
        peak = self.largest(log_values)
        shift = np.where(np.isfinite(peak), peak, 0.0)
        return shift + np.log(self.total(np.exp(log_values - self.spread(shift))))

    def subset(self, members: Array) -> Evidence:
        """The chosen p-values; groups left empty disappear."""
        sizes = self.total(members.astype(np.int64))
        p = None if self._given_p is None else self._given_p[members]
        return Evidence(self.log_p[members], sizes[sizes > 0], p)


@dataclass
class Outcome:
    """One method's answer for each group."""

    statistic: Array
    log_p: Array
    calibration: Array
    standard_error: Array

    @classmethod
    def of(cls, statistic: Array, log_p: Array, calibration: str) -> Outcome:
        label = np.empty(len(log_p), dtype=object)
        label.fill(calibration)
        return cls(statistic, log_p, label, np.zeros(len(log_p)))

    @property
    def neglog10p(self) -> Array:
        return np.abs(self.log_p) / LN10
