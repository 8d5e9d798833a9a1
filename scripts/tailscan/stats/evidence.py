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

    def __init__(
        self, values: Array, sizes: Array, *, is_log: bool, log_p: Array | None = None
    ) -> None:
        self._values, self._is_log, self._given_log_p = values, is_log, log_p
        self.sizes = sizes
        self.starts = np.cumsum(sizes) - sizes

    @classmethod
    def from_p(cls, p: Array, sizes: Array, log_p: Array | None = None) -> Evidence:
        """`log_p` keeps the p-values that have underflowed."""
        return cls(p, sizes, is_log=False, log_p=log_p)

    @classmethod
    def from_neglog10p(cls, neglog10p: Array, sizes: Array) -> Evidence:
        return cls(neglog10p * -LN10, sizes, is_log=True)

    def _as_log(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return values if self._is_log else np.log(values)

    def _complement_of(self, values: Array) -> Array:
        """1 - p without cancellation; never a negative zero."""
        return np.abs(np.expm1(values)) if self._is_log else 1 - values

    @cached_property
    def log_p(self) -> Array:
        return self._as_log(self._values) if self._given_log_p is None else self._given_log_p

    @cached_property
    def p(self) -> Array:
        return np.exp(self._values) if self._is_log else self._values

    @cached_property
    def complement(self) -> Array:
        return self._complement_of(self._values)

    @cached_property
    def cotangent(self) -> Array:
        """cot(pi p). Near 1 it is taken from 1 - p, so that both tails keep their digits."""
        angle = self.p * np.pi
        near_one = np.flatnonzero(self.p > 0.98)
        angle[near_one] = -np.pi * self._complement_of(self._values[near_one])
        with np.errstate(divide="ignore", over="ignore"):
            return np.reciprocal(np.tan(angle, out=angle), out=angle)

    @cached_property
    def smallest_log_p(self) -> Array:
        if self._given_log_p is not None:
            return np.minimum.reduceat(self._given_log_p, self.starts)
        return self._as_log(np.minimum.reduceat(self._values, self.starts))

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
        log_p = None if self._given_log_p is None else self._given_log_p[members]
        return Evidence(self._values[members], sizes[sizes > 0], is_log=self._is_log, log_p=log_p)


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
