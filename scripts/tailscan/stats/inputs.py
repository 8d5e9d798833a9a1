"""P-values, weights and group labels as NumPy, SciPy and pandas users pass them."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from tailscan.stats.evidence import Array, Evidence

_SMALLEST_FULL_DOUBLE = 2.3e-308


def _is_pandas(value: Any, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")  # whoever passes its objects has imported it
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def _unmasked(values: Any) -> tuple[Array, Array]:
    """The values as they were given, and which of them are masked."""
    if isinstance(values, list | tuple) and any(
        issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, values))
    ):
        values = np.ma.stack(values)
    if np.iscomplexobj(values):
        raise ValueError("p-values and weights must be real numbers")
    given = np.asarray(values)
    if np.ma.isMaskedArray(values):
        return given, np.ma.getmaskarray(values)
    return given, np.zeros(given.shape, dtype=bool)


def _floats(given: Array, masked: Array) -> Array:
    if given.dtype == object and (pandas := sys.modules.get("pandas")):
        masked = masked | pandas.isna(given)
    if not masked.any():
        return given.astype(float, copy=False)
    floats = np.full(given.shape, np.nan)
    floats[~masked] = given[~masked].astype(float)
    return floats


def _exact_log(value: Any) -> float:
    """log of a number or text that a double cannot hold."""
    text = value.decode() if isinstance(value, bytes) else str(value)
    number = value if isinstance(value, Fraction) else Decimal(text)
    if number < 0:
        raise ValueError(f"p-values must lie in [0, 1]; found {text}")
    if isinstance(number, Fraction):
        return math.log(number.numerator) - math.log(number.denominator) if number else -math.inf
    return float(number.ln())


@dataclass(frozen=True)
class Sample:
    """Arrays of one shape. `log_p` is there if some p lies below the range of a double."""

    values: Array
    is_p: bool
    masked: Array
    log_p: Array | None = None
    weights: Array | None = None

    def rearranged(self, how: Any) -> Sample:
        """With `how` applied to each array."""
        log_p, weights = (None if x is None else how(x) for x in (self.log_p, self.weights))
        return Sample(how(self.values), self.is_p, how(self.masked), log_p, weights)

    def weighted(self, weights: Any) -> Sample:
        """Weights have the values' shape, or that of their last axis. Their masks count too."""
        if weights is None:
            return self
        given, masked = _unmasked(weights)
        shape = self.values.shape
        if given.shape not in (shape, shape[-1:]):
            raise ValueError(f"weights of shape {given.shape} do not match the p-values")
        floats = np.broadcast_to(_floats(given, masked), shape)
        return Sample(self.values, self.is_p, self.masked | masked, self.log_p, floats)

    def evidence(self, sizes: Array) -> Evidence:
        if self.is_p:
            return Evidence.from_p(self.values, sizes, self.log_p)
        return Evidence.from_neglog10p(self.values, sizes)


def read_sample(p: Any, neglog10p: Any) -> Sample:
    if (p is None) == (neglog10p is None):
        raise ValueError("give either p or neglog10p")
    given, masked = map(np.atleast_1d, _unmasked(neglog10p if p is None else p))
    values = _floats(given, masked)
    if p is None:
        wrong, rule = values < 0, "neglog10p must not be negative"
    else:
        wrong, rule = (values < 0) | (values > 1), "p-values must lie in [0, 1]"
    if wrong.any():
        place = ", ".join(map(str, np.argwhere(wrong)[0]))
        raise ValueError(f"{rule}; found {float(values[wrong][0])!r} at index {place}")
    if np.signbit(values).any():
        values = np.abs(values)  # -0.0 would flip the sign of 1/p
    log_p = None
    if p is not None and not np.can_cast(given.dtype, float):
        tiny = values < _SMALLEST_FULL_DOUBLE
        log_p = np.log(np.where(tiny, 1.0, values))
        log_p[tiny] = [_exact_log(value) for value in given[tiny]]
    return Sample(values, p is not None, masked, log_p)


def labels_of(values: Any) -> list[Any]:
    """The index of each axis of a Series or DataFrame; nothing for anything else."""
    return values.axes if _is_pandas(values, "Series", "DataFrame") else []


def _can_align(own: Any, wanted: Any) -> bool:
    return own.equals(wanted) or (own.is_unique and wanted.isin(own).all())


def aligned_weights(weights: Any, labels: list[Any], axis: int | None = -1) -> Any:
    """Labelled weights in the order of labelled p-values. Otherwise position is all there is."""
    own = labels_of(weights)
    if len(own) == 1 < len(labels) and axis is not None:
        labels = [labels[axis]]
    if len(own) != len(labels):
        return weights
    for place, (has, wanted) in enumerate(zip(own, labels, strict=True)):
        if not _can_align(has, wanted):
            raise ValueError(
                "the index of the weights must hold each label of the p-values once. "
                "To match them by position, pass weights.to_numpy()"
            )
        weights = weights if has.equals(wanted) else weights.reindex(wanted, axis=place)
    return weights


def group_keys(groups: Any) -> list[tuple[Any, Any]]:
    """Each key, with the name of its column in the result."""
    if isinstance(groups, dict) or _is_pandas(groups, "DataFrame"):
        return list(groups.items())
    if isinstance(groups, list | tuple) and groups:
        first = groups[0]  # a tuple is one label, but nothing that is a sequence otherwise can be
        if not isinstance(first, tuple) and np.ndim(first) == 1:
            names = [getattr(key, "name", None) for key in groups]
            return [
                (f"group_{k}" if name is None else name, key)
                for k, (name, key) in enumerate(zip(names, groups, strict=True))
            ]
    return [("group", groups)]


def aligned_key(key: Any, labels: list[Any]) -> Any:
    """A Series of group labels in the p-values' order, if its index covers theirs."""
    own = labels_of(key)
    if len(own) == len(labels) == 1 and not own[0].equals(labels[0]):
        return key.reindex(labels[0]) if _can_align(own[0], labels[0]) else key
    return key
